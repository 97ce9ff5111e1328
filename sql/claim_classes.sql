-- Each claim of large_claims.sql as it stands on a day: whether it is a large claim or an event's, and what it has
-- among the ordinary claims, by that day and by an earlier one. Rows without an id are told apart by their accident.
with classed as (
    select
        *,
        {{part}} as part,
        coalesce(case_change, 0) + coalesce(transferred, 0) as reserved
    from {{claims}}
    where transaction_date <= {{date}}
)
select
    valued_as as segment,
    coalesce(claim_id, accident_date::varchar) as claim,
    (month_number(origin_date) + {{shift}}) // months as origin,
    bool_or(coalesce(part, 'recoveries') not in ('recoveries', 'allocated_expenses')) as is_apart,
    coalesce(sum(paid) filter (part is null), 0) as paid,
    coalesce(sum(reserved) filter (part is null), 0) as case_reserve,
    coalesce(sum(paid) filter (part is null and transaction_date <= {{earlier_date}}), 0) as earlier_paid,
    coalesce(sum(reserved) filter (part is null and transaction_date <= {{earlier_date}}), 0) as earlier_case_reserve
from classed
join segments on segments.spelling = classed.segment
group by all
