-- How the amounts run within each claim. Recoveries that are marked as such say nothing of the shape.
with by_day as (
    select claim_id, segment, payment_type, transaction_date, sum(paid) as paid
    from {{rows}}
    where claim_id is not null and paid <> 0 and payment_type is distinct from 'recovery'
    group by all
),
in_order as (
    select *, lag(paid) over (partition by claim_id, segment, payment_type order by transaction_date) as paid_before
    from by_day
),
by_claim as (
    select
        claim_id,
        count(*) as amounts,
        min(paid) < 0 as has_negative,
        coalesce(bool_or(paid_before < 0), false) as goes_on_after_negative,
        min(paid) < max(paid) as varies,
        not coalesce(bool_or(paid < paid_before), false) as never_shrinks,
        sum(greatest(paid, 0)) as rises,
        sum(greatest(-paid, 0)) as falls
    from in_order
    group by claim_id, segment, payment_type
)
select
    count(*) as paying,
    count(*) filter (has_negative and rises > 0) as falling,
    min(claim_id) filter (has_negative and rises > 0) as falling_example,
    coalesce(sum(rises), 0)::double as rises,
    coalesce(sum(falls), 0)::double as falls,
    -- A run of equal instalments would fit either shape.
    count(*) filter (amounts >= 3 and varies) as long,
    count(*) filter (amounts >= 3 and rises > 0 and goes_on_after_negative) as zigzagging,
    count(*) filter (amounts >= 3 and varies and never_shrinks and not has_negative) as growing,
    min(claim_id) filter (amounts >= 3 and varies and never_shrinks and not has_negative) as growing_example
from by_claim
