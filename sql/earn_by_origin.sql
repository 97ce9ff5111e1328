-- For each past period: the premium of the rows begun in it, and what was earned in it, by the day.
-- On the underwriting basis, it is the premium of the policies begun in it, with their later endorsements and
-- cancellations, and what they have earned so far. Cover that ends early earns no more.
-- `rows` is the result of `policy_rows.sql`.
with terms as (
    select
        segment,
        policy_start,
        inception_date,
        last_day_earned(expiry_date, cancellation_date, cancelled_after) as last_covered,
        -- What the insurer keeps of a policy that a negative row cancels is all earned when the cover ends.
        case when cancelled_after is not null then greatest(cancelled_after, policy_start) end as all_earned_on,
        expiry_date - inception_date + 1 as term,
        coalesce(sum(written_premium) filter (is_recognised), 0)::double as premium
    from ({{rows}})
    group by all
),
in_periods as (
    select
        periods.segment,
        origin,
        weight * premium / term as premium_per_day,
        greatest(0, last_covered - inception_date + 1) as days_covered,
        case when by_inception then policy_start else inception_date end between first_day and last_day as is_written,
        case when by_inception then {{date}} else last_day end as earned_until,
        case
            when all_earned_on <= earned_until then days_covered
            else greatest(0, least(last_covered, earned_until) - inception_date + 1)
        end as days_earned_at_end,
        case
            when all_earned_on < first_day then days_covered
            else greatest(0, first_day - inception_date)
        end as days_earned_before,
        case
            when not by_inception then days_earned_at_end - days_earned_before
            when is_written then days_earned_at_end
            else 0
        end as days_earned
    from periods
    left join terms on periods.source = terms.segment and policy_start <= last_day and last_covered >= first_day
    where periods.source in (select segment from terms)
)
select
    segment,
    origin,
    coalesce(exact_sum(premium_per_day * days_earned), 0) as earned_premium,
    coalesce(exact_sum(case when is_written then premium_per_day * days_covered end), 0) as written_premium
from in_periods
group by segment, origin
order by all
