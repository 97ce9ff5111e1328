-- Each segment and currency as an extract spells them, with where they first stand.
select segment, currency, file, count(*) as rows, min(line) as line
from {{rows}}
group by all
order by file, line
