-- A block of a CSV file as text. One column more than the header has shows a row that is too long,
-- and an empty field is told from a missing one by a null marker that no file holds.
select
    ordinality + {{first_line}} - 1 as line,
    case
        when {{beyond}} is not null
            then 'has more than the header''s ' || {{header_width}} || '; is a separator not in quotes?'
        when {{last}} is null then 'has fewer than the header''s ' || {{header_width}}
    end as misshapen,
    {{cells}}
from read_csv(
    {{path}}, auto_detect = false, header = false, hive_partitioning = false,
    delim = {{separator}}, quote = '"', escape = '"', new_line = '\n', nullstr = chr(1) || 'null' || chr(1),
    columns = { {{declared}} }, null_padding = true, strict_mode = false, parallel = false, buffer_size = 4000000
) with ordinality
