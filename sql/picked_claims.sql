-- The movements of the claims that layer_claims.sql has picked, in the segments that a layer covers.
select claims.*, can_reach
from {{claims}} as claims
join {{picked}} as picked on picked.id = hash(claim_id)
where transaction_date <= {{date}} and segment in {{spellings}}
