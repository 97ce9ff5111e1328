-- For each column of numbers: how many values can be read with which decimal mark, and their currency signs.
with parted as materialized (
    select *, number_parts(text) as parts
    from cells
    where not is_blank(text)
),
readings as (
    select *, list_transform(['.', ',', ''], lambda mark: number_from(parts, mark, true)) as numbers
    from parted
)
select
    field,
    case when numbers[3] is null then list_filter(['.', ','], lambda mark, place: numbers[place] is not null)
    else ['any'] end as fits,
    len(list_distinct(numbers)) > 1 as differs,
    null::boolean as swappable,
    currency_of(parts) as trait,
    sum(cells)::bigint as cells,
    min(line) as line,
    arg_min(text, line) as text
from readings
group by all
