-- By origin, the claims that are reported in each period, and those that close in it less those that reopen.
-- A claim is closed at the end of any period at which it has no case reserve, so no later movement changes the past.
-- Hashes stand for the ids, to keep the groups small.
with by_period as (
    select
        place,
        hash(claim_id) as claim,
        (month_number(transaction_date) + {{shift}}) // months as booked,
        min(origin_date) as happened,
        min(least(report_date, transaction_date)) as reported,
        sum(coalesce(case_change, 0))::double as case_change
    from {{claims}} as claims
    join segments on segments.spelling = claims.segment
    where transaction_date <= {{date}} and {{is_counted}}
    group by all
),
states as (
    select
        place,
        booked,
        min(happened) over whole_claim as happened,
        min(reported) over whole_claim as reported,
        row_number() over so_far = 1 as is_first,
        sum(case_change) over so_far as case_reserve,
        case_change
    from by_period
    window
        so_far as (partition by place, claim order by booked rows unbounded preceding),
        whole_claim as (partition by place, claim)
),
by_month as materialized (
    select
        place,
        month_number(happened) as happened,
        month_number(greatest(reported, happened)) as reported,
        booked,
        count(*) filter (is_first) as new_claims,
        count(*) filter (abs(case_reserve) < 0.05) as closed_at_end,
        count(*) filter (not is_first and abs(case_reserve - case_change) < 0.05) as closed_at_start
    from states
    group by all
),
placed as (
    select *, (happened + {{shift}}) // months as origin
    from by_month
    join (select distinct place, segment, months from segments) using (place)
)
select segment, origin, (reported + {{shift}}) // months as reported, null::bigint as closed, sum(new_claims)::bigint as claims
from placed
group by all
union all
select segment, origin, null as reported, booked as closed, sum(closed_at_end - closed_at_start)::bigint as claims
from placed
group by all
order by all
