-- The claims that could reach a layer, or that may be reserved apart, by the hashes of their ids.
-- `layers` has a row for each spelling of a segment that a layer covers.
with movements as (
    select claims.*, layers.segment as valued_as, lower(event_id) as event, lowest_retention, threshold, by_event
    from {{claims}} as claims
    join layers on layers.spelling = claims.segment
    where transaction_date <= {{date}}
)
-- Neither paid nor incurred is ever above the sum of its rises, which rules most claims out in one pass.
-- A small claim can still reach a layer if it belongs to an event and the layer is per event.
select
    hash(claim_id) as id,
    greatest(
        sum(greatest(paid, 0)), sum(greatest(paid + coalesce(case_change, 0) + coalesce(transferred, 0), 0))
    ) as rises,
    rises > min(lowest_retention) or bool_or(by_event and event_id is not null) as can_reach,
    rises > min(threshold) or bool_or({{event_of_row}} is not null) as may_be_apart
from movements
group by id
having can_reach or may_be_apart
