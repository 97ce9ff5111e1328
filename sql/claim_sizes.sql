-- The claims that were first booked in each of the last twelve-month periods, by their cost so far, to five digits.
-- The largest are trimmed, and a period that the claims cover only in part is left out unless it is the only one.
with single as (
    select
        sum(paid + coalesce(case_change, 0))::double as size,
        min(least(report_date, transaction_date)) as reported,
        (month_number({{date}}) - month_number(reported)) // 12 as years_back
    from {{claims}}
    where segment in {{spellings}} and transaction_date <= {{date}}
    group by coalesce(claim_id, file || line)
),
covered as (
    select least({{years}}, (month_number({{date}}) - month_number(min(reported)) + 2) // 12) as whole_years from single
),
recent as (
    select * from single, covered
    where size > 0 and years_back < greatest(1, whole_years)
    qualify row_number() over (order by size desc, reported) > floor({{trim}} * count(*) over ())
)
select whole_years, years_back, round(size, (4 - floor(log10(size)))::integer) as size, count(*) as claims
from recent
group by all
order by size, years_back
