-- The first problems by line, with the first of each kind ahead of any repeats, and how many there are.
with problems as (
    from (select file, line, unnest(problems, recursive := true) from {{doubts}} where kind = 'bad')
    where reason not in {{left_out}}
),
kinds as (
    select unnest(arg_min(problems, (file, line), {{most}})) as problem, count(*) as alike
    from problems
    group by "column", reason
),
ranked as (
    select unnest(problem), alike
    from kinds
),
shown as (
    select *, (select count(*) from problems) as total
    from ranked
    order by row_number() over (partition by "column", reason order by file, line), file, line, "column"
    limit {{most}}
)
select * from shown order by file, line, "column"
