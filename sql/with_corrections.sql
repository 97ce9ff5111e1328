-- Source rows, with what their file said before any correction.
with fixes as (
    select file, line, string_agg("column" || ' was "' || old_value || '": ' || reason, '; ' order by "column") as note
    from {{corrections}}
    group by all
)
select source_rows.*, note
from ({{rows}}) as source_rows
left join fixes using (file, line)
order by development, file, line
