-- Each row of the policies, with what the other rows of its policy say about it.
-- The rows of one policy have the same segment, policy_id and expiry_date. Only those count that are known, which
-- means bound or begun by the valuation date (Art. 17). A row without a policy_id stands alone.

-- Most policies have one row, and need no linking.
with repeated as (
    select policy_id, expiry_date from {{policies}} where policy_id is not null group by all having count(*) > 1
),
linked as (
    select
        policies.* replace (segments.segment as segment),
        least(bound_date, inception_date) <= {{date}} as is_known,
        (written_premium / (expiry_date - inception_date + 1))::decimal(38, 12) as premium_per_day
    from {{policies}} as policies
    semi join repeated using (policy_id, expiry_date)
    join segments on segments.spelling = policies.segment
),
whole_policies as (
    select
        segment, policy_id, expiry_date,
        min(inception_date) filter (is_known) as policy_start,
        min(boundary_date) filter (is_known) as earliest_boundary,
        count(cancellation_date) filter (is_known) > 0 as has_cancellation_date,
        count(*) filter (is_known and written_premium < 0 and premium_due is not null) > 0 as states_refund_due,
        count(*) filter (is_known and written_premium > 0) > 0 as is_known
    from linked
    group by segment, policy_id, expiry_date
    having max(written_premium) > 0
),
-- The row that the others change: the earliest with a premium, and of those the largest.
first_rows as (
    select segment, policy_id, expiry_date, instalments, loss_ratio, boundary_date, cancellation_date
    from linked
    where is_known and written_premium > 0
    qualify row_number() over (
        partition by segment, policy_id, expiry_date order by inception_date, written_premium desc, file, line
    ) = 1
),
-- The policy's net premium per day, from each day on which one of its rows begins.
steps as (
    select
        segment, policy_id, expiry_date, inception_date,
        min(written_premium) < 0 as has_negative_row,
        sum(premium_per_day) as change_per_day,
        sum(change_per_day) over (partition by segment, policy_id, expiry_date order by inception_date) as per_day,
        -- Nothing comes before the policy's first day, so there its largest row stands for what it was.
        greatest(per_day - change_per_day, max(premium_per_day)) as per_day_before
    from linked
    where is_known
    group by segment, policy_id, expiry_date, inception_date
),
-- A negative row cancels the policy if at most a tenth of the premium per day is left, since a refund is rarely
-- exactly pro rata. A later row that brings the premium back reinstates the policy.
cancelling_steps as (
    from steps
    qualify has_negative_row and per_day_before > 0 and per_day_before >= 10 * max(per_day) over (
        partition by segment, policy_id, expiry_date order by inception_date
        rows between current row and unbounded following
    )
),
cancellations as (
    select segment, policy_id, expiry_date, min(inception_date) - 1 as cancelled_after
    from cancelling_steps
    group by segment, policy_id, expiry_date
),
links as (
    from whole_policies
    left join first_rows using (segment, policy_id, expiry_date)
    left join cancellations using (segment, policy_id, expiry_date)
),
own_rows as (
    select
        policies.* replace (segments.segment as segment),  -- null if the settings ignore it
        least(bound_date, inception_date) <= {{date}} as is_known
    from {{policies}} as policies
    join segments on segments.spelling = policies.segment
)
select
    own.segment, own.policy_id, own.file, own.line,
    own.bound_date, own.inception_date, own.expiry_date, own.due_date,
    own.written_premium, own.premium_due, own.expected_claims, own.ceded_premium,
    -- A negative row doesn't count before the policy that it reverses does.
    own.is_known and coalesce(policy.is_known, true) as is_recognised,
    is_recognised and policy.policy_id is not null as is_linked,
    -- An endorsement, a cancellation or a reinstatement.
    is_linked and (own.inception_date > policy.policy_start or own.written_premium < 0) as is_change,

    case when is_linked then policy.policy_start else own.inception_date end as policy_start,
    case when is_linked then policy.cancelled_after end as cancelled_after,  -- the last day of cover
    coalesce(policy.states_refund_due, false) as states_refund_due,
    least(own.boundary_date, policy.earliest_boundary) as earliest_boundary,
    own.cancellation_date is not null or coalesce(policy.has_cancellation_date, false) as has_cancellation_date,

    -- A change is paid by the policy's instalments, and has the policy's other terms unless it states its own.
    coalesce(case when is_change then policy.instalments end, own.instalments) as instalments,
    coalesce(own.loss_ratio, case when is_change then policy.loss_ratio end) as loss_ratio,
    coalesce(own.boundary_date, case when is_change then policy.boundary_date end) as boundary_date,
    coalesce(own.cancellation_date, case when is_change then policy.cancellation_date end) as cancellation_date
from own_rows as own
left join links as policy using (segment, policy_id, expiry_date)
