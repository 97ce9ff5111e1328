-- Claims that an actuary would ask about. A first pass, with small groups, finds the few that are worth a second.
with doubtful as (
    select hash(claim_id) as id
    from {{claims}}
    where claim_id is not null
    group by all
    having min(hash(accident_date, segment)) <> max(hash(accident_date, segment))
        or sum(case_change) < -0.05 or bool_or(report_date < accident_date)
),
by_claim as (
    select
        claim_id,
        min(accident_date) <> max(accident_date) as moves_date,
        min(lower(segment)) <> max(lower(segment)) as moves_segment,
        sum(case_change) as case_reserve,
        bool_or(report_date < accident_date) as reported_early
    from {{claims}}
    where hash(claim_id) in (from doubtful)
    group by claim_id
)
select
    count(*) filter (moves_date) as moves_date,
    min(claim_id) filter (moves_date) as moves_date_example,
    count(*) filter (moves_segment) as moves_segment,
    min(claim_id) filter (moves_segment) as moves_segment_example,
    count(*) filter (case_reserve < -0.05) as negative,
    min(claim_id) filter (case_reserve < -0.05) as negative_example,
    count(*) filter (reported_early) as reported_early,
    min(claim_id) filter (reported_early) as reported_early_example
from by_claim
