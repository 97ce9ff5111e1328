-- The movements by origin and booking period. Those after the valuation date have no periods.
select
    segment,
    {{part}} as part,
    case when booking_month <= {{valuation_month}} then (accident_month + {{shift}}) // months end as origin,
    case when booking_month <= {{valuation_month}} then (booking_month + {{shift}}) // months end as booked,
    sum(rows)::bigint as rows,
    sum(paid) as paid,
    sum(case_change) as case_change,
    sum(transferred) as transferred,
    sum(moved) as moved,
    min(accident_month) as first_accident_month,
    min(first_booked) as first_booked,
    max(last_booked) as last_booked
from {{by_month}}
group by all
order by all
