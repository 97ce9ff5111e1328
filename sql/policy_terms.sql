-- The terms that count for each segment, with its share of their amounts and without tax.
-- Days count from the valuation date.

-- An expired policy still counts if its premium is not yet due.
with shared as (
    select
        terms.* exclude (segment, instalments),
        shares.segment,
        shares.share,
        shares.share_without_tax,
        shares.by_burning_cost,
        coalesce(terms.instalments, shares.instalments) as instalments,
        greatest(0, last_day - start_day + 1) / term as share_within_boundary
    from {{recognised}} as terms
    join shares on shares.source = terms.segment
    where item = 'valued' or (item = 'expired' and due_day > 0)
),
planned as (
    select
        *,
        case
            when instalments is not null and due_day is null
            then days_of_instalments(instalments, policy_start_day, policy_term, {{date}})
        end as policy_days,
        -- An endorsement is spread over the instalments from its start on. If none is left, it is due on its first day.
        list_filter(policy_days, lambda day: day >= start_day) as days_left,
        case when len(days_left) = 0 then [start_day] else days_left end as payment_days,
        list_filter(payment_days, lambda day: day > 0) as future_days,
        coalesce(written_premium::double * len(future_days) / len(payment_days), 0) as future_instalments,
        -- The premium for cover beyond a contract boundary or a cancellation_date (Art. 18).
        -- Where a negative row cancels the policy, that row takes the premium off instead.
        case
            when is_cancelled_by_row then 0
            else written_premium::double * (1 - share_within_boundary)
        end as falls_away,
        sign(falls_away) as direction  -- negative for a row that reverses premium
    from shared
),
-- What the instalments of a cancelled policy still come to, after its negative row.
cancelled_policies as (
    select segment, cancelled_policy, policy_start_day, policy_term, exact_sum(future_instalments) as net_instalments
    from planned
    where cancelled_policy is not null and not has_premium_due
    group by all
),
collected as (
    select
        *,
        -- The premium still to come: as stated, unless it is due already, or else that of the future instalments.
        case
            when has_premium_due and due_day <= 0 then 0
            -- The premium that a negative row takes off is not collected, where no instalment of that row says so.
            when has_premium_due and is_refund_unstated and (instalments is null or item = 'expired')
            then greatest(premium_due::double - written_premium::double * (1 - share_within_boundary), 0)
            when has_premium_due then premium_due::double
            when net_instalments <= 0 then 0
            else future_instalments
        end as to_come,
        -- All rows of a cancelled policy are settled together, on those of its instalment days that are left.
        case when is_cancelled_by_row then policy_days else payment_days end as collection_days,
        -- The row that cancels has no cover of its own. It only lowers the premium to come on the policy's cover.
        case when is_after_cancellation then policy_start_day else start_day end as cover_start_day,
        case when is_after_cancellation then 0 else share end as cover_share,
        case when is_after_cancellation then 0 else share_without_tax end as cover_share_without_tax
    from planned
    left join cancelled_policies using (segment, cancelled_policy, policy_start_day, policy_term)
),
amounts as (
    select
        segment, linked_policy, policy_start_day, policy_term, last_day, term, due_day,
        greatest(cover_start_day, 1) as first_day,  -- of the cover that is still to run
        list_filter(collection_days, lambda day: day between 1 and last_day) as instalment_days,
        instalments > 1 and (is_cancelled_by_row or len(days_left) > 0) as has_plan,
        cover_share_without_tax * written_premium::double as premium,
        premium * greatest(0, last_day - first_day + 1) / term as unearned,
        premium * share_within_boundary as premium_kept,
        last_day <= 0 and share_within_boundary = 1 as has_run_its_term,
        -- The claims by the policies' own loss ratios, the premium without one, and the claims by burning cost.
        case when by_burning_cost then 0 else cover_share_without_tax * rated_claims::double end as rated_claims,
        case when by_burning_cost then 0 else cover_share_without_tax * unrated_premium::double end as unrated_premium,
        case when by_burning_cost then cover_share * expected_claims::double else 0 end as expected_claims,
        ceded_premium::double * cover_share as ceded_premium,
        -- Premium that falls away first lowers what is still to come, and the rest of it is refunded.
        share_without_tax * case
            when direction = 0 then to_come
            else direction * greatest(direction * (to_come - falls_away), 0)
        end as all_due,
        -- The refund on cover that has ended already is a payable, outside the provisions.
        case
            when item <> 'valued' then 0
            -- The negative row exceeds the instalments that are left, and the rest is paid back.
            when net_instalments < 0 and not has_premium_due then -share_without_tax * future_instalments
            else share_without_tax * direction * greatest(abs(falls_away) - greatest(direction * to_come, 0), 0)
        end as refund,
        -- Without its policy, nothing says which instalments a negative row lowers.
        case
            when instalments > 1 and len(future_days) > 0 and not has_premium_due then lone_refunds
            else 0
        end as unplaced_refunds,
        first_lone_refund
    from collected
),
linked_policies as (
    select
        segment, linked_policy, policy_start_day, policy_term,
        exact_sum(all_due) as due_on_all_rows,
        exact_sum(unearned) as unearned_on_all_rows,
        exact_sum(premium_kept) as kept_on_all_rows
    from amounts
    where linked_policy is not null
    group by all
),
-- What a policy has to come beyond its unearned premium pays for cover that has run (Art. 36(4)).
divided as (
    select
        amounts.*,
        coalesce(due_on_all_rows, all_due) as policy_due,
        coalesce(unearned_on_all_rows, unearned) as policy_unearned,
        case
            when policy_start_day > 0 then 0
            when policy_due > 0 then greatest(policy_due - greatest(policy_unearned, 0), 0) / policy_due
            when policy_due < 0 and policy_unearned < 0 then least(policy_due - policy_unearned, 0) / policy_due
            -- A refund is for cover that has run only if none was cancelled.
            when has_run_its_term then 1
            else 0
        end as share_for_past_cover,
        -- It pays for the latest days of that cover.
        coalesce(kept_on_all_rows, premium_kept) / nullif(last_day - policy_start_day + 1, 0) as premium_per_day,
        round(abs(policy_due * share_for_past_cover / nullif(premium_per_day, 0))) as days_unpaid,
        greatest(policy_start_day, least(last_day, 0) - greatest(days_unpaid, 1) + 1) as first_day_unpaid
    from amounts
    left join linked_policies using (segment, linked_policy, policy_start_day, policy_term)
)
select
    segment, policy_start_day, first_day, last_day, term, due_day, instalment_days, has_plan,
    premium, rated_claims, unrated_premium, expected_claims, ceded_premium,
    refund, unplaced_refunds, first_lone_refund,
    first_day_unpaid::integer as first_day_unpaid,
    all_due * (1 - share_for_past_cover) as due,
    all_due * share_for_past_cover as due_for_past_cover
from divided
