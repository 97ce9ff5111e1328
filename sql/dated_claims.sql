-- The claims' movements by their dates of accident and inception, and by the period in which they were booked.
-- Those periods count back from the last month of the data, so that the latest is as long as every other.
with by_spelling as (
    select
        segment as spelling,
        {{part}} as part,
        month_number(origin_date) as origin_month,
        {{date_columns}},
        month_number(transaction_date) as booking_month,
        sum(paid) as paid,
        sum(case_change) as case_change,
        sum(transferred) as transferred,
        sum(ceded_paid) as ceded_paid,
        sum(ceded_case_change) as ceded_case_change
    from {{claims}}
    where transaction_date <= {{date}}
    group by all
)
select
    segments.segment,
    part,
    (origin_month + {{shift}}) // months as origin,
    accident_month, accident_day, inception_month, inception_day,
    ({{last_month}} - booking_month) // months as periods_back,
    sum(paid)::double as paid,
    coalesce(sum(case_change), 0)::double as case_change,
    coalesce(sum(transferred), 0)::double as transferred,
    coalesce(sum(ceded_paid) + sum(ceded_case_change), sum(ceded_paid), sum(ceded_case_change))::double as booked_ceded
from by_spelling
join segments using (spelling)
where segments.segment is not null
group by all
order by all
