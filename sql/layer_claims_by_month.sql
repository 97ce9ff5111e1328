-- The rows of picked_claims.sql by claim and month, each claim with the part that it is reserved in.
select
    segments.segment,
    months,
    (month_number(origin_date) + {{shift}}) // months as origin,
    claim_id,
    accident_date,
    inception_date,
    lower(event_id) as event_id,
    {{part}} as part,
    can_reach,
    last_day(transaction_date) as transaction_date,
    sum(paid)::decimal(18, 4) as paid,
    coalesce(sum(case_change), 0)::decimal(18, 4) as case_change,
    coalesce(sum(transferred), 0)::decimal(18, 4) as transferred
from {{claims}} as claims
join segments on segments.spelling = claims.segment
group by 1, 2, 3, 4, 5, 6, 7, 8, 9, 10
order by all
