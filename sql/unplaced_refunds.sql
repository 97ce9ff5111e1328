-- For each segment, the negative rows that lower future instalments, though their policy is not known.
select
    segment,
    sum(unplaced_refunds)::bigint as rows,
    min(first_lone_refund).file as file,
    min(first_lone_refund).line as line
from {{terms}}
where unplaced_refunds > 0
group by segment
order by segment
