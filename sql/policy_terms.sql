-- The terms that count for each segment, with its share of their amounts and without tax.
-- `kept` is the share of a term that lies within its boundary.
with shared as (
    select
        terms.* exclude (segment, instalments),
        shares.segment,
        shares.weight,
        shares.share,
        coalesce(terms.instalments, shares.instalments) as instalments,
        greatest(0, last_day - start_day + 1) / term as kept
    from {{recognised}} as terms
    join shares on shares.source = terms.segment
    where item = 'valued' or item = 'expired' and due_day > 0
),
planned as (
    select
        *,
        case when instalments is not null and due_day is null then list_filter(
            list_transform(range(instalments), lambda k: start_day + round(k * term / instalments)::integer),
            lambda day: day > 0
        ) end as instalment_days,
        case
            when has_premium_due then case when due_day <= 0 then 0 else premium_due::double end
            else coalesce(written_premium::double * len(instalment_days) / instalments, 0)
        end as to_come,
        case when item = 'valued' then written_premium::double * (1 - kept) else 0 end as falls_away
    from shared
)
select
    segment, start_day, last_day, term, due_day,
    greatest(start_day, 1) as first_day,
    list_filter(instalment_days, lambda day: day <= last_day) as instalment_days,
    instalments > 1 as has_plan,
    weight * written_premium::double as premium,
    weight * rated_claims::double as rated_claims,
    weight * unrated_premium::double as unrated_premium,
    expected_claims::double * share as expected_claims,
    ceded_premium::double * share as ceded_premium,
    weight * case when falls_away > 0 then greatest(to_come - falls_away, 0) else to_come end as due,
    weight * case when falls_away > 0 then greatest(falls_away - greatest(to_come, 0), 0) else 0 end as refund
from planned
