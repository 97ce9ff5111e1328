-- Each claim of `LayerClaims` with its cumulative amounts at every cut from the first on.
-- A cut is a period at whose end a triangle is cut. Origins and cuts are numbered as in methods/periods.py.

-- Each claim's movements within a cut. A layer with an index clause adds the payments at its base year's prices.
with by_cut as (
    select
        segment,
        claim_id,
        origin,
        greatest((month_number(transaction_date) + {{shift}}) // {{months_in_cut}}, {{first_cut}}) as cut,
        min(months) as months,
        min(accident_date) as accident_date,
        min(inception_date) as inception_date,
        min(event_id) as event_id,
        min(part) as part,
        sum(paid) as paid,
        sum(case_change) as case_change,
        sum(transferred) as transferred,
        sum(expenses_paid) as expenses_paid,
        sum(expenses_case_change) as expenses_case_change
        {{deflated_by_cut}}
    from {{claims}}
    group by segment, claim_id, origin, cut
),
-- A row for every cut from a claim's first movement on, even if the claim didn't move in it.
every_cut as (
    select
        segment, claim_id, origin, min(months) as months, min(part) as part,
        min(accident_date) as accident_date, min(inception_date) as inception_date, min(event_id) as event_id,
        unnest(range(min(cut), {{last_cut}} + 1)) as cut
    from by_cut
    group by segment, claim_id, origin
)
select
    every_cut.*,
    sum(paid) over so_far as gross_paid,
    sum(paid + case_change) over so_far as gross_incurred,
    share_within(sum(expenses_paid) over so_far, gross_paid) as expenses_in_paid,
    share_within(sum(expenses_case_change) over so_far, gross_incurred - gross_paid) as expenses_in_reserve,
    sum(paid + case_change + transferred) over so_far as size  -- by which the claim is large or not
    {{deflated_to_date}}
from every_cut
left join by_cut using (segment, claim_id, origin, cut)
window so_far as (partition by segment, claim_id, origin order by cut)
