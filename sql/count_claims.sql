-- Claims by origin, and by the periods in which they were reported and closed. A claim is closed from its last
-- movement on, if that leaves no case reserve. Hashes stand for the ids, to keep the groups small.
with by_claim as (
    select
        place,
        min(origin_date) as happened,
        min(least(report_date, transaction_date)) as reported,
        case when abs(sum(coalesce(case_change, 0))) < 0.05 then max(transaction_date) end as closed
    from {{claims}} as claims
    join segments on segments.spelling = claims.segment
    where transaction_date <= {{date}} and {{is_counted}}
    group by place, hash(claim_id)
),
by_month as (
    select
        place,
        month_number(happened) as happened,
        month_number(greatest(reported, happened)) as reported,
        month_number(closed) as closed,
        count(*) as claims
    from by_claim
    group by all
)
select
    segment,
    (happened + {{shift}}) // months as origin,
    (reported + {{shift}}) // months as reported,
    (closed + {{shift}}) // months as closed,
    sum(claims)::bigint as claims
from by_month
join (select distinct place, segment, months from segments) using (place)
group by all
order by all
