-- The premium still to come for cover that has run, by the months of that cover. It says which treaties share it.
with terms as (
    select
        segment,
        month_number({{date}} + policy_start_day::integer) as inception_month,
        {{date}} + least(first_day_unpaid, last_day, 0)::integer as first_unpaid,
        {{date}} + least(last_day, 0)::integer as last_unpaid,
        exact_sum(due_for_past_cover) as due
    from {{terms}}
    where due_for_past_cover <> 0
    group by all
),
by_month as (
    select *, unnest(range(month_number(first_unpaid), month_number(last_unpaid) + 1)) as month from terms
),
cover as (
    select
        *,
        make_date(month // 12, month % 12 + 1, 1) as first_of_month,
        least(last_unpaid, last_day(first_of_month)) - greatest(first_unpaid, first_of_month) + 1 as days
    from by_month
)
select segment, month, inception_month, exact_sum(due * days / (last_unpaid - first_unpaid + 1)) as due
from cover
group by segment, month, inception_month
order by all
