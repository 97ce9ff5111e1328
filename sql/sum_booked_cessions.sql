-- What the reinsurance system has ceded, by origin and calendar period, cumulative.
-- A segment without any ceded amount has no rows. Without any ceded case reserve, its incurred is unknown.
with by_period as (
    select
        segments.segment,
        (month_number(origin_date) + {{shift}}) // months as origin,
        (month_number(transaction_date) + {{shift}}) // months as period,
        coalesce(sum(ceded_paid), 0) as paid,
        coalesce(sum(ceded_case_change), 0) as case_change,
        coalesce(sum(ceded_paid) filter (payment_type = 'expense'), 0) as expenses_paid,
        coalesce(sum(ceded_case_change) filter (payment_type = 'expense'), 0) as expenses_case_change,
        count(ceded_case_change) as rows_with_reserve,
        count(ceded_paid) + count(ceded_case_change) as ceded_entries
    from {{claims}} as claims
    join segments on segments.spelling = claims.segment
    where transaction_date <= {{date}}
    group by all
)
select
    segment,
    origin,
    period,
    (sum(paid) over so_far)::double as paid,
    case when sum(rows_with_reserve) over (partition by segment) > 0
    then (sum(paid + case_change) over so_far)::double end as incurred,
    (sum(by_period.expenses_paid) over so_far)::double as expenses_paid,
    (sum(by_period.expenses_paid + expenses_case_change) over so_far)::double as expenses_incurred
from by_period
window so_far as (partition by segment, origin order by period)
qualify sum(ceded_entries) over (partition by segment) > 0
order by all
