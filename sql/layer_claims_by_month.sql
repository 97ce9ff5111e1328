-- The rows of picked_claims.sql by claim and month, each claim with the part that it is reserved in.
-- `starts` has the day of the first movement of each spelling in the whole extract.
with by_month as (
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
        coalesce(sum(transferred), 0)::decimal(18, 4) as transferred,
        coalesce(sum(paid) filter (payment_type = 'expense'), 0)::decimal(18, 4) as expenses_paid,
        coalesce(sum(case_change) filter (payment_type = 'expense'), 0)::decimal(18, 4) as expenses_case_change,
        min(first_booked) as first_booked
    from {{claims}} as claims
    join segments on segments.spelling = claims.segment
    join starts on starts.spelling = claims.segment
    group by 1, 2, 3, 4, 5, 6, 7, 8, 9, 10
)
select * exclude (first_booked) from by_month
union all by name
-- A claim that is older than the extract may release a case reserve that the extract never set up. It had at least
-- that reserve when the extract began.
select
    segment, months, origin, claim_id, can_reach,
    min(accident_date) as accident_date, min(inception_date) as inception_date,
    min(event_id) as event_id, min(part) as part,
    last_day(min(first_booked)) as transaction_date,
    0::decimal(18, 4) as paid,
    -sum(by_month.case_change)::decimal(18, 4) as case_change,
    0::decimal(18, 4) as transferred,
    0::decimal(18, 4) as expenses_paid,
    greatest(-sum(by_month.expenses_case_change), 0)::decimal(18, 4) as expenses_case_change
from by_month
where by_month.accident_date < first_booked
group by segment, months, origin, claim_id, can_reach
having sum(by_month.case_change) < 0
order by all
