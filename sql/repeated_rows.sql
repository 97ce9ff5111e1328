-- Rows that are the same in every column that is read. The hash only finds the candidates.
with candidates as (
    select hash({{columns}}) as fingerprint
    from {{rows}}
    group by all
    having count(*) > 1
),
repeats as (
    select count(*) - 1 as extra, (count(*) - 1) * any_value({{amount}}) as amount, max((file, line)) as place
    from {{rows}}
    where hash({{columns}}) in (from candidates)
    group by {{columns}}
    having count(*) > 1
)
select sum(extra)::bigint as rows, sum(amount) as amount, min(place)[1] as file, min(place)[2] as line
from repeats
