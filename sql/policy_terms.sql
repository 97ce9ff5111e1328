-- The terms that count for each segment, with its share of their amounts and without tax.
-- Days count from the valuation date. A month has 30.4375 days on average.

-- An expired policy still counts if its premium is not yet due.
with shared as (
    select
        terms.* exclude (segment, instalments),
        shares.segment,
        shares.share,
        shares.share_without_tax,
        shares.by_burning_cost,
        round(term / 30.4375)::integer as months,
        coalesce(terms.instalments, shares.instalments) as instalments,
        greatest(0, last_day - start_day + 1) / term as share_within_boundary
    from {{recognised}} as terms
    join shares on shares.source = terms.segment
    where item = 'valued' or (item = 'expired' and due_day > 0)
),
planned as (
    select
        *,
        -- The days of the future instalments. They are whole months apart if the term divides so, else equal days apart.
        case when instalments is not null and due_day is null then list_filter(
            list_transform(range(instalments), lambda k: case
                when months % instalments = 0 and abs(term - months * 30.4375) < 3
                then ({{date}} + start_day::integer + to_months((k * months // instalments)::integer))::date - {{date}}
                else start_day + round(k * term / instalments)::integer
            end),
            lambda day: day > 0
        ) end as instalment_days,
        -- The premium still to come: as stated, unless it is due already, or else that of the future instalments.
        case
            when has_premium_due and due_day <= 0 then 0
            when has_premium_due then premium_due::double
            else coalesce(written_premium::double * len(instalment_days) / instalments, 0)
        end as to_come,
        -- The premium for cover beyond a contract boundary or a cancellation (Art. 18).
        written_premium::double * (1 - share_within_boundary) as falls_away,
        sign(falls_away) as direction  -- negative for a row that reverses premium
    from shared
)
select
    segment, start_day, last_day, term, due_day,
    greatest(start_day, 1) as first_day,  -- of the cover that is still to run
    list_filter(instalment_days, lambda day: day <= last_day) as instalment_days,
    instalments > 1 as has_plan,
    share_without_tax * written_premium::double as premium,
    -- The claims by the policies' own loss ratios, the premium without such a ratio, and the claims by burning cost.
    case when by_burning_cost then 0 else share_without_tax * rated_claims::double end as rated_claims,
    case when by_burning_cost then 0 else share_without_tax * unrated_premium::double end as unrated_premium,
    case when by_burning_cost then share * expected_claims::double else 0 end as expected_claims,
    ceded_premium::double * share as ceded_premium,
    -- Premium that falls away first lowers what is still to come, and the rest of it is refunded.
    share_without_tax * case
        when direction = 0 then to_come
        else direction * greatest(direction * (to_come - falls_away), 0)
    end as due,
    -- The refund on cover that has ended already is a payable, outside the provisions.
    case
        when item = 'valued'
        then share_without_tax * direction * greatest(abs(falls_away) - greatest(direction * to_come, 0), 0)
        else 0
    end as refund
from planned
