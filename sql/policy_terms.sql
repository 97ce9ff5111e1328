-- The terms that count for each segment, with its share of their amounts and without tax.
-- `kept` is the share of a term that lies within its boundary.
with shared as (
    select
        terms.* exclude (segment, instalments),
        shares.segment,
        shares.weight,
        shares.share,
        shares.by_burning_cost,
        round(term / 30.4375)::integer as months,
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
            list_transform(range(instalments), lambda k: case
                when months % instalments = 0 and abs(term - months * 30.4375) < 3
                then ({{date}} + start_day::integer + to_months((k * months // instalments)::integer))::date - {{date}}
                else start_day + round(k * term / instalments)::integer
            end),
            lambda day: day > 0
        ) end as instalment_days,
        case
            when has_premium_due then case when due_day <= 0 then 0 else premium_due::double end
            else coalesce(written_premium::double * len(instalment_days) / instalments, 0)
        end as to_come,
        written_premium::double * (1 - kept) as falls_away,
        sign(falls_away) as way
    from shared
)
select
    segment, start_day, last_day, term, due_day,
    greatest(start_day, 1) as first_day,
    list_filter(instalment_days, lambda day: day <= last_day) as instalment_days,
    instalments > 1 as has_plan,
    weight * written_premium::double as premium,
    case when by_burning_cost then 0 else weight * rated_claims::double end as rated_claims,
    case when by_burning_cost then 0 else weight * unrated_premium::double end as unrated_premium,
    case when by_burning_cost then share * expected_claims::double else 0 end as expected_claims,
    ceded_premium::double * share as ceded_premium,
    weight * case when way = 0 then to_come else way * greatest(way * (to_come - falls_away), 0) end as due,
    -- The refund on cover that has ended already is a payable.
    (item = 'valued')::integer * weight * way * greatest(abs(falls_away) - greatest(way * to_come, 0), 0) as refund
from planned
