"""Finds the rows that corrections name by a claim's or a policy's id and a date."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import polars as pl

from ...errors import InputError, counted, report, some
from ...sql.database import Database
from ...sql.text import Sql, identifier, literal, parquet
from ..source import place, shown
from .corrections import Fix, NamedFix, field_of, is_same_value, texts_on
from .layout import Layout
from .typed_file import TypedFile


class _Row(NamedTuple):
    file: str
    line: int
    texts: Mapping[str, str]  # by field


def place_fixes(
    named_fixes: Sequence[NamedFix], files: Mapping[str, TypedFile], layout: Layout, db: Database
) -> list[Fix]:
    """The corrections with their files and lines. `files` has the source's typed files, by their names."""
    candidates = _rows_with_their_ids(named_fixes, files, layout, db)
    texts = {}
    for kept in layout.source.files:
        lines = set(candidates.filter(file=kept.name)["line"])
        if lines:
            grid = layout.open(kept, db)
            texts[kept.name] = texts_on(lines, grid, files[kept.name].fields)

    fixes = []
    problems = []
    for named in named_fixes:
        of_fix = candidates.filter(pl.col("file").is_in(named.files), row_id=named.row_id)
        if named.day:
            of_fix = of_fix.filter(day=named.day)
        rows = [_Row(file, line, texts[file][line]) for file, line in of_fix.select("file", "line").rows()]
        if named.fix.column:
            rows = [row for row in rows if _holds_old_value(row, named.fix, files[row.file])]
        problem = _problem_with(named, rows)
        if problem:
            problems.append(f"{named.fix.where}: {problem}")
            continue
        rows_to_fix = rows[1:] if named.of_duplicates else rows
        fixes += [replace(named.fix, file=row.file, line=row.line) for row in rows_to_fix]
    if problems:
        raise InputError(report(problems))
    return fixes


def _rows_with_their_ids(
    named_fixes: Sequence[NamedFix], files: Mapping[str, TypedFile], layout: Layout, db: Database
) -> pl.DataFrame:
    """The `file`, `line`, `row_id` and `day` of every row, good or bad, that has one of the ids."""
    first_file = next(iter(files.values()))
    in_source = {field.name for field in first_file.fields if field.index is not None}
    for named in named_fixes:
        if named.id_column not in in_source:
            raise InputError(
                f"{named.fix.where}: {layout.source.key} has no column {named.id_column}. Name the row by its line."
            )
        if named.day and not layout.dated_by:
            raise InputError(f"{named.fix.where}: the rows of {layout.source.key} have no date. Leave it empty.")
    rows = parquet([path for file in files.values() for path in (*file.sound, *file.doubts)])
    row_id = identifier(named_fixes[0].id_column)
    day = identifier(layout.dated_by) if layout.dated_by else "null::date"
    ids = literal([named.row_id for named in named_fixes])
    return db.frame(
        Sql(f"select file, line, {row_id} as row_id, {day} as day from {rows} where {row_id} in {ids} order by all")
    )


def _holds_old_value(row: _Row, fix: Fix, file: TypedFile) -> bool:
    return is_same_value(row.texts[field_of(fix, file.fields, row.file).name], fix.old)


def _problem_with(named: NamedFix, rows: Sequence[_Row]) -> str | None:
    """A correction must find one row. One that removes duplicates must find several that are alike."""
    wanted = f"{named.id_column} {shown(named.row_id)}"
    if named.day:
        wanted += f" on {named.day}"
    if named.fix.column:
        wanted += f" with {shown(named.fix.old)} as {named.fix.column}"
    if not rows:
        return f"there is no row of {wanted}. Remove the correction if the extract has been fixed, or update it."
    if named.of_duplicates and len(rows) == 1:
        return f"the row of {wanted} has no duplicate. Remove the correction if the extract has been fixed."

    are_alike = all(row.texts == rows[0].texts for row in rows)
    if len(rows) == 1 or (named.of_duplicates and are_alike):
        return None
    places = some([place(row.file, row.line) for row in rows], 3)
    problem = f"there are {counted(len(rows), 'row')} of {wanted} ({places})"
    if are_alike:
        return f'{problem}, all alike. Write "remove_duplicates" under action to keep one, or name one by its line.'
    return f"{problem}. Tell them apart by the date, or by a column and its old_value, or name one by its line."
