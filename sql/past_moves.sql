-- The moves of moved_claims.sql over the same span of each earlier period, under the origin that has that age today.
-- `incurred` is that of the ordinary claims as the span began, and `past_incurred` its sum over the earlier spans.
with movements as (
    select
        valued_as,
        claim_id,
        months,
        {{thresholds}}[valued_as] as threshold,
        (month_number(origin_date) + {{shift}}) // months as origin,
        month_number(transaction_date) as month,
        paid + coalesce(case_change, 0) + coalesce(transferred, 0) as growth,
        {{part}} as other_part,  -- which the row would be in if no claim were large
        case when other_part is null then claims.paid else 0 end as ordinary_paid,
        case when other_part is null then growth else 0 end as ordinary_incurred
    from {{claims}} as claims
    join segments on segments.spelling = claims.segment
    where transaction_date <= {{date}} and threshold is not null
),
candidates as (
    select valued_as, claim_id from movements group by all having sum(greatest(growth, 0)) > any_value(threshold)
),
-- The claims that can never have been large are summed as one.
summed as (
    select
        valued_as,
        candidates.claim_id,
        months, threshold, origin, month,
        sum(growth) as growth, sum(ordinary_paid) as paid, sum(ordinary_incurred) as incurred
    from movements
    left join candidates using (valued_as, claim_id)
    group by all
),
spans as (
    select *, unnest(range((month_number({{opening_date}}) + {{shift}}) // months - origin + 1)) as periods_back
    from summed
),
states as (
    select
        valued_as, claim_id, origin, periods_back,
        claim_id is not null and coalesce(sum(growth) filter (is_before), 0) > any_value(threshold) as was_large,
        claim_id is not null and coalesce(sum(growth) filter (is_by_end), 0) > any_value(threshold) as is_large,
        coalesce(sum(paid) filter (is_before), 0) as paid_before,
        coalesce(sum(incurred) filter (is_before), 0) as incurred_before,
        coalesce(sum(paid) filter (is_by_end), 0) as paid_after,
        coalesce(sum(incurred) filter (is_by_end), 0) as incurred_after
    from (
        select
            *,
            month <= month_number({{opening_date}}) - periods_back * months as is_before,
            month <= month_number({{date}}) - periods_back * months as is_by_end
        from spans
    )
    group by valued_as, claim_id, origin, periods_back
),
moves as (
    select
        *,
        case when is_large = was_large then 0 when is_large then paid_before else -paid_after end as moved_paid,
        case when is_large = was_large then 0 when is_large then incurred_before else -incurred_after end as moved
    from states
)
select
    valued_as as segment,
    origin + periods_back as origin,
    coalesce(sum(moved_paid) filter (periods_back > 0), 0)::double as paid,
    coalesce(sum(moved - moved_paid) filter (periods_back > 0), 0)::double as case_reserve,
    coalesce(sum(incurred_before) filter (periods_back > 0 and not was_large), 0)::double as past_incurred,
    coalesce(sum(incurred_before) filter (periods_back = 0 and not was_large), 0)::double as incurred
from moves
group by all
