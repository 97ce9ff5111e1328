-- A claim's movement is the change in its balances since its last row.
select
    * exclude (case_reserve) replace (
        (paid - lag(paid, 1, 0) over claim)::decimal(18, 4) as paid
    ),
    -- An empty case reserve is nil, so one that was open is released.
    case when case_reserve is not null or lag(case_reserve) over claim is not null
    then (coalesce(case_reserve, 0) - coalesce(lag(case_reserve) over claim, 0))::decimal(18, 4) end as case_change
from {{rows}}
window claim as (partition by {{claim}} order by transaction_date)
order by file, line
