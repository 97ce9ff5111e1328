-- The claims that close in each period, less those that reopen. A claim is closed whenever it has no case reserve.
-- It counts the same claims as count_claims.sql.
with by_period as (
    select
        segments.segment,
        claim_id,
        (month_number(transaction_date) + {{shift}}) // months as booked,
        min((month_number(origin_date) + {{shift}}) // months) as origin,
        sum(coalesce(case_change, 0)) as case_change
    from {{claims}} as claims
    join segments on segments.spelling = claims.segment
    where transaction_date <= {{date}} and {{is_counted}}
    group by all
),
states as (
    select
        segment,
        claim_id,
        booked,
        min(origin) over (partition by segment, claim_id) as origin,
        (abs(sum(case_change) over (partition by segment, claim_id order by booked)) < 0.05)::integer as is_closed
    from by_period
),
changes as (
    select *, is_closed - lag(is_closed, 1, 0) over (partition by segment, claim_id order by booked) as change
    from states
)
select segment, origin, null::bigint as reported, booked as closed, sum(change)::bigint as claims
from changes
group by all
order by all
