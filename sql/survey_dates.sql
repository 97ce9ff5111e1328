-- For each date column: how many values can be read in which ways, and whether the readings differ.
with parted as materialized (
    select *, case when not is_iso_date(text) then date_parts(text) end as parts, period_parts(text) as period
    from cells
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
    case
        when days[5] is not null then ['any']
        when first_day_of(period, 'month') is not null then ['month']
        else list_filter(['dmy', 'mdy', 'ymd', 'excel'], lambda day_order, place: days[place] is not null)
    end as fits,
    len(list_distinct(days)) > 1 as differs,
    -- A date that needs no order, but would be another with its day and month swapped.
    case when days[5] is not null and day(days[5]) <> month(days[5]) then day(days[5]) <= 12 end as swappable,
    case
        when parts.serial <> '' and days[4] < date '1980-01-01' then 'early'
        when length(parts.c) = 2 and length(parts.a) < 4 or length(parts.sas_year) = 2 then 'short'
        when parts is not null then 'long'
        else ''
    end as trait,
    sum(cells)::bigint as cells,
    min(line) as line,
    arg_min(text, line) as text
from readings
group by all
