-- One layer's cumulative recoveries by segment, origin and cut, in each measure.
-- If `within` names another treaty, only the claims within that treaty's period count.
select
    {{treaty}} as treaty,
    {{within}}::integer as within,
    segment,
    origin,
    cut,
    exact_sum({{paid}} * ({{counts}})::integer) as paid,
    exact_sum({{incurred}} * ({{counts}})::integer) as incurred,
    exact_sum({{as_if}} * ({{counts}})::integer) as as_if,
    exact_sum({{ahead}} * ({{counts}})::integer) as ahead
from {{cells}}
where segment in {{segments}}
group by segment, origin, cut
