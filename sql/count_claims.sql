-- Claims by origin, and by the periods in which they were reported and closed. A claim is closed from its last
-- movement on, if that leaves no case reserve. Hashes stand for the ids, to keep the groups small.
-- Large claims and events that are held apart are not counted. Large claims that are projected are counted, since
-- a young origin can't yet tell which of its claims they are.
with by_claim as (
    select
        place,
        min(origin_date) as happened,
        min(least(report_date, transaction_date)) as reported,
        case when abs(sum(coalesce(case_change, 0))) < 0.05 then max(transaction_date) end as closed
    from {{claims}} as claims
    join segments on segments.spelling = claims.segment
    where transaction_date <= {{date}} and case {{part}}
        when 'large_claims' then segments.projects_large_claims
        else coalesce({{part}}, 'recoveries') in ('recoveries', 'allocated_expenses')
    end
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
