-- Sorts the doubtful rows of one file into those that are no data and those that are bad.
with doubtful as (
    select
        *,
        list_filter(list_transform(doubt.cells, lambda cell: tidy(cell)), lambda cell: cell <> '') as filled,
        list_filter([{{problems}}], lambda problem: problem is not null) as problems
    from {{typed}}
    where doubt is not null
)
select
    * exclude (filled, problems),
    case
        when len(filled) = 0 then 'empty'
        when filled = {{header}} then 'header'
        when {{undated}} and list_bool_or(list_transform(filled, lambda cell: is_total(cell))) then 'total'
        when {{undated}} and len(filled) = 1 and regexp_matches(filled[1], '[^\d\s[:punct:]]{3}.* |^#| .*[^\d\s[:punct:]]{3}')
            and line > (select coalesce(max(line), 0) from {{typed}} where doubt is null) then 'footnote'
        else 'bad'
    end as kind,
    case when doubt.misshapen is null then problems
    else [{'column': null::varchar, value: null::varchar, reason: doubt.misshapen}] end as problems
from doubtful
