-- Payments that each have the case reserve after them, as payments with the changes of that reserve.
with direction as (
    -- Rows of one day follow each other as the claims' days do, in an extract that has its newest rows first too.
    select case when sum(trend) < 0 then -1 else 1 end as of_lines
    from (
        select sign(arg_max(transaction_date, line) - arg_min(transaction_date, line)) as trend
        from {{rows}}
        group by file, claim_id
    )
),
balances as (
    select
        * exclude (of_lines),
        case when {{empty_is_nil}} then coalesce(case_reserve, 0)
        else last_value(case_reserve ignore nulls) over (claim rows unbounded preceding) end as balance,
        row_number() over claim as turn
    from {{rows}}, direction
    window claim as (partition by {{claim}} order by transaction_date, file, of_lines * line)
),
changes as (
    select
        * exclude (case_reserve, balance, turn),
        (balance - coalesce(lag(balance) over (partition by {{claim}} order by turn), 0))::decimal(18, 4) as change,
        -- The whole claim's reserve is no reserve for expenses or recoveries, so there its change gets a row of its own.
        not {{by_type}} and coalesce(payment_type <> 'indemnity' and change <> 0, false) as is_split
    from balances
)
select * exclude (change, is_split), case when not is_split then change end as case_change
from changes
union all by name
select
    * exclude (change, is_split, ceded_paid, ceded_case_change)
        replace (0::decimal(18, 4) as paid, 'indemnity' as payment_type),
    change as case_change
from changes
where is_split
order by file, line, payment_type
