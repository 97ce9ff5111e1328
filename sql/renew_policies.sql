-- The policies that renew tacitly and can no longer be ended by notice, unless the extract has their renewal.
with ending as (
    select policies.*, notice.segment as valued_as
    from {{policies}} as policies
    join notice on notice.spelling = policies.segment
    where expiry_date between {{date}} and {{date}} + notice_days
        and inception_date <= {{date}} and cancellation_date is null
)
select
    valued_as as segment,
    expiry_date + 1 - {{date}} as start_day,
    (expiry_date + 1 + interval 1 year)::date - 1 - {{date}} as last_day,
    -- An endorsement covers a part of the year, and a long policy several.
    sum((written_premium / case when expiry_date - inception_date in (364, 365) then 1
        else (expiry_date - inception_date + 1) / 365.25 end)::decimal(38, 8)) as written_premium,
    -- Per unit of premium: the claims by the policies' own loss ratios, and the premium that has no such ratio.
    coalesce(sum((loss_ratio * ending.written_premium)::decimal(38, 8)) / nullif(sum(ending.written_premium), 0), 0) as rated_share,
    coalesce(sum(ending.written_premium * (loss_ratio is null)::integer) / nullif(sum(ending.written_premium), 0), 1) as unrated_share,
    count(*) as rows,
    count(policy_id) as with_id
from ending
-- A short policy doesn't renew, though an endorsement of a yearly one does. Without an id, a negative row is one.
where (expiry_date - inception_date >= 360 or policy_id is null and ending.written_premium < 0 or exists (
    from ending as whole
    where whole.policy_id = ending.policy_id and whole.expiry_date = ending.expiry_date
        and whole.expiry_date - whole.inception_date >= 360
)) and not exists (
    -- The extract already has the renewal.
    from {{policies}} as later
    where later.policy_id = ending.policy_id and later.segment = ending.segment
        and later.inception_date > ending.expiry_date and least(later.bound_date, later.inception_date) <= {{date}}
)
group by all
order by all
