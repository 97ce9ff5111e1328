-- The claims' movements behind one origin of a segment, or behind one of its development periods.
with placed as (
    select
        *,
        (month_number({{placed_by}}) + {{shift}}) // {{months}} as origin,
        (month_number(transaction_date) + {{shift}}) // {{months}} - origin as development
    from {{claims}}
    where segment in {{spellings}} and transaction_date <= {{date}}
)
select file, line, development, {{columns}}
from placed
where origin = {{origin}} and development = coalesce({{development}}, development)
