-- What has left the ordinary claims between two tables of claim_classes.sql. A claim leaves with the amounts that the
-- opening version held for it. One that comes back brings today's, since its part has followed it until now.
-- Each amount stays with the origin that it has in its own table, in case an accident date has been corrected.
with classes as (
    select segment, claim, bool_or(is_apart and is_today) as is_apart_today
    from (select *, false as is_today from {{opening}} union all select *, true from {{today}})
    group by segment, claim
    having bool_or(is_apart) and bool_or(is_today) and bool_or(not is_today)
),
amounts as (
    select segment, origin, paid, case_reserve from {{opening}} semi join classes using (segment, claim)
    union all
    select
        segment,
        origin,
        -(case when is_apart_today then earlier_paid else paid end),
        -(case when is_apart_today then earlier_case_reserve else case_reserve end)
    from {{today}}
    join classes using (segment, claim)
)
select segment, origin, sum(paid)::double as paid, sum(case_reserve)::double as case_reserve
from amounts
group by all
