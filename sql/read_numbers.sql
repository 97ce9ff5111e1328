-- Each number with a decimal point, and without thousands marks or a currency sign.
with parted as materialized (
    select raw, number_parts(raw) as parts
    from texts
)
select
    raw,
    case when currency_of(parts) in {{signs}} and not ({{dash_is_empty}} and is_dash(raw))
    then number_from(parts, {{mark}}, {{per_cent}}) end as value
from parted
