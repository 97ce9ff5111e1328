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
    count(payment_type) > 0 as has_types,
    coalesce(sum(paid) filter (payment_type = 'expense'), 0) as expenses_paid,
    coalesce(sum(case_change) filter (payment_type = 'expense'), 0) as expenses_case_change,
    coalesce(sum(paid) filter (payment_type = 'recovery'), 0) as recoveries_paid,
    coalesce(sum(paid) filter (by_month.part = 'allocated_expenses'), 0) as expenses_apart,
    coalesce(sum(paid) filter (by_month.part = 'recoveries'), 0) as recoveries_apart,
    min(accident_month) as first_accident_month,
    min(first_booked) as first_booked,
    max(last_booked) as last_booked
from {{by_month}} as by_month
group by all
order by all
