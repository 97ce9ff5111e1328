-- The claims' movements by origin and booking period. `segments` has a row for each spelling in the extract;
-- that of an ignored segment has no name. Movements after the valuation date have no periods.
with by_month as (
    select
        segment as spelling,
        month_number(accident_date) as accident_month,
        month_number(transaction_date) as booking_month,
        count(*) as rows,
        sum(paid) as paid,
        sum(case_change) as case_change,
        min(transaction_date) as first_booked,
        max(transaction_date) as last_booked
    from {{claims}}
    group by all
)
select
    segments.segment,
    case when booking_month <= {{valuation_month}} then (accident_month + {{shift}}) // months end as origin,
    case when booking_month <= {{valuation_month}} then (booking_month + {{shift}}) // months end as booked,
    sum(rows)::bigint as rows,
    sum(paid) as paid,
    sum(case_change) as case_change,
    min(first_booked) as first_booked,
    max(last_booked) as last_booked
from by_month
join segments using (spelling)
group by all
order by all
