-- Each word of the bad rows that has this problem, with its number of rows and where it first stands.
with problems as (
    select file, line, unnest(problems, recursive := true)
    from {{doubts}}
    where kind = 'bad'
)
select
    arg_min(tidy(value), (file, line)) as word,
    count(*) as rows,
    min(file) as first_file,
    arg_min(line, (file, line)) as first_line,
    arg_min("column", (file, line)) as title
from problems
where reason = {{reason}}
group by lower(tidy(value))
order by rows desc, word
