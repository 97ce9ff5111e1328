-- The policies that renew tacitly and can no longer be ended by notice, unless the extract has their renewal.
-- `rows` is the result of `policy_rows.sql`.
with ending as (
    select
        policies.*,
        notice.segment as valued_as,
        expiry_date - policy_start + 1 as policy_term,
        expiry_date - inception_date + 1 as term,
        -- A yearly policy's own days, and otherwise those of the year up to the expiry.
        case
            when policy_term in (365, 366) then policy_term
            else expiry_date + 1 - (expiry_date + 1 - interval 1 year)::date
        end as days_in_year,
        (expiry_date + 1 + interval 1 year)::date - 1 as renewed_expiry,
        least(renewed_expiry, earliest_boundary) as last_covered  -- Art. 18
    from ({{rows}}) as policies
    join notice on notice.source = policies.segment
    where is_recognised and expiry_date between {{date}} and {{date}} + notice_days
),
-- The extract has a policy's renewal if a later row of it is bound or is cancelled.
later_rows as (
    select segments.segment, policy_id, inception_date
    from {{policies}} as policies
    join segments on segments.spelling = policies.segment
    where inception_date > {{date}} and (bound_date <= {{date}} or cancellation_date is not null)
),
renewing as (
    select
        *,
        -- An endorsement covers a part of the year, and a long policy several years.
        written_premium::double * days_in_year / term as yearly_premium,
        yearly_premium * (last_covered - expiry_date) / (renewed_expiry - expiry_date) as renewed_premium
    from ending
    where not has_cancellation_date and cancelled_after is null and last_covered > expiry_date
        -- A short policy doesn't renew. A negative row without an id is taken to change a yearly one.
        and ((policy_term > 360 and policy_start <= {{date}}) or (policy_id is null and written_premium < 0))
        and not exists (
            from later_rows as later
            where later.segment = ending.segment and later.policy_id = ending.policy_id
                and later.inception_date > ending.expiry_date
        )
)
select
    valued_as as segment,
    expiry_date + 1 - {{date}} as start_day,
    last_covered - {{date}} as last_day,
    exact_sum(renewed_premium) as premium,
    -- The claims by the policies' own loss ratios, and the premium that has no such ratio.
    coalesce(exact_sum(loss_ratio * renewed_premium), 0) as rated_claims,
    coalesce(exact_sum(case when loss_ratio is null then renewed_premium end), 0) as unrated_premium,
    count(distinct policy_id) as with_id,
    count(*) filter (policy_id is null and written_premium >= 0) as without_id
from renewing
group by all
order by all
