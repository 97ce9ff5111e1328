-- The rows of `LayerClaims`, and one more on a later day for each claim that takes a share of its part's IBNR.
-- `reserves` has the reserve of each part that is reserved apart, by segment and origin.
-- All claims of an event can grow, and of the large claims those that are open. They grow in proportion to their
-- incurred amounts. A negative IBNR releases their case reserves in proportion.
with claims as (
    select
        segment, origin, part, claim_id,
        min(months) as months, min(accident_date) as accident_date, min(inception_date) as inception_date,
        min(event_id) as event_id,
        sum(case_change) as case_reserve,
        greatest(sum(paid + case_change), 0) as incurred
    from {{claims}}
    where part is not null
    group by segment, origin, part, claim_id
),
with_ibnr as (
    select claims.*, reserve - (sum(case_reserve) over same_part)::double as ibnr
    from claims
    join reserves using (segment, origin, part)
    window same_part as (partition by segment, origin, part)
),
weighted as (
    select
        *,
        case
            when ibnr < 0 and sum(case_reserve) over same_part > 0 then greatest(case_reserve, 0)
            when part <> {{large_claims}} or case_reserve > 0 then incurred
            else 0
        end as weight
    from with_ibnr
    window same_part as (partition by segment, origin, part)
)
from {{claims}}
union all by name
select
    segment, months, origin, claim_id, accident_date, inception_date, event_id, part,
    {{later_day}} as transaction_date,
    0::decimal(18, 4) as paid,
    (ibnr * weight / sum(weight) over (partition by segment, origin, part))::decimal(18, 4) as case_change,
    0::decimal(18, 4) as transferred
from weighted
where weight > 0
