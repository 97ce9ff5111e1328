-- How many rows only one of two tables has. Each row has its own file and line, so a hash can stand for it.
with surplus as (
    select sum(side) as rows
    from (
        select hash({{columns}}) as fingerprint, 1 as side from {{before}}
        union all
        select hash({{columns}}) as fingerprint, -1 as side from {{after}}
    )
    group by fingerprint
)
select
    coalesce(sum(rows) filter (where rows > 0), 0)::bigint as only_before,
    coalesce(sum(-rows) filter (where rows < 0), 0)::bigint as only_after
from surplus
