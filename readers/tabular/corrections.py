"""A small file of fixes, applied on top of the untouched extract."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from ...errors import InputError, report
from ...sql.database import Database
from ...sql.text import Sql, joined, literal
from ..source import place, shown
from .grid import Grid, RowBatch
from .layout import Field, header_key, optional

CORRECTION_FIELDS = (
    Field("row", "label"),
    Field("column", "text"),
    Field("old_value", "text", filled=False),
    Field("new_value", "text", filled=False),
    Field("reason", "text"),
    optional("in_file", "text"),
)


@dataclass(frozen=True)
class Fix:
    """The correction of one cell."""

    where: str  # in the file of corrections
    file: str
    line: int
    column: str
    old: str
    new: str
    reason: str


def parse_fixes(rows: pl.DataFrame, files: Sequence[str]) -> list[Fix]:
    """`rows` are those of the file of corrections, and `files` are the names of the source's files."""
    fixes = []
    problems = []
    for row in rows.iter_rows(named=True):
        where = place(row["file"], row["line"])
        line = row["row"].replace(",", "")
        meant_files = _files_meant(row["in_file"], files)
        if not line.isdecimal():
            problems.append(f"{where}: {shown(line)} is not a line number.")
        elif len(meant_files) != 1:
            problems.append(f"{where}: in_file must name one of the source's files, such as {files[0]}.")
        else:
            fixes.append(
                Fix(
                    where=where,
                    file=meant_files[0],
                    line=int(line),
                    column=row["column"],
                    old=row["old_value"] or "",
                    new=row["new_value"] or "",
                    reason=row["reason"],
                )
            )
    if problems:
        raise InputError(report(problems, "Correct the corrections."))
    return fixes


def _files_meant(in_file: str | None, files: Sequence[str]) -> list[str]:
    """A correction may leave out the file's folders. If it names no file, it could be for any of them."""
    if in_file is None:
        return list(files)
    return [name for name in files if f"/{name}".endswith(f"/{in_file}")]


class Corrector:
    """The fixes of one file. Each fix must find its old value in the file."""

    def __init__(self, fixes: Sequence[Fix], grid: Grid, fields: Sequence[Field]) -> None:
        self.new_text: dict[str, dict[int, str]] = {}  # by field and line
        self._field_of: dict[Fix, Field] = {}
        self._text_in_file: dict[Fix, str] = {}

        in_file = [field for field in fields if field.index is not None]
        by_title = {header_key(name): field for field in in_file for name in (field.name, field.title)}
        for fix in fixes:
            if fix.file != grid.name:
                continue
            field = by_title.get(header_key(fix.column))
            if field is None:
                raise InputError(
                    f"{fix.where}: {shown(fix.column)} is not a column that is read from {grid.name}. "
                    f"Name one of {', '.join(field.title for field in in_file)}."
                )
            new_text_by_line = self.new_text.setdefault(field.name, {})
            if fix.line in new_text_by_line:
                raise InputError(f"{fix.where}: this cell is corrected twice. Keep one correction.")
            new_text_by_line[fix.line] = fix.new
            self._field_of[fix] = field

    def touches(self, batch: RowBatch) -> bool:
        return any(fix.line in batch.lines for fix in self._field_of)

    def look_up(self, batch: RowBatch, db: Database) -> None:
        """Notes what the batch holds in the cells that are corrected."""
        column_of = {fix: f"c{field.index}" for fix, field in self._field_of.items() if fix.line in batch.lines}
        if not column_of:
            return
        columns = joined(sorted(set(column_of.values())))
        lines = literal([fix.line for fix in column_of])
        rows = db.frame(Sql(f"select line, {columns} from ({batch.query}) where line in {lines}"))
        by_line = {row["line"]: row for row in rows.iter_rows(named=True)}
        for fix, column in column_of.items():
            self._text_in_file[fix] = by_line[fix.line][column]

    def check_matched(self) -> None:
        """Once every batch has been looked up, refuses the fixes that didn't find their old value."""
        problems = []
        for fix, field in self._field_of.items():
            cell = f"{fix.where}: {place(fix.file, fix.line, field.title)}"
            if fix not in self._text_in_file:
                problems.append(f"{cell} doesn't exist.")
            elif not _is_same_value(self._text_in_file[fix], fix.old):
                problems.append(f"{cell} holds {shown(self._text_in_file[fix])}, not {shown(fix.old)}.")
        if problems:
            advice = "The correction no longer matches. Remove it if the extract has been fixed, or update it."
            raise InputError(report(problems, advice))


def _is_same_value(in_file: str, expected: str) -> bool:
    """A spreadsheet shows 100.50 as 100.5, and a date without its midnight."""
    in_file = in_file.strip().removesuffix(" 00:00:00")
    expected = expected.strip().removesuffix(" 00:00:00")
    try:
        return in_file == expected or float(in_file) == float(expected)
    except ValueError:
        return False
