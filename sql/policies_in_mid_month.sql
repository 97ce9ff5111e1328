-- Policies that are dated by month, with their cover from the 16th to the 15th.
-- One that begins and ends in the same month is covered from its first day.
select * replace (
    case when month_number(inception_date) < month_number(expiry_date)
    then date_trunc('month', inception_date)::date + 15 else inception_date end as inception_date,
    date_trunc('month', expiry_date)::date + 14 as expiry_date
)
from {{policies}}
