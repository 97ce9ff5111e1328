-- The movements of the whole periods of the past, by the month of the accident and the month of booking.
with placed as (
    select
        *,
        ({{valuation_month}} + {{shift}}) // months as now,
        (accident_month + {{shift}}) // months as origin,
        (booking_month + {{shift}}) // months as booked
    from {{by_month}}
)
select
    segment,
    {{is_alternative}} as is_alternative,
    part,
    now - origin as age,
    booked - origin as development,
    (accident_month + {{shift}}) % months as accident_month,
    (booking_month + {{shift}}) % months as month,
    sum(paid) as paid,
    sum(paid + coalesce(case_change, 0) + coalesce(transferred, 0)) as incurred,
    sum(coalesce(moved, 0)) as moved
from placed
join oldest using (segment)
where origin >= oldest.origin_number and booked < now
group by all
