-- What became of each segment's policies.
select
    segment,
    item,
    sum(rows)::bigint as rows,
    sum(written_premium) as amount,
    sum(with_bound_date)::bigint as with_bound_date,
    sum(with_premium_due)::bigint as with_premium_due,
    coalesce(sum(premium_due) filter (due_day <= 0 or due_day is null and last_day <= 0), 0) as receivable,
    max(last_day) as last_day
from {{recognised}}
group by all
order by all
