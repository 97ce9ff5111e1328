-- The policies by what becomes of them. One is recognised from the earlier of its bound date and its
-- inception (Art. 17). Days are counted from the valuation date, so that day 1 is the first to be earned.
-- Cover ends early at a contract boundary or a cancellation, and the premium for the rest falls away (Art. 18).
select
    segments.segment,
    case
        when segments.segment is null then 'ignored'
        when least(bound_date, inception_date) > {{date}} then 'after_valuation_date'
        when least(expiry_date, boundary_date, cancellation_date) <= {{date}} then 'expired'
        else 'valued'
    end as item,
    inception_date - {{date}} as start_day,
    least(expiry_date, boundary_date, cancellation_date) - {{date}} as last_day,
    expiry_date - inception_date + 1 as term,
    due_date - {{date}} as due_day,
    instalments::integer as instalments,
    premium_due is not null as has_premium_due,
    count(*) as rows,
    count(bound_date) as with_bound_date,
    sum(written_premium) as written_premium,
    coalesce(sum(premium_due), 0) as premium_due,
    coalesce(sum((loss_ratio * written_premium)::decimal(38, 8)), 0) as rated_claims,
    coalesce(sum(written_premium) filter (loss_ratio is null), 0) as unrated_premium,
    coalesce(sum(expected_claims), 0) as expected_claims,
    count(expected_claims) as with_expected_claims,
    count(loss_ratio) as with_loss_ratio,
    sum(ceded_premium) as ceded_premium
from {{policies}} as policies
join segments on segments.spelling = policies.segment
group by all
