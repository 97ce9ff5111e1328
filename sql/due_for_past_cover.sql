-- The premium still to come for cover that has run, by the day on which it comes in (Art. 36(4)).
-- Without a date or instalments it comes in like the rest of its policy's: in the middle of each day of cover left.
with terms as (
    select
        segment, due_day, instalment_days, has_plan, first_day, last_day, exact_sum(due_for_past_cover) as due
    from {{terms}}
    where due_for_past_cover <> 0
    group by all
),
timed as (
    select
        *,
        case
            when due_day > 0 then [due_day::double]
            when len(instalment_days) > 0 then instalment_days::double[]
            else list_transform(range(least(first_day, last_day), last_day + 1), lambda day: day - 0.5::double)
        end as days,
        coalesce(has_plan and len(instalment_days) > 0, false) as is_in_plan
    from terms
),
by_day as (
    select segment, unnest(days) as day, due / len(days) as due, is_in_plan from timed
)
select
    segment, day,
    exact_sum(due) as due,
    exact_sum(case when is_in_plan then due else 0 end) as instalments
from by_day
group by segment, day
order by all
