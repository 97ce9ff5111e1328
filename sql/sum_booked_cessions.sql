-- What the reinsurance system has ceded, by origin and calendar period, cumulative.
-- A segment without any ceded amount has no rows. Without any ceded case reserve, its incurred is unknown.
with by_period as (
    select
        segments.segment,
        (month_number(origin_date) + {{shift}}) // months as origin,
        (month_number(transaction_date) + {{shift}}) // months as period,
        coalesce(sum(ceded_paid), 0) as paid,
        coalesce(sum(ceded_case_change), 0) as case_change,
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
    then (sum(paid + case_change) over so_far)::double end as incurred
from by_period
window so_far as (partition by segment, origin order by period)
qualify sum(ceded_entries) over (partition by segment) > 0
order by all
