-- What one excess-of-loss layer recovers of each claim:
--
--     placed share x min(max(loss - retention, 0), limit)
--
-- A row is a claim's cumulative amounts at one cut. The query runs once for each layer and measure, and adds a column
-- before the layer's annual terms and one after. tasks/reinsurance/layer_sql.py writes the expressions that are filled in.

-- The subject is what the treaties before this layer leave of the claim. It is null in a segment that isn't covered.
with subjects as (
    select *, {{subject}} as subject, {{is_covered}} as is_covered
    from {{claims}}
),
-- A loss is a claim or an event, and may span several rows. The index factor is 1 without an index clause.
losses as (
    select
        *,
        (sum(subject::decimal(28, 8)) over same_loss)::double as loss,
        {{index_factor}} as index_factor
    from subjects
    window same_loss as (partition by {{loss_key}}, cut, subject is null)
),
-- The layer applies to the whole loss, whose rows share the result in proportion to their subjects.
-- Only claims within the layer's period recover.
layered as (
    select
        *,
        greatest(loss - {{retention}} * index_factor, 0) as above_retention,
        least(above_retention, {{limit}} * index_factor) as loss_in_layer,
        {{placed_share}} * coalesce(loss_in_layer * subject / nullif(loss, 0) * is_covered::integer, 0) as in_layer
    from losses
)
select
    * exclude (subject, is_covered, loss, index_factor, above_retention, loss_in_layer, in_layer),
    in_layer as {{result}}_in_layer,
    {{after_annual_terms}} as {{result}}
from layered
