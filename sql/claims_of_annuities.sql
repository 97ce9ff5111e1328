-- The claims that annuitants name, and in how many other segments each id stands.
select
    claim_id,
    count(distinct lower(tidy(segment))) filter (segment not in {{annuity_segments}}) as segments,
    min(accident_date) as first_accident
from {{claims}} as claims
semi join annuities using (claim_id)
group by claim_id
