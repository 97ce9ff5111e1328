-- Each segment's claims that moved most in a period, by their payments and by their incurred amounts.
-- New claims would crowd out those of the origins that had ended before the period, so the largest of these stay too.
-- A row without a claim_id is a claim of its own. A case reserve that goes to an annuity is no release.
with in_period as not materialized (
    select
        segments.segment,
        claim_id,
        case when claim_id is null then file else '' end as own_file,
        case when claim_id is null then line else 0 end as own_line,
        file,
        line,
        (month_number(origin_date) + {{shift}}) // months as origin,
        origin < ({{first_month}} + {{shift}}) // months as had_ended,
        paid,
        case_change + {{transferred}} as case_change
    from {{claims}} as claims
    join segments on segments.spelling = claims.segment
    where transaction_date > {{since}} and transaction_date <= {{date}} and segments.segment is not null
),
by_claim as materialized (
    select
        segment,
        claim_id,
        own_file,
        own_line,
        bool_and(had_ended) as had_ended,
        sum(paid) as paid,
        case when segment in {{with_case_reserves}} then sum(paid) + coalesce(sum(case_change), 0) end as incurred
    from in_period
    group by segment, claim_id, own_file, own_line
),
by_measure as (
    select *, 'paid' as measure, paid as movement from by_claim
    union all
    select *, 'incurred' as measure, incurred as movement from by_claim
),
largest as (
    select
        *,
        row_number() over (partition by segment, measure order by abs(movement) desc, claim_id, own_file, own_line) as rank,
        row_number() over (
            partition by segment, measure, had_ended order by abs(movement) desc, claim_id, own_file, own_line
        ) as rank_among_alike
    from by_measure
    where movement <> 0
    qualify rank <= {{most}} or (had_ended and rank_among_alike <= {{most}})
)
select
    largest.segment,
    measure,
    rank,
    largest.claim_id,
    origin,
    largest.paid::double as paid,
    incurred::double as incurred,
    file,
    line
from largest
join in_period
    on in_period.segment = largest.segment
    and in_period.claim_id is not distinct from largest.claim_id
    and in_period.own_file = largest.own_file
    and in_period.own_line = largest.own_line
qualify 1 = row_number() over (
    partition by largest.segment, measure, rank
    order by abs(in_period.paid + if(measure = 'incurred', coalesce(case_change, 0), 0)) desc, file, line
)
order by all
