-- Sorts the doubtful rows of one file into those that are no data and those that are bad.
with doubtful as (
    select
        *,
        list_filter(list_transform(doubt.cells, lambda cell: tidy(cell)), lambda cell: cell <> '') as filled,
        list_transform(filled, lambda cell: number_parts(cell).digits <> '' or is_dash(cell)) as are_figures,
        len(list_filter(are_figures, lambda is_figure: not is_figure)) as texts,
        list_position(list_transform(filled, lambda cell: is_total(cell)), true) as total_at,
        list_filter([{{problems}}], lambda problem: problem is not null) as problems
    from {{typed}}
    where doubt is not null
),
sound as (
    select coalesce(max(line), 0) as last_line, count(*) as counted, sum({{amount}}) as summed
    from {{typed}}
    where doubt is null
)
select
    doubtful.* exclude (filled, are_figures, texts, total_at, problems),
    case
        when len(list_filter(filled, lambda cell: not regexp_full_match(cell, '[-=]{3,}'))) = 0 then 'empty'
        when filled = {{header}} then 'header'
        -- A footnote is prose. A row under another separator, or one that is cut short, is not.
        when line > last_line and len(filled) = 1
            and regexp_matches(filled[1], '[^\d\s[:punct:]]{3}.* |^#| .*[^\d\s[:punct:]]{3}')
            and not regexp_matches(filled[1], '(([;|,]\S| \d+[-./]\d+[-./]\d+).*){2}')
            and not exists (from {{typed}} as other where other.doubt is null and starts_with({{first_text}}, filled[1]))
            -- "Source: census 2021" passes for a period because of its digits. Unlike "Jan 2021", it is marked or long.
            and (({{undated}}) or regexp_matches(filled[1], '^[#*]|^\pL{3,} ?:|(\pL{2,}\PL+){2}\pL{2}'))
            then 'footnote'
        when not ({{undated}}) then 'bad'
        -- A total's label comes before its figures, with at most a group's name beside it. "Total loss" is a remark.
        when total_at is not null and (texts = 1 or texts = 2 and total_at < coalesce(list_position(are_figures, true), 3))
            and not regexp_matches(lower(filled[total_at]), '^total\W*(loss|schaden)') then 'total'
        when line > last_line and texts = 0 and counted > 1
            and abs({{amount}} - summed) < 0.05 then 'total'
        else 'bad'
    end as kind,
    case when doubt.misshapen is null then problems
    else [{'column': null::varchar, value: null::varchar, reason: doubt.misshapen}] end as problems
from doubtful, sound
