-- The premium that the policies earned in each past period, by the day, and that of the policies begun in it.
with terms as (
    select segments.segment, inception_date, expiry_date, sum(written_premium) as written_premium
    from {{policies}} as policies
    join segments on segments.spelling = policies.segment
    group by all
)
select
    periods.segment,
    origin,
    coalesce(sum((
        written_premium::double * (least(expiry_date, last_day) - greatest(inception_date, first_day) + 1)
        / (expiry_date - inception_date + 1)
    )::decimal(38, 12)), 0)::double as earned_premium,
    coalesce(sum(written_premium) filter (inception_date >= first_day), 0)::double as written_premium
from periods
left join terms on periods.segment = terms.segment and inception_date <= last_day and expiry_date >= first_day
where periods.segment in (select segment from terms)
group by all
order by all
