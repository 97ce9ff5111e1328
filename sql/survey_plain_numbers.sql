-- What survey_numbers.sql gives, if every value is a bare number that can be read in one way only.
-- Any other leaves a row whose `fits` is null.
select
    field,
    case
        when regexp_full_match(text, '-?\d+((\.\d+)?e\+0)?') then ['any']
        when regexp_full_match(text, '-?\d+\.(\d\d?|\d{4,})|-?(0|\d{4,})\.\d{3}') then ['.']
    end as fits,
    false as differs,
    null::boolean as swappable,
    '' as trait,
    sum(cells)::bigint as cells,
    min(line) as line,
    arg_min(text, line) as text
from cells
group by all
