-- The rows of large_claims.sql, with `is_large` as the claim stood at the end of each row's month.
-- When a claim crosses the threshold, its rows so far are booked out of its old class and into its new, as `moved`.
-- The rise or fall that takes it across belongs to the large claims.
with marked as not materialized (
    select * exclude (is_large), paid + coalesce(case_change, 0) + coalesce(transferred, 0) as growth
    from {{marked}}
    where transaction_date <= {{date}}
),
-- Only these claims can ever have been above the threshold.
candidates as (
    select valued_as, claim_id
    from marked
    where {{thresholds}}[valued_as] is not null
    group by all
    having sum(greatest(growth, 0)) > {{thresholds}}[valued_as]
),
month_ends as (
    select
        valued_as,
        claim_id,
        last_day(transaction_date) as month_end,
        sum(sum(growth)) over (partition by valued_as, claim_id order by month_end) > {{thresholds}}[valued_as] as ends_large
    from marked
    semi join candidates using (valued_as, claim_id)
    group by valued_as, claim_id, month_end
),
states as (
    select *, lag(ends_large, 1, ends_large) over (partition by valued_as, claim_id order by month_end) as began_large
    from month_ends
)
select marked.*, coalesce(began_large or ends_large, false) as is_large
from marked
left join states on states.valued_as = marked.valued_as and states.claim_id = marked.claim_id
    and month_end = last_day(transaction_date)
union all by name
select
    marked.* replace (
        month_end as transaction_date,
        direction * paid as paid,
        direction * case_change as case_change,
        direction * transferred as transferred
    ),
    direction * growth as moved,
    case when direction = 1 then ends_large else began_large end as is_large
from marked
join states using (valued_as, claim_id)
cross join (values (1), (-1)) as bookings(direction)
where began_large <> ends_large
    and (last_day(transaction_date) < month_end or began_large and last_day(transaction_date) = month_end)
