-- Types one part of a file. Every row is kept: one that isn't plainly right carries its text in `doubt`.
with raw as (
    select line, misshapen, {{all_cells}}, {{raw}}
    from ({{part}})
),
parted as (
    select *, {{parts}}
    from raw
),
typed as (
    select *, {{typed}}
    from parted
)
select
    {{file}} as file,
    line,
    {{columns}},
    case when misshapen is null and {{sound}} then null
    else {misshapen: misshapen, raw: [{{raw_names}}], cells: [{{all_cells}}]} end as doubt
from typed
