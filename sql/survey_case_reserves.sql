-- What shows whether a claim that is absent on a date is closed, or only unchanged.
with in_order as (
    select
        case_reserve,
        transaction_date,
        lag(case_reserve) over claim as balance_before,
        lead(transaction_date) over claim as own_next_date
    from {{rows}}
    window claim as (partition by {{claim}} order by transaction_date)
)
select
    count(*) as balances,
    count(*) filter (case_reserve = 0) as nil,
    count(*) filter (case_reserve <> 0 and case_reserve = balance_before) as unchanged,
    count(*) filter (case_reserve <> 0 and next_date < coalesce(own_next_date, 'infinity')) as absences,
    bool_and(transaction_date = last_day(transaction_date)) as at_month_ends
from in_order
join dates using (transaction_date)
