-- For a close within a period: how much of each development period's movement came by this point of it, in the
-- periods that are whole. Also how much of an origin stems from its accidents up to this point, where each origin's
-- months are compared at the age that its last month has reached.
with placed as (
    select
        *,
        ({{valuation_month}} + {{shift}}) % months as this_month,
        ({{valuation_month}} + {{shift}}) // months as now,
        (accident_month + {{shift}}) // months as origin,
        (booking_month + {{shift}}) // months as booked,
        paid + coalesce(case_change, 0) as incurred
    from {{by_month}}
    where segment is not null and booking_month <= {{valuation_month}}
),
kept as (
    select placed.* from placed join oldest using (segment) where origin >= oldest.origin_number and origin < now
),
exposure as (
    select
        segment,
        sum(incurred) filter ((accident_month + {{shift}}) % months <= this_month) / nullif(sum(incurred), 0) as exposed
    from kept
    where part is null and booking_month - accident_month <= {{valuation_month}} + {{shift}} - (origin * months + months - 1)
    group by segment
)
select
    segment,
    part,
    booked - origin as development,
    coalesce(sum(paid) filter ((booking_month + {{shift}}) % months <= this_month), 0) / nullif(sum(paid), 0) as paid,
    coalesce(sum(incurred) filter ((booking_month + {{shift}}) % months <= this_month), 0)
        / nullif(sum(incurred), 0) as incurred,
    any_value(exposed) as exposed
from kept
left join exposure using (segment)
where booked < now
group by segment, part, development
order by all
