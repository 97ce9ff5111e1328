-- For each past period: the premium of the policies begun in it, and what was earned in it, by the day.
-- On the underwriting basis, it is what those policies have earned so far. Cover that ends early earns no more.
with terms as (
    select
        segments.segment,
        inception_date,
        least(expiry_date, cancellation_date) as last_covered,
        expiry_date - inception_date + 1 as term,
        sum(written_premium)::double as premium
    from {{policies}} as policies
    join segments on segments.spelling = policies.segment
    group by all
)
select
    periods.segment,
    origin,
    coalesce(exact_sum(weight * premium / term * case
        when by_inception then (inception_date >= first_day)::integer * greatest(0, least(last_covered, {{date}}) - inception_date + 1)
        else greatest(0, least(last_covered, last_day) - greatest(inception_date, first_day) + 1)
    end), 0) as earned_premium,
    coalesce(exact_sum(
        weight * premium / term * (inception_date >= first_day)::integer * greatest(0, last_covered - inception_date + 1)
    ), 0) as written_premium
from periods
left join terms on periods.source = terms.segment and inception_date <= last_day and last_covered >= first_day
where periods.source in (select segment from terms)
group by periods.segment, origin
order by all
