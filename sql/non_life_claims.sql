-- A claim that became an annuity leaves with all its case reserves, and with its payments from the annuity's start.
select
    claims.* replace (
        case when annuities.claim_id is null or case_change is null then case_change else 0 end::decimal(18, 4) as case_change
    ),
    segment in {{annuity_segments}}
        or annuities.claim_id is not null and coalesce(transaction_date >= start_date, true) as leaves,
    case when leaves or annuities.claim_id is not null then claims.case_change end as released,
    case when leaves and annuities.claim_id is null then claims.claim_id end as unmatched
from {{claims}} as claims
left join annuities on annuities.claim_id = claims.claim_id
