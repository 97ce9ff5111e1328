-- The claims' movements by month of accident and booking, by the part that they are reserved in, and by type.
-- Where no segment needs single months, a longer span of accidents is one sum, and its earliest month stands for it.
-- `segments` has a row for each spelling in the extract; that of an ignored segment has no name.
-- A movement is new if its claim was reported in the same twelve months, counted back from the valuation date.
with by_spelling as (
    select
        segment as spelling,
        {{part}} as part,
        month_number(min(origin_date))::integer as accident_month,
        month_number(transaction_date)::integer as booking_month,
        {{is_new}} as is_new,
        payment_type,
        case_change is not null as has_case_change,
        count(*) - count(transferred) as rows,  -- a transfer to an annuity is no row of the extract
        sum(paid) as paid,
        sum(case_change) as case_change,
        sum(transferred) as transferred,
        sum({{moved}}) as moved,
        month_number(max(origin_date))::integer as last_accident_month,
        count_if(paid <> 0) as payments,
        max(abs(paid)) as largest_paid,
        max(case_change) as largest_case_change,
        min(transaction_date) as first_booked,
        max(transaction_date) as last_booked
    from {{claims}}
    group by 1, 2, 4, 5, 6, 7, {{origin_span}}
)
select segments.segment, months, by_spelling.* exclude (spelling)
from by_spelling
join segments using (spelling)
