-- What has left the ordinary claims between two tables of claim_classes.sql. A claim leaves with the amounts that the
-- opening version held for it. One that comes back brings today's, since its part has followed it until now.
select
    segment,
    origin,
    sum(opening.paid - case when today.is_apart then today.earlier_paid else today.paid end)::double as paid,
    sum(
        opening.case_reserve - case when today.is_apart then today.earlier_case_reserve else today.case_reserve end
    )::double as case_reserve
from {{opening}} as opening
join {{today}} as today using (segment, claim, origin)
where today.is_apart or opening.is_apart
group by all
