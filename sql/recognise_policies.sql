-- The policies by what becomes of them. One is recognised from the earlier of its bound date and its
-- inception (Art. 17). Days are counted from the valuation date, so that day 1 is the first to be earned.
select
    segments.segment,
    case
        when segments.segment is null then 'ignored'
        when least(bound_date, inception_date) > {{date}} then 'after_valuation_date'
        when expiry_date <= {{date}} then 'expired'
        else 'valued'
    end as item,
    greatest(inception_date - {{date}}, 1) as first_day,
    expiry_date - {{date}} as last_day,
    expiry_date - inception_date + 1 as term,
    due_date - {{date}} as due_day,
    count(*) as rows,
    count(bound_date) as with_bound_date,
    count(premium_due) as with_premium_due,
    sum(written_premium) as written_premium,
    coalesce(sum(premium_due), 0) as premium_due
from {{policies}} as policies
join segments on segments.spelling = policies.segment
group by all
