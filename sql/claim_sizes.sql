-- The claims that were first booked in each of the last twelve-month periods, by their cost so far, to five digits.
-- The largest are trimmed, and a period that the claims cover only in part is left out unless it is the only one.
-- An extract that starts long after its first report holds only the older claims that were still open.
with single as (
    select
        sum(paid + coalesce(case_change, 0))::double as size,
        min(least(report_date, transaction_date)) as reported,
        (month_number({{date}}) - month_number(reported)) // 12 as years_back,
        min(transaction_date) as booked,
        {{opening_balances}} and min(report_date) is null and min(accident_date) < {{history_from}}::date as brought_in
    from {{claims}}
    where segment in {{spellings}} and transaction_date <= {{date}}
    group by coalesce(claim_id, file || line)
),
covered as (
    select
        greatest({{history_from}}::date, case when min(booked) - min(reported) > 365 then min(booked) else min(reported) end) as start,
        least({{years}}, (month_number({{date}}) - month_number(start) + 2) // 12) as whole_years
    from single
),
recent as (
    select * from single, covered
    where size > 0 and brought_in is not true and years_back < greatest(1, whole_years)
    qualify row_number() over (order by size desc, reported) > floor({{trim}} * count(*) over ())
)
select whole_years, years_back, round(size, (4 - floor(log10(size)))::integer) as size, count(*) as claims
from recent
group by all
order by size, years_back
