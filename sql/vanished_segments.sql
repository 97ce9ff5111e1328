-- The first date on which nearly all of a segment's open claims are absent, and hardly any others are listed.
select
    min(segment) as name,
    transaction_date,
    count(*) filter (closes_absent) as absent,
    count(*) filter (not closes_absent) as listed
from {{changes}}
group by lower(segment), transaction_date
having absent >= {{fewest_absent}} and listed < {{least_share}} * absent
order by transaction_date, name
limit 1
