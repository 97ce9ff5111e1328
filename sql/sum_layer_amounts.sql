-- What one layer has taken so far, by the claims' dates. `cells` has the latest cut alone.
select
    {{treaty}} as treaty,
    segment,
    origin,
    {{date_columns}},
    exact_sum({{paid}}) as paid,
    exact_sum({{incurred}}) as incurred,
    exact_sum({{paid}}_in_layer) as paid_in_layer,
    exact_sum({{incurred}}_in_layer) as incurred_in_layer
from {{cells}}
where {{paid}}_in_layer <> 0 or {{incurred}}_in_layer <> 0
group by 1, 2, 3, 4, 5, 6, 7
