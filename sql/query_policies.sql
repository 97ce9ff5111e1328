-- Policies that owe far more than their whole premium, as when a column is in cents.
select count(*) as rows, min((file, line))[1] as file, min((file, line))[2] as line
from {{policies}}
where abs(premium_due) > 1.5 * abs(written_premium) + 1
