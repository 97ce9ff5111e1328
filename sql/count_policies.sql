-- What became of each segment's policies, and how many have each optional column.
-- `receivable` is premium that is due already, and `undated` is future premium without a due date or instalments.
select
    segment,
    item,
    sum(rows)::bigint as rows,
    sum(written_premium) as amount,
    sum(with_bound_date)::bigint as with_bound_date,
    coalesce(sum(rows) filter (has_premium_due or instalments is not null), 0)::bigint as with_premium_due,
    sum(with_expected_claims)::bigint as with_expected_claims,
    sum(with_loss_ratio)::bigint as with_loss_ratio,
    coalesce(sum(premium_due) filter (due_day <= 0 or due_day is null and last_day <= 0), 0) as receivable,
    coalesce(sum(premium_due) filter (due_day is null and instalments is null and last_day > 0), 0) as undated,
    count(due_day) > 0 as has_due_dates,
    max(policy_start_day) as last_start
from {{recognised}}
group by all
order by all
