-- The rows that only one of two extracts has, wherever in the files they stand. Of rows that are alike,
-- the last are the surplus. The hash only finds the candidates.
with both_sides as not materialized (
    select file, line, {{columns}}, -1 as side from {{before}}
    union all
    select file, line, {{columns}}, 1 as side from {{after}}
),
candidates as (
    select hash({{columns}}) as fingerprint
    from both_sides
    group by all
    having sum(side) <> 0
),
numbered as (
    select
        *,
        sum(side) over (partition by {{columns}}) as surplus,
        row_number() over (partition by {{columns}}, side order by file desc, line desc) as from_the_end
    from both_sides
    where hash({{columns}}) in (from candidates)
)
select case side when 1 then 'added' else 'removed' end as change, file, line, {{columns}}
from numbered
where from_the_end <= surplus * side
