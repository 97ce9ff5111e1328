-- The claims that could reach a layer, each with its cumulative amounts at every date on which a triangle is cut.
-- No amount is ever above the sum of its rises, which rules most claims out in one pass.
with movements as not materialized (
    select claims.*, segments.segment as valued_as, months, lowest, by_event
    from {{claims}} as claims
    join segments on segments.spelling = claims.segment
    where transaction_date <= {{date}}
),
large as (
    select hash(claim_id) as id
    from movements
    group by all
    having greatest(sum(greatest(paid, 0)), sum(greatest(paid + coalesce(case_change, 0), 0))) > min(lowest)
        or bool_or(by_event and event_id is not null)
),
by_cut as (
    select
        valued_as as segment,
        claim_id,
        (month_number(origin_date) + {{shift}}) // months as origin,
        (month_number(transaction_date) + {{shift}}) // {{grain}} as cut,
        min(accident_date) as accident_date,
        min(inception_date) as inception_date,
        min(lower(event_id)) as event_id,
        sum(paid) as paid,
        coalesce(sum(case_change), 0) as case_change
        {{deflated}}
    from movements
    where hash(claim_id) in (from large)
    group by valued_as, claim_id, origin, cut
),
claims as (
    select
        segment, claim_id, origin,
        min(accident_date) as accident_date, min(inception_date) as inception_date, min(event_id) as event_id,
        unnest(range(min(cut), {{now}} + 1)) as cut
    from by_cut
    group by segment, claim_id, origin
),
to_date as (
    select
        claims.*,
        sum(paid) over so_far as gross_paid,
        sum(paid + case_change) over so_far as gross_incurred
        {{deflated_to_date}}
    from claims
    left join by_cut using (segment, claim_id, origin, cut)
    window so_far as (partition by segment, claim_id, origin order by cut)
)
select * from to_date
