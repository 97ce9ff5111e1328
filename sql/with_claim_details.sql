-- Movements, with the file and line on which their claims' details stand.
select movements.*, details.file as details_file, details.line as details_line
from ({{rows}}) as movements
left join {{details}} as details using (claim_id)
