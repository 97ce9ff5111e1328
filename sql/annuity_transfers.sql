-- The case reserves that have gone to annuities by the valuation date, by claim and by the part that held them.
select
    segments.segment,
    {{part}} as part,
    claim_id,
    (month_number(origin_date) + {{shift}}) // months as origin,
    min(accident_date) as accident_date,
    min(transaction_date) as set_up_date,
    sum(transferred) as amount
from {{claims}} as claims
join segments on segments.spelling = claims.segment
where transferred is not null and segments.segment is not null and transaction_date <= {{date}}
group by all
