-- Balances of the case reserve as its changes. Where a claim that is absent is closed, a further row closes it on the
-- first date that lacks it. That row has the file and line of the claim's last balance.
with in_order as (
    select
        *,
        lag(case_reserve) over claim as last_balance,
        lag(next_date) over claim < transaction_date as was_absent,
        lead(transaction_date) over claim as own_next_date
    from {{rows}}
    join dates using (transaction_date)
    window claim as (partition by {{claim}} order by transaction_date)
),
changes as (
    select
        *,
        case_reserve - case when {{absent_is_closed}} and was_absent then 0 else coalesce(last_balance, 0) end as change,
        false as closes_absent
    from in_order
    -- A closed claim that stays in the lists would seem to close anew each time.
    where case_reserve <> 0 or last_balance is null or change <> 0
    union all by name
    select * replace (next_date as transaction_date), -case_reserve as change, true as closes_absent
    from in_order
    where {{absent_is_closed}} and case_reserve <> 0 and next_date < coalesce(own_next_date, 'infinity')
)
select
    file, line, segment, claim_id, accident_date, report_date, transaction_date,
    0::decimal(18, 4) as paid,
    change::decimal(18, 4) as case_change,
    coalesce(payment_type, {{default_type}}) as payment_type,
    currency, event_id, inception_date, closes_absent
from changes
order by file, line, transaction_date
