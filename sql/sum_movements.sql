-- The movements by origin and booking period. Those after the valuation date have no periods.
select
    segment,
    {{part}} as part,
    case when booking_month <= {{valuation_month}} then (accident_month + {{shift}}) // months end as origin,
    case when booking_month <= {{valuation_month}} then (booking_month + {{shift}}) // months end as booked,
    sum(by_month.rows)::bigint as rows,
    sum(paid) as paid,
    sum(case_change) as case_change,
    sum(transferred) as transferred,
    sum(moved) as moved,
    coalesce(sum(rows) filter (payment_type is null), 0)::bigint as untyped_rows,
    coalesce(sum(rows) filter (payment_type = 'indemnity'), 0)::bigint as indemnity_rows,
    coalesce(sum(paid) filter (payment_type = 'expense'), 0) as expenses_paid,
    coalesce(sum(case_change) filter (payment_type = 'expense'), 0) as expenses_case_change,
    coalesce(sum(paid) filter (payment_type = 'recovery'), 0) as recoveries_paid,
    coalesce(sum(case_change) filter (payment_type = 'recovery'), 0) as recoveries_case_change,
    min(accident_month) as first_accident_month,
    min(first_booked) as first_booked,
    max(last_booked) as last_booked
from {{by_month}} as by_month
group by all
order by all
