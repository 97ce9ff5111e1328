-- The rows of large_claims.sql, with `is_large` as the claim stood at the end of each row's month.
-- In a month in which a claim crosses the threshold, its earlier rows are booked out of its old class and into its new.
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
        sum(sum(growth)) over (partition by valued_as, claim_id order by month_end) > {{thresholds}}[valued_as] as is_large
    from marked
    semi join candidates using (valued_as, claim_id)
    group by valued_as, claim_id, month_end
),
crossings as (
    from month_ends
    qualify is_large <> lag(is_large) over (partition by valued_as, claim_id order by month_end)
)
select marked.*, coalesce(is_large, false) as is_large
from marked
left join month_ends on month_ends.valued_as = marked.valued_as and month_ends.claim_id = marked.claim_id
    and month_end = last_day(transaction_date)
union all by name
select
    marked.* replace (
        month_end as transaction_date,
        direction * paid as paid,
        direction * case_change as case_change,
        direction * transferred as transferred
    ),
    case when direction = 1 then crossings.is_large else not crossings.is_large end as is_large
from marked
join crossings using (valued_as, claim_id)
cross join (values (1), (-1)) as bookings(direction)
where last_day(transaction_date) < month_end
