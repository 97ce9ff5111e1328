-- What is paid on a stated day after the valuation date for the cover that is still to run: premium, instalments,
-- and the refund of cover that ends early.
with dated as (
    select segment, due_day as day, due, false as in_plan, 0 as refund from {{terms}} where due_day > 0
    union all
    select segment, unnest(instalment_days), due / len(instalment_days), has_plan, 0
    from {{terms}}
    where len(instalment_days) > 0
    union all
    select segment, greatest(last_day, 1), 0, false, refund from {{terms}} where refund <> 0
)
select
    segment,
    day,
    exact_sum(due) as due,
    exact_sum(case when in_plan then due else 0 end) as instalments,
    exact_sum(refund) as refund
from dated
group by segment, day
order by all
