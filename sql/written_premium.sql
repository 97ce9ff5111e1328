-- Each segment's written premium: what fell due from `first_day` to the valuation date (Art. 1(11)).
-- `rows` is the result of `policy_rows.sql`. Days count from the valuation date, so day 0 is the last that counts.
with terms as (
    select
        segment,
        inception_date - {{date}} as start_day,
        expiry_date - {{date}} as expiry_day,
        policy_start - {{date}} as policy_start_day,
        due_date - {{date}} as due_day,
        least(cancellation_date, cancelled_after) - {{date}} as cancelled_day,  -- the last day of cover
        last_day_earned(expiry_date, cancellation_date, cancelled_after) - {{date}} as last_day_charged,
        states_refund_due,
        instalments::integer as instalments,
        premium_due is not null as has_premium_due,
        -- Rows are summed only with those on the same side of each later comparison.
        sign(premium_due) as sign_of_due,
        premium_due > 0 and premium_due < written_premium as is_partly_paid,
        sign(
            premium_due * (expiry_day - start_day + 1) - written_premium * (expiry_day - cancelled_day)
        ) as sign_after_cancellation,
        sum(written_premium)::double as premium,
        coalesce(sum(premium_due), 0)::double as stated_due
    from ({{rows}})
    where is_recognised and segment is not null
    group by all
),
planned as (
    select
        terms.* exclude (segment, instalments),
        shares.segment,
        weight,
        coalesce(terms.instalments, shares.instalments) as instalments_in_plan,
        expiry_day - start_day + 1 as term,
        coalesce(cancelled_day <= 0 and cancelled_day < expiry_day, false) as is_cancelled,
        -- A stated premium_due is what is left to pay, so the rest has fallen due on the instalments that have passed.
        list_filter(
            days_of_instalments(
                coalesce(instalments_in_plan, 1), policy_start_day, expiry_day - policy_start_day + 1, {{date}}
            ),
            lambda day: day >= start_day and (day <= 0 or not has_premium_due)
        ) as days_in_plan,
        case
            -- Where nothing is left to pay, a due_date that has passed is that of the whole premium.
            when instalments_in_plan is null and stated_due = 0 and due_day <= 0 then [due_day]
            when len(days_in_plan) = 0 then [start_day]
            else days_in_plan
        end as payment_days,
        -- A cancellation takes the premium of the days that are not covered off what is left to pay.
        premium * least(1, (expiry_day - cancelled_day) / term) as cancelled_premium,
        case
            when is_cancelled and stated_due > 0 and not states_refund_due
            then least(stated_due, greatest(cancelled_premium, 0))
            else 0
        end as no_longer_due,
        -- Where a negative row cancels the policy, that row is the refund.
        premium * least(1, (expiry_day - last_day_charged) / term) as refund
    from terms
    join shares on shares.source = terms.segment
),
falling_due as (
    -- Instalments that lie after a cancellation are settled with it.
    select segment, weight, (premium - stated_due) / len(payment_days) as amount,
        unnest(case when is_cancelled then list_transform(payment_days, lambda day: least(day, cancelled_day))
            else payment_days end) as day
    from planned
    union all
    -- Premium without a due date has fallen due when the cover ends.
    select segment, weight, stated_due - no_longer_due, coalesce(due_day, least(cancelled_day, expiry_day))
    from planned
    union all
    select segment, weight, no_longer_due - refund, cancelled_day from planned where is_cancelled
),
fallen_due as (
    select segment, exact_sum(weight * amount * (day between {{first_day}} - {{date}} and 0)::integer) as written_premium
    from falling_due
    group by segment
),
-- Such a policy is paid in parts, and nothing says when the parts that have been paid fell due.
paid_in_parts as (
    select segment, bool_or(instalments_in_plan is null and start_day <= 0 and is_partly_paid) as lacks_instalments
    from planned
    group by segment
)
select segment, written_premium, lacks_instalments
from fallen_due
join paid_in_parts using (segment)
order by segment
