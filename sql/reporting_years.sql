-- The last four spans of twelve months, for the segments whose rows all have a report date and case reserves.
with aged as (
    select
        *,
        ({{valuation_month}} - booking_month) // 12 as booked_back,
        ({{valuation_month}} - accident_month) // 12 as happened_back
    from {{by_month}}
    where segment is not null and part is null and booking_month <= {{valuation_month}}
)
select
    segment,
    years_back,
    coalesce(sum(paid) filter (booked_back = years_back), 0)::double as paid,
    coalesce(sum(case_change) filter (booked_back >= years_back), 0)::double as case_reserve,
    coalesce(sum(paid) filter (booked_back = years_back and is_new), 0)::double as new_paid,
    coalesce(sum(case_change) filter (booked_back = years_back and is_new), 0)::double as new_case_reserve,
    coalesce(
        sum(paid + coalesce(case_change, 0)) filter (booked_back = years_back and is_new and happened_back > years_back), 0
    )::double as reported_late
from aged, range(4) as years(years_back)
group by all
having count(is_new) = count(*) and count(case_change) > 0 and max(booked_back) >= years_back
order by all
