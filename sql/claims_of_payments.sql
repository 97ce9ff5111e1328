-- Each claim's details as its first payment row has them. An id that several segments use tells nothing.
select
    claim_id,
    unnest(arg_min(
        struct_pack(segment, accident_date, report_date, currency, event_id, inception_date),
        (transaction_date, file, line)
    ))
from {{rows}}
where claim_id is not null
group by claim_id
having min(lower(segment)) = max(lower(segment))
