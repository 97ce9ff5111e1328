-- The day that stands for each month, quarter or year: its first, its middle or its last.
with parted as materialized (
    select raw, period_parts(raw) as parts
    from texts
),
periods as (
    select raw, first_day_of(parts, {{period}}) as first_day, (first_day + to_months({{months}}))::date - 1 as last_day
    from parted
)
select raw, first_day + floor({{share}} * (last_day - first_day))::integer as value
from periods
