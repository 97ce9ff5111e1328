-- What the policies of each inception date earn in each calendar month. `rows` is the result of `policy_rows.sql`.
-- Time is measured in months and their fractions, so that a leap year earns like any other.
with terms as (
    select
        segment,
        month_number(policy_start) as inception_month,
        {{inception_day}} as inception_day,
        inception_date as first_covered,
        last_day_earned(expiry_date, cancellation_date, cancelled_after) as last_covered,
        expiry_date,
        sum(written_premium)::double as premium
    from ({{rows}})
    where segment is not null
    group by all
),
by_month as (
    select
        *,
        premium / (in_months(expiry_date + 1) - in_months(first_covered)) as premium_per_month,
        unnest(range(month_number(first_covered), month_number(last_covered) + 1)) as accident_month
    from terms
    where last_covered >= first_covered
)
select
    segment, accident_month, inception_month, inception_day,
    exact_sum(
        premium_per_month
        * (least(in_months(last_covered + 1), accident_month + 1) - greatest(in_months(first_covered), accident_month))
    ) as earned
from by_month
group by segment, accident_month, inception_month, inception_day
order by all
