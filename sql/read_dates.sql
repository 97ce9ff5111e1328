-- The day that each text stands for, under one choice of the order. The caller has taken off any time of day.
with parted as materialized (
    select raw, date_parts(raw) as parts
    from texts
)
select raw, date_from(parts, {{order}}) as value
from parted
