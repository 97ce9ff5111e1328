-- One layer, on what the treaties before it leave of each claim. A claim or event that spans several cells shares its
-- recovery among them, and so do the claims of a year whose annual limit is reached.
-- It runs once for each measure.
with subjects as (
    select *, {{subject}} as subject, {{covered}} as covered from {{before}}
),
units as (
    select
        *,
        (sum(subject::decimal(28, 8)) over unit)::double as whole,
        {{indexed}} as indexed
    from subjects
    window unit as (partition by {{unit}}, cut, subject is null)
),
layered as (
    select
        *,
        least(greatest(whole - {{retention}} * indexed, 0), {{limit}} * indexed) * subject / nullif(whole, 0) as as_if
    from units
)
select
    * exclude (subject, covered, whole, indexed, as_if),
    {{share}} * coalesce(as_if * covered::integer * {{within_annual_limit}}, 0) as {{name}}
from layered
