-- Rows that are the same in every column that is read.
with repeats as (
    select count(*) - 1 as extra, (count(*) - 1) * any_value({{amount}}) as amount, max((file, line)) as place
    from {{rows}}
    group by {{columns}}
    having count(*) > 1
)
select sum(extra)::bigint as rows, sum(amount) as amount, min(place)[1] as file, min(place)[2] as line
from repeats
