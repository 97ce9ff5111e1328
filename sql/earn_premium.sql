-- Premium is earned evenly per day. For each future period: the premium earned, and the undated premium
-- that comes in as the remaining cover is earned, each also weighted by its mean day.
-- The sums are exact decimals, so that they don't depend on the order of the rows.
with terms as (
    select
        segment, first_day, last_day, term,
        sum(written_premium) as written_premium,
        coalesce(sum(premium_due) filter (due_day is null), 0) as undated
    from {{recognised}}
    where item = 'valued'
    group by all
),
cover as (
    select
        terms.*,
        period,
        least(last_day, period_last_day) - greatest(first_day, period_first_day) + 1 as days,
        (least(last_day, period_last_day) + greatest(first_day, period_first_day)) / 2 - 0.5 as mean_day
    from terms
    join periods on periods.segment = terms.segment
        and first_day <= period_last_day and last_day >= period_first_day
),
shares as (
    select
        segment, period, mean_day,
        written_premium::double * days / term as earned,
        undated::double * days / (last_day - first_day + 1) as due
    from cover
)
select
    segment,
    period,
    sum(earned::decimal(38, 12))::double as earned,
    sum((earned * mean_day)::decimal(38, 12))::double as earned_days,
    sum(due::decimal(38, 12))::double as due,
    sum((due * mean_day)::decimal(38, 12))::double as due_days
from shares
group by all
order by all
