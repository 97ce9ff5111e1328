-- The ordinary claims that became annuities in the span since the opening date: what they handed over, and how much
-- they had grown within the span. The same span of each earlier period counts under the origin that has that age today.
with movements as (
    select
        segments.segment,
        claim_id,
        months,
        (month_number(origin_date) + {{shift}}) // months as origin,
        month_number(accident_date) as accident_month,
        month_number(transaction_date) as month,
        paid + coalesce(case_change, 0) + coalesce(transferred, 0) as growth,
        transferred
    from {{claims}} as claims
    join segments on segments.spelling = claims.segment
    where transaction_date <= {{date}} and {{part}} is null
        and claim_id in (select claim_id from {{claims}} where transferred is not null)
),
spans as (
    select *, unnest(range((month_number({{opening_date}}) + {{shift}}) // months - origin + 1)) as periods_back
    from movements
),
by_claim as (
    select segment, claim_id, origin, periods_back, sum(growth) as growth, sum(transferred) as transferred
    from spans
    where month + periods_back * months between month_number({{opening_date}}) + 1 and month_number({{date}})
        and accident_month + periods_back * months <= month_number({{opening_date}})
    group by all
    having count(transferred) > 0
)
select
    segment,
    origin + periods_back as origin,
    coalesce(sum(growth) filter (periods_back = 0), 0)::double as growth,
    coalesce(sum(transferred) filter (periods_back = 0), 0)::double as transferred,
    coalesce(sum(growth) filter (periods_back > 0), 0)::double as past_growth,
    coalesce(sum(transferred) filter (periods_back > 0), 0)::double as past_transferred
from by_claim
group by all
