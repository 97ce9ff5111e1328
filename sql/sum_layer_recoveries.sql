-- One layer's cumulative recoveries by segment, origin and cut.
-- If `within` names another treaty, only the claims within that treaty's period count.
-- A recovery is for expenses in the proportion that they have in its claim's payments, or in its case reserve.
select
    {{treaty}} as treaty,
    {{within}}::integer as within,
    segment,
    origin,
    cut,
    cut * {{months_in_cut}} // min(months) as period,
    exact_sum({{paid}} * ({{counts}})::integer) as paid,
    exact_sum({{incurred}} * ({{counts}})::integer) as incurred,
    exact_sum({{paid}} * expenses_in_paid * ({{counts}})::integer) as expenses_paid,
    exact_sum(
        ({{paid}} * expenses_in_paid + ({{incurred}} - {{paid}}) * expenses_in_reserve) * ({{counts}})::integer
    ) as expenses_incurred
from {{cells}}
where segment in {{segments}}
group by segment, origin, cut
