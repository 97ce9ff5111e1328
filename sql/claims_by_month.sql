-- The sums of sum_by_month.sql by the month of booking alone, beside those by the month of accident alone.
with of_the_extract as (
    from {{by_month}} where segment is not null and rows > 0
),
booked as (
    select
        segment,
        booking_month as month,
        sum(rows) as rows,
        sum(payments) as payments,
        sum(rows) filter (has_case_change) as reserve_rows,
        sum(case_change) as case_change,
        max(largest_paid) as largest_paid,
        max(largest_case_change) as largest_case_change,
        min(first_booked) as first_booked,
        max(last_booked) as last_booked,
        -- A snapshot holds no payment, and may be dated on the month's last working day.
        sum(sums.payments) filter (has_case_change) = 0
            and min(sums.first_booked) filter (has_case_change) = max(sums.last_booked) filter (has_case_change)
            and day(min(sums.first_booked) filter (has_case_change)) >= 25 as has_snapshot_of_reserves
    from of_the_extract as sums
    group by all
),
happened as (
    select
        segment,
        accident_month as month,
        sum(rows) as accident_rows,
        -- Each year's accidents as they stood at the age that the latest year's have now.
        sum(rows) filter (({{valuation_month}} - booking_month) // 12 = ({{valuation_month}} - accident_month) // 12)
            as early_accident_rows
    from of_the_extract
    where booking_month <= {{valuation_month}}
    group by all
)
select
    segment,
    month,
    coalesce(rows, 0)::bigint as rows,
    coalesce(payments, 0)::bigint as payments,
    coalesce(reserve_rows, 0)::bigint as reserve_rows,
    coalesce(accident_rows, 0)::bigint as accident_rows,
    coalesce(early_accident_rows, 0)::bigint as early_accident_rows,
    coalesce(case_change, 0)::double as case_change,
    coalesce(largest_paid, 0)::double as largest_paid,
    coalesce(largest_case_change, 0)::double as largest_case_change,
    first_booked,
    last_booked,
    coalesce(has_snapshot_of_reserves, false) as has_snapshot_of_reserves
from booked
full join happened using (segment, month)
order by segment, month
