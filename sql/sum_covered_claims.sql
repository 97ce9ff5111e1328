-- The gross amounts of the claims that fall within a proportional treaty's period, cumulative.
-- A segment in which a claim lacks the date that decides has no rows.
with by_period as (
    select
        segments.segment,
        (month_number(origin_date) + {{shift}}) // months as origin,
        (month_number(transaction_date) + {{shift}}) // months as period,
        coalesce(sum(paid) filter ({{day}} between {{first_day}} and {{last_day}}), 0) as paid,
        coalesce(sum(case_change) filter ({{day}} between {{first_day}} and {{last_day}}), 0) as case_change,
        count(*) - count({{day}}) as undated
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
    (sum(paid + case_change) over so_far)::double as incurred
from by_period
window so_far as (partition by segment, origin order by period)
qualify sum(undated) over (partition by segment) = 0
