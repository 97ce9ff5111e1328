-- Whether each column holds mostly dates, numbers or text.
with cells as (
    select unnest(cells) as text, generate_subscripts(cells, 1) - 1 as place
    from (select [*columns(*)] as cells from first_rows)
),
parted as (
    select place, text, date_parts(text) as as_date, number_parts(text) as as_number
    from cells
    where not is_blank(text)
)
select
    place,
    mode(case
        when coalesce(date_from(as_date, 'dmy'), date_from(as_date, 'mdy')) is not null then 'date'
        when regexp_full_match(text, '[34]\d{4}') then 'date'
        when as_number.digits <> '' then 'number'
        else 'text'
    end) as kind
from parted
group by place
