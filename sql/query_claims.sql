-- Claims that an actuary would ask about. Segments are compared by hash to keep the groups small.
with by_claim as (
    select
        claim_id,
        min(accident_date) <> max(accident_date) as moves_date,
        min(hash(lower(segment))) <> max(hash(lower(segment))) as moves_segment,
        sum(case_change) as case_reserve,
        bool_or(report_date < accident_date) as reported_early
    from {{claims}}
    where claim_id is not null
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
