-- A segment's largest movements. `spellings` are the ways in which the extract writes the segment.
select claim_id, file, line, {{column}}::double as amount, ({{size}})::double as size
from {{claims}}
where segment in {{spellings}} and transaction_date <= {{date}} and {{size}} > 0
order by size desc, file, line
limit {{most}}
