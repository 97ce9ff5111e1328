-- The gross amounts of the claims that fall within a proportional treaty's period, cumulative.
-- A segment in which a claim lacks the date that decides has no rows.
with by_period as (
    select
        segments.segment,
        (month_number(origin_date) + {{shift}}) // months as origin,
        (month_number(transaction_date) + {{shift}}) // months as period,
        coalesce(sum(claims.paid) filter (is_covered), 0) as paid,
        coalesce(sum(claims.case_change) filter (is_covered), 0) as case_change,
        coalesce(sum(claims.paid) filter (is_covered and payment_type = 'expense'), 0) as expenses_paid,
        coalesce(sum(claims.case_change) filter (is_covered and payment_type = 'expense'), 0) as expenses_case_change,
        count(*) - count({{day}}) as undated
    from (select *, {{day}} between {{first_day}} and {{last_day}} as is_covered from {{claims}}) as claims
    join segments on segments.spelling = claims.segment
    where transaction_date <= {{date}}
    group by all
)
select
    segment,
    origin,
    period,
    (sum(paid) over so_far)::double as paid,
    (sum(paid + case_change) over so_far)::double as incurred,
    (sum(by_period.expenses_paid) over so_far)::double as expenses_paid,
    (sum(by_period.expenses_paid + expenses_case_change) over so_far)::double as expenses_incurred
from by_period
window so_far as (partition by segment, origin order by period)
qualify sum(undated) over (partition by segment) = 0
