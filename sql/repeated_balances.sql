-- A claim can have only one balance on a date.
select claim_id, transaction_date, arg_min((file, line), (file, line), 2) as places, count(*) over () as total
from {{rows}}
group by {{claim}}, transaction_date
having count(*) > 1
order by places
limit {{most}}
