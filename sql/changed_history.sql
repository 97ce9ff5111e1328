-- The movements up to the opening date that only one of two extracts has, wherever in the files they stand.
-- `segments` gives the segment of each spelling. Claim ids are not compared, since new ids change no figure.
with both_sides as (
    select segment, accident_date, transaction_date, paid, case_change, -1 as side from {{before}}
    union all
    select segment, accident_date, transaction_date, paid, case_change, 1 as side from {{after}}
),
unmatched as (
    select segments.segment, paid, coalesce(case_change, 0) as reserved, sum(side)::bigint as surplus
    from both_sides
    join segments on segments.spelling = both_sides.segment
    where transaction_date <= {{date}} and (paid <> 0 or case_change <> 0)
    group by segments.segment, accident_date, transaction_date, paid, reserved
    having surplus <> 0
)
select
    segment,
    case when surplus > 0 then 'added' else 'removed' end as change,
    sum(abs(surplus))::bigint as rows,
    sum(abs(surplus) * paid) as paid,
    sum(abs(surplus) * reserved) as case_change
from unmatched
group by all
order by all
