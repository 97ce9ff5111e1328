-- Some segments' rows by the month of their origin. A row is early if it was booked by the next anniversary of the
-- valuation date, which shows each year's accidents at the age that the latest year's have now.
with placed as (
    select
        segment as spelling,
        month_number(case when segment in {{by_inception}}::varchar[] then inception_date else accident_date end) as month,
        month_number(transaction_date) as booking_month
    from {{claims}}
    where segment in {{spellings}}::varchar[] and transaction_date <= {{date}}
        and (paid <> 0 or not {{only_payments}})
)
select
    spelling,
    month,
    count(*) as rows,
    count(*) filter (({{valuation_month}} - booking_month) // 12 = ({{valuation_month}} - month) // 12) as early_rows
from placed
where month >= {{first_month}}
group by all
