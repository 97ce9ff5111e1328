-- For each date column: how many values can be read in which orders, and whether the readings differ.
with distinct_cells as (
    select field, text, count(*) as cells, min(line) as line
    from ({{cells}})
    group by field, text
),
parted as (
    select *, case when not is_iso_date(text) then date_parts(text) end as parts
    from distinct_cells
    where not is_blank(text)
),
readings as (
    select
        *,
        list_transform(['dmy', 'mdy', 'ymd', 'excel', ''], lambda day_order: case
            when is_iso_date(text) then iso_date(text)
            -- A two-digit year comes first only where it is written like an ISO date.
            when day_order <> 'ymd' or parts.mark = '-' and parts.b < 'a' then date_from(parts, day_order)
        end) as days
    from parted
)
select
    field,
    case when days[5] is null then list_filter(
        ['dmy', 'mdy', 'ymd', 'excel'], lambda day_order, place: days[place] is not null
    ) else ['any'] end as fits,
    len(list_distinct(days)) > 1 as differs,
    -- A date that needs no order, but would be another with its day and month swapped.
    case when days[5] is not null and day(days[5]) <> month(days[5]) then day(days[5]) <= 12 end as swappable,
    case
        when length(parts.c) = 2 and length(parts.a) < 4 or length(parts.sas_year) = 2 then 'short'
        when parts is not null then 'long'
        else ''
    end as trait,
    sum(cells)::bigint as cells,
    min(line) as line,
    arg_min(text, line) as text
from readings
group by all
