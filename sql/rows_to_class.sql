-- The rows of the table `listed`, with every column that decides a row's part, even if their source has no such column.
(
    select *, {{segment}} as segment from listed
    union all by name
    select
        null::varchar as claim_id,
        null::varchar as event_id,
        null::varchar as payment_type,
        null::decimal(18, 4) as case_change,
        null::decimal(18, 4) as transferred
    where false
)
