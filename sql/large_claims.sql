-- The claims, each marked by whether its incurred amount at the valuation date is above its segment's threshold.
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
    having sum(paid + coalesce(case_change, 0)) > {{thresholds}}[valued_as]
)
select named.*, large.claim_id is not null as is_large
from named
left join large using (valued_as, claim_id)
