-- The rows of sources.case_reserves by segment, as the extract spells it, and by month.
select
    segment as spelling,
    month_number(transaction_date) as month,
    count(*) filter (not closes_absent) as listed,
    count(*) filter (closes_absent) as absent,
    coalesce(-sum(case_change) filter (closes_absent), 0)::double as released
from {{changes}}
group by all
