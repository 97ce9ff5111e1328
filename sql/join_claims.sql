-- Movements or balances, each with the details of its claim. A row's own value stands before that of its claim.
-- The `kind` says whether the row is sound, bad, or left out with its claim.
with joined as (
    select
        own.* replace (
            coalesce(own.segment, {{segment_map}}[lower(claim.segment)], claim.segment) as segment,
            coalesce(own.accident_date, claim.accident_date) as accident_date,
            coalesce(own.report_date, claim.report_date) as report_date,
            coalesce(own.currency, claim.currency) as currency,
            coalesce(own.event_id, claim.event_id) as event_id,
            coalesce(own.inception_date, claim.inception_date) as inception_date
        ),
        claim.claim_id is null as lacks_claim,
        case when claim.claim_id is null then left_out.item end as item
    from {{rows}} as own
    left join {{claims}} as claim on claim.claim_id = own.claim_id
    left join {{left_out}} as left_out on left_out.claim_id = own.claim_id
),
checked as (
    select
        * exclude (lacks_claim),
        case
            when lacks_claim and ({{needs_claim}} or segment is null or accident_date is null)
                then {'column': {{id_title}}, value: claim_id, reason: {{without_claim}}}
            when segment is null then {'column': {{id_title}}, value: claim_id, reason: 'has no segment'}
            when transaction_date < accident_date then {
                'column': {{date_title}},
                value: transaction_date::varchar,
                reason: 'is before the accident, on ' || accident_date::varchar
            }
        end as problem
    from joined
)
select
    * exclude (problem),
    case when item is not null then 'left_out' when problem is null then 'sound' else 'bad' end as kind,
    case when problem is not null then [problem] end as problems
from checked
