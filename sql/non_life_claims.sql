-- The claims, each row marked by whether it `leaves` for an annuity. Nothing before the day of the set-up changes.
-- On that day a further row hands over the claim's case reserve. Its payments leave from the annuity's start.
-- An annuity without a `set_up_date` was never in the triangles.
with named as (
    select
        claims.*,
        annuities.set_up_date,
        annuities.file as annuitant_file,
        annuities.line as annuitant_line,
        segment in {{annuity_segments}} as is_booked_as_annuity,
        annuities.claim_id is not null as has_annuitant,
        has_annuitant and coalesce(transaction_date >= set_up_date, true) as is_set_up,
        is_booked_as_annuity or is_set_up and coalesce(transaction_date >= start_date, true) as leaves
    from {{claims}} as claims
    left join annuities on annuities.claim_id = claims.claim_id
)
select
    * exclude (set_up_date, annuitant_file, annuitant_line, is_booked_as_annuity, has_annuitant, is_set_up) replace (
        (case when is_set_up then 0 * case_change else case_change end)::decimal(18, 4) as case_change,
        (case when is_set_up then 0 * ceded_case_change else ceded_case_change end)::decimal(18, 4) as ceded_case_change
    ),
    case when (is_set_up or leaves) and transaction_date <= {{date}} then case_change end as released,
    case when is_booked_as_annuity and not has_annuitant then claim_id end as unmatched
from named
union all by name
select
    any_value(annuitant_file) as file,
    any_value(annuitant_line) as line,
    min(segment) as segment,
    claim_id,
    accident_date,
    inception_date,
    payment_type,
    min(report_date) as report_date,
    min(currency) as currency,
    min(event_id) as event_id,
    any_value(set_up_date) as transaction_date,
    0::decimal(18, 4) as paid,
    -sum(named.case_change)::decimal(18, 4) as case_change,
    -sum(named.ceded_case_change)::decimal(18, 4) as ceded_case_change,
    sum(named.case_change)::decimal(18, 4) as transferred,
    transferred as released,
    false as leaves
from named
where has_annuitant and not is_set_up and not is_booked_as_annuity
group by claim_id, accident_date, inception_date, payment_type
having sum(named.case_change) <> 0
union all by name
-- A handler may have released the case reserve already. What that last release didn't pay was the annuity's too.
select
    * exclude (is_nil, is_last),
    0::decimal(18, 4) as paid,
    0::decimal(18, 4) as case_change,
    false as leaves
from (
    select
        any_value(annuitant_file) as file,
        any_value(annuitant_line) as line,
        min(segment) as segment,
        claim_id,
        min(accident_date) as accident_date,
        min(inception_date) as inception_date,
        min(report_date) as report_date,
        min(currency) as currency,
        min(event_id) as event_id,
        transaction_date,
        (-sum(case_change) - sum(paid))::decimal(18, 4) as transferred,
        sum(sum(case_change)) over (partition by claim_id) = 0 as is_nil,
        transaction_date = max(transaction_date) over (partition by claim_id) as is_last
    from named
    where has_annuitant and not is_set_up and not is_booked_as_annuity
    group by claim_id, transaction_date
    having sum(case_change) <> 0
)
where is_nil and is_last and transferred > 0
