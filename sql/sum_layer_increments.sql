-- What a cumulative amount of the cells grows by in each period, by the claims' dates and their parts.
-- An amount is added at its own cut and taken off at the next, so a claim that changes its part takes its amount along.
with by_cut as (
    select
        segment,
        months,
        {{part}} as part,
        origin,
        {{date_columns}},
        cut,
        sum(({{amount}})::decimal(38, 12)) as amount
    from {{cells}}
    where ({{amount}}) <> 0
    group by 1, 2, 3, 4, 5, 6, 7, 8, 9
)
select
    {{as_if}}::integer as as_if,
    segment, part, origin, accident_month, accident_day, inception_month, inception_day,
    ({{last_cut}} - cut - cuts_later) * {{months_in_cut}} // months as periods_back,
    sum(direction * amount)::double as amount
from by_cut
cross join (values (0, 1), (1, -1)) as bookings(cuts_later, direction)
where cut + cuts_later between {{first_cut}} and {{last_cut}}
group by 1, 2, 3, 4, 5, 6, 7, 8, 9
having sum(direction * amount) <> 0
