-- Source rows, with what their file, or that of their claim's details, said before any correction.
with fixes as (
    select file, line, string_agg("column" || ' was "' || old_value || '": ' || reason, '; ' order by "column") as note
    from {{corrections}}
    group by all
)
select source_rows.*, nullif(concat_ws('; ', own.note, of_claim.note), '') as note
from ({{rows}}) as source_rows
left join fixes as own on own.file = source_rows.file and own.line = source_rows.line
left join fixes as of_claim on of_claim.file = {{details_file}} and of_claim.line = {{details_line}}
