-- One layer's cumulative recoveries by segment, origin and cut.
-- If `within` names another treaty, only the claims within that treaty's period count.
select
    {{treaty}} as treaty,
    {{within}}::integer as within,
    segment,
    origin,
    cut,
    cut * {{months_in_cut}} // min(months) as period,
    exact_sum({{paid}} * ({{counts}})::integer) as paid,
    exact_sum({{incurred}} * ({{counts}})::integer) as incurred
from {{cells}}
where segment in {{segments}}
group by segment, origin, cut
