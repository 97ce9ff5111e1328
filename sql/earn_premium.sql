-- Premium is earned evenly per day. For each future month: the premium earned, and the undated premium
-- that comes in as the remaining cover is earned, each also weighted by its mean day.
-- The sums are exact decimals, so that they don't depend on the order of the rows.
with terms as (
    select
        segment, policy_start_day, first_day, last_day, term,
        exact_sum(premium) as premium,
        exact_sum(rated_claims) as rated_claims,
        exact_sum(unrated_premium) as unrated_premium,
        exact_sum(expected_claims) as expected_claims,
        exact_sum(ceded_premium) as ceded_premium,
        exact_sum(due) as to_come,
        exact_sum(case when due_day is null and coalesce(len(instalment_days), 0) = 0 then due else 0 end) as undated
    from {{terms}}
    where last_day >= first_day
    group by segment, policy_start_day, first_day, last_day, term
),
-- A row for each term and each month in which it has cover left.
by_month as (
    select
        *,
        unnest(range(month_number({{date}} + first_day::integer), month_number({{date}} + last_day::integer) + 1)) as month
    from terms
),
-- The days of cover in that month, as a share of the whole term and of the cover that remains.
cover as (
    select
        *,
        greatest(first_day, make_date(month // 12, month % 12 + 1, 1) - {{date}}) as from_day,
        least(last_day, last_day(make_date(month // 12, month % 12 + 1, 1)) - {{date}}) as to_day,
        (to_day - from_day + 1) / term as share_of_term,
        (to_day - from_day + 1) / (last_day - first_day + 1) as share_of_remaining,
        (to_day + from_day) / 2 - 0.5 as mean_day
    from by_month
)
select
    segment,
    month,
    month_number({{date}} + policy_start_day::integer) as inception_month,  -- an endorsement goes with its policy
    exact_sum(premium * share_of_term) as earned,
    exact_sum(premium * share_of_term * mean_day) as earned_days,
    exact_sum(undated * share_of_remaining) as due,
    exact_sum(undated * share_of_remaining * mean_day) as due_days,
    exact_sum(to_come * share_of_remaining) as to_come,
    exact_sum(rated_claims * share_of_term) as rated_claims,
    exact_sum(unrated_premium * share_of_term) as unrated_premium,
    exact_sum(expected_claims * share_of_term) as expected_claims,
    exact_sum(ceded_premium * share_of_term) as ceded_as_booked
from cover
group by segment, month, inception_month
order by all
