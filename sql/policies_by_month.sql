-- The policies by the months in which they became known, began and lapsed. A policy lapses on the day after its cover.
-- `days` has a bit for each day of the month on which one became known. A row that refunds premium is no new policy.
select
    segment as spelling,
    month_number(least(bound_date, inception_date)) as known_month,
    month_number(inception_date) as inception_month,
    month_number(least(expiry_date, cancellation_date) + 1) as lapse_month,
    count_if(written_premium > 0)::bigint as policies,
    bit_or((written_premium > 0)::bigint << day(least(bound_date, inception_date))) as days,
    sum(written_premium) as written_premium
from {{policies}}
where least(bound_date, inception_date) <= {{date}}
group by all
