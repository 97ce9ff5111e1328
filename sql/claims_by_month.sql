-- The sums of sum_by_month.sql by the month of booking alone, with the months that are known to have accidents.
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
    select distinct segment, unnest([accident_month, last_accident_month]) as month, true as has_accidents
    from of_the_extract
    where booking_month <= {{valuation_month}}
)
select
    segment,
    month,
    coalesce(rows, 0)::bigint as rows,
    coalesce(payments, 0)::bigint as payments,
    coalesce(reserve_rows, 0)::bigint as reserve_rows,
    coalesce(has_accidents, false) as has_accidents,
    coalesce(case_change, 0)::double as case_change,
    coalesce(largest_paid, 0)::double as largest_paid,
    coalesce(largest_case_change, 0)::double as largest_case_change,
    first_booked,
    last_booked,
    coalesce(has_snapshot_of_reserves, false) as has_snapshot_of_reserves
from booked
full join happened using (segment, month)
order by segment, month
