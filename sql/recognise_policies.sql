-- The rows of `policy_rows.sql` by what becomes of them. A policy is recognised from the earlier of its bound date and
-- its inception (Art. 17). Days are counted from the valuation date, so that day 1 is the first to be earned.
-- Cover ends early at a contract boundary or a cancellation, and the premium for the rest falls away (Art. 18).
with ended as (
    select
        *,
        least(expiry_date, boundary_date, cancellation_date, cancelled_after) as last_covered,
        coalesce(cancelled_after = last_covered, false) as is_cancelled_by_row,
        is_cancelled_by_row and inception_date > cancelled_after as is_after_cancellation,
        written_premium < 0 and not is_linked as lacks_its_policy
    from ({{rows}})
)
select
    segment,
    case
        when segment is null then 'ignored'
        when not is_recognised then 'after_valuation_date'
        when last_covered <= {{date}} then 'expired'
        else 'valued'
    end as item,
    inception_date - {{date}} as start_day,
    last_covered - {{date}} as last_day,
    expiry_date - inception_date + 1 as term,
    policy_start - {{date}} as policy_start_day,
    expiry_date - policy_start + 1 as policy_term,
    due_date - {{date}} as due_day,
    instalments::integer as instalments,
    premium_due is not null as has_premium_due,
    is_cancelled_by_row,
    is_after_cancellation,
    is_cancelled_by_row and not states_refund_due as is_refund_unstated,
    -- A refund is set against the instalments of its own policy, so a policy that has yet to end is kept apart.
    case when is_cancelled_by_row and last_covered > {{date}} then policy_id end as cancelled_policy,
    -- Premium to come is set against what falls away, and against the unearned premium, policy by policy. So a policy
    -- of several rows is kept apart, and the others are summed only with those on the same side of each comparison.
    case when is_linked then policy_id end as linked_policy,
    sign(written_premium) as sign_of_premium,
    sign(premium_due) as sign_of_due,
    sign(premium_due * term - written_premium * least(term, expiry_date - last_covered)) as sign_after_ending,
    sign(premium_due * term - written_premium * greatest(0, least(term, expiry_date - {{date}}))) as sign_of_excess,
    count(*) as rows,
    count(bound_date) as with_bound_date,
    sum(written_premium) as written_premium,
    coalesce(sum(premium_due), 0) as premium_due,
    coalesce(sum((loss_ratio * written_premium)::decimal(38, 8)), 0) as rated_claims,
    coalesce(sum(written_premium) filter (loss_ratio is null), 0) as unrated_premium,
    coalesce(sum(expected_claims), 0) as expected_claims,
    -- A row that cancels its policy has no cover, and so needs no expected claims.
    count(*) filter (expected_claims is not null or is_after_cancellation) as with_expected_claims,
    count(loss_ratio) as with_loss_ratio,
    sum(ceded_premium) as ceded_premium,
    -- The negative rows that belong to no policy, and the place of the first.
    count(*) filter (lacks_its_policy) as lone_refunds,
    min({'file': file, 'line': line}) filter (lacks_its_policy) as first_lone_refund
from ended
group by all
