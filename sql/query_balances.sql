-- Claims whose balances would mislead: one that goes on in another segment would count twice, and one that is
-- missing from the last snapshot keeps its reserve.
with spans as (
    select
        claim_id,
        lower(tidy(segment)) as segment,
        min(accident_date) as accident_date,
        min(transaction_date) as first_day,
        max(transaction_date) as last_day,
        arg_min(paid, transaction_date) as first_paid,
        arg_max(paid, transaction_date) as last_paid,
        arg_max_null(case_reserve, transaction_date) > 0 as is_open,
        arg_min((file, line), transaction_date) as place
    from {{rows}}
    group by all
),
moved as (
    select later.claim_id, later.place
    from spans as earlier
    join spans as later using (claim_id, accident_date)
    where later.first_day > earlier.last_day
        and (earlier.is_open or earlier.last_paid > 0 and later.first_paid >= earlier.last_paid)
),
open_claims as (
    select claim_id, last_day < (select max(last_day) from spans) as is_behind from spans where is_open
)
select
    (select min(place) from moved) as moved_at,
    (select arg_min(claim_id, place) from moved) as moved,
    count(*) filter (is_behind) as behind,
    min(claim_id) filter (is_behind) as behind_example,
    -- Rows that are written only when something changes have dates of their own.
    (select bool_and(day(last_day + 1) = 1) from spans) as are_snapshots
from open_claims
