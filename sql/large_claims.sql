-- The claims, each marked by whether its incurred amount at the valuation date is above its segment's threshold,
-- and by the event that any of its rows names. A case reserve that has gone to an annuity still counts in the size.
with named as not materialized (
    select claims.*, segments.segment as valued_as
    from {{claims}} as claims
    join segments on segments.spelling = claims.segment
),
large as (
    select valued_as, claim_id
    from named
    where transaction_date <= {{date}} and {{thresholds}}[valued_as] is not null
    group by all
    having sum(paid + coalesce(case_change, 0) + coalesce(transferred, 0)) > {{thresholds}}[valued_as]
),
events as (
    select valued_as, claim_id, min(lower(event_id)) as of_claim
    from named
    where transaction_date <= {{date}} and event_id is not null
    group by all
)
select named.*, large.claim_id is not null as is_large, coalesce(lower(event_id), of_claim) as event
from named
left join large using (valued_as, claim_id)
left join events using (valued_as, claim_id)
