-- Every row of the claims' details after the first of its claim, as a bad row.
with repeated as (
    select claim_id, min((file, line)) as first_place
    from {{rows}}
    where claim_id in (select claim_id from {{rows}} group by all having count(*) > 1)
    group by claim_id
)
select
    details.*,
    'bad' as kind,
    [{
        'column': {{title}},
        value: claim_id,
        reason: 'is given twice, first in ' || first_place[1] || ', line ' || format('{:,}', first_place[2])
    }] as problems
from {{rows}} as details
join repeated using (claim_id)
where (file, line) <> first_place
