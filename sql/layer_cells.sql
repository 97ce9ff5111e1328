-- The claims that could reach a layer, each with its cumulative amounts at every cut.
-- A cut is a period at whose end a triangle is cut. Origins and cuts are numbered as in methods/periods.py.
with movements as not materialized (
    select claims.*, segments.segment as valued_as, months, lowest_retention, by_event
    from {{claims}} as claims
    join segments on segments.spelling = claims.segment
    where transaction_date <= {{date}}
),
-- Neither paid nor incurred is ever above the sum of its rises, which rules most claims out in one pass.
-- A small claim still counts if it belongs to an event and a layer is per event.
candidates as (
    select hash(claim_id) as id
    from movements
    group by all
    having greatest(sum(greatest(paid, 0)), sum(greatest(paid + coalesce(case_change, 0), 0))) > min(lowest_retention)
        or bool_or(by_event and event_id is not null)
),
-- Each claim's movements within a cut. A layer with an index clause adds the payments at its base year's prices.
by_cut as (
    select
        valued_as as segment,
        claim_id,
        (month_number(origin_date) + {{shift}}) // months as origin,
        (month_number(transaction_date) + {{shift}}) // {{months_in_cut}} as cut,
        min(accident_date) as accident_date,
        min(inception_date) as inception_date,
        min(lower(event_id)) as event_id,
        sum(paid) as paid,
        coalesce(sum(case_change), 0) as case_change
        {{deflated_by_cut}}
    from movements
    where hash(claim_id) in (from candidates)
    group by valued_as, claim_id, origin, cut
),
-- A row for every cut from a claim's first movement on, even if the claim didn't move in it.
every_cut as (
    select
        segment, claim_id, origin,
        min(accident_date) as accident_date, min(inception_date) as inception_date, min(event_id) as event_id,
        unnest(range(min(cut), {{last_cut}} + 1)) as cut
    from by_cut
    group by segment, claim_id, origin
)
select
    every_cut.*,
    sum(paid) over so_far as gross_paid,
    sum(paid + case_change) over so_far as gross_incurred
    {{deflated_to_date}}
from every_cut
left join by_cut using (segment, claim_id, origin, cut)
window so_far as (partition by segment, claim_id, origin order by cut)
