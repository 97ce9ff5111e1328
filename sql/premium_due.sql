-- Premium that falls due on a stated day after the valuation date, even if its cover has run out.
select segment, due_day, sum(premium_due)::double as due
from {{recognised}}
where item in ('valued', 'expired') and due_day > 0
group by all
order by all
