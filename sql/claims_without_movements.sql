-- A nil row for each claim that has details but neither a payment nor a case reserve, so that it counts as reported.
-- It has no `transaction_date` if the claim has no report date, or was reported before the movements begin.
select
    file,
    line,
    coalesce({{segment_map}}[lower(segment)], segment) as segment,
    claim_id,
    accident_date,
    report_date,
    case when segment is not null and report_date >= (select min(transaction_date) from {{movements}})
    then greatest(report_date, accident_date) end as transaction_date,
    0::decimal(18, 4) as paid,
    {{payment_type}}::varchar as payment_type,
    currency,
    event_id,
    inception_date
from {{details}} as details
anti join {{movements}} as movements using (claim_id)
order by file, line
