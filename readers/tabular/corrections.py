"""A small file of fixes, applied on top of the untouched extract."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from ...errors import InputError, report
from ...sql.database import Database
from ...sql.text import Sql, joined, literal
from ..source import place, shown
from .grid import Grid, Part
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
    where: str  # in the file of corrections
    file: str
    line: int
    column: str
    old: str
    new: str
    reason: str


def parse_fixes(rows: pl.DataFrame, files: Sequence[str]) -> list[Fix]:
    fixes, problems = [], []
    for row in rows.iter_rows(named=True):
        where, line = place(row["file"], row["line"]), row["row"].replace(",", "")
        named = [name for name in files if f"/{name}".endswith(f"/{row['in_file']}") or row["in_file"] is None]
        if not line.isdecimal():
            problems.append(f"{where}: {shown(line)} is not a line number.")
        elif len(named) != 1:
            problems.append(f"{where}: in_file must name one of the source's files, such as {files[0]}.")
        else:
            values = (row["old_value"] or "", row["new_value"] or "")
            fixes.append(Fix(where, named[0], int(line), row["column"], *values, row["reason"]))
    if problems:
        raise InputError(report(problems, "Correct the corrections."))
    return fixes


class Corrector:
    """The fixes of one file. Each must find its old value there."""

    def __init__(self, fixes: Sequence[Fix], grid: Grid, fields: Sequence[Field]) -> None:
        in_file = [ours for ours in fields if ours.index is not None]
        by_title = {header_key(name): ours for ours in in_file for name in (ours.name, ours.title)}
        self._fixes: list[tuple[Fix, Field]] = []
        self._found: dict[Fix, str] = {}
        self.new_text: dict[str, dict[int, str]] = {}
        for fix in fixes:
            if fix.file != grid.name:
                continue
            if (ours := by_title.get(header_key(fix.column))) is None:
                raise InputError(
                    f"{fix.where}: {shown(fix.column)} is not a column that is read from {grid.name}. "
                    f"Name one of {', '.join(ours.title for ours in in_file)}."
                )
            if fix.line in self.new_text.setdefault(ours.name, {}):
                raise InputError(f"{fix.where}: this cell is corrected twice. Keep one correction.")
            self.new_text[ours.name][fix.line] = fix.new
            self._fixes.append((fix, ours))

    def touches(self, part: Part) -> bool:
        return any(fix.line in part.lines for fix, _ in self._fixes)

    def look_up(self, part: Part, db: Database) -> None:
        if here := [(fix, ours) for fix, ours in self._fixes if fix.line in part.lines]:
            columns = joined(sorted({f"c{ours.index}" for _, ours in here}))
            lines = literal([fix.line for fix, _ in here])
            found = db.frame(Sql(f"select line, {columns} from ({part.query}) where line in {lines}"))
            rows = {row["line"]: row for row in found.iter_rows(named=True)}
            self._found |= {fix: rows[fix.line][f"c{ours.index}"] for fix, ours in here}

    def check_matched(self) -> None:
        stale = [
            f"{fix.where}: {place(fix.file, fix.line, ours.title)} "
            + (f"holds {shown(self._found[fix])}, not {shown(fix.old)}." if fix in self._found else "doesn't exist.")
            for fix, ours in self._fixes
            if fix not in self._found or not _same(self._found[fix], fix.old)
        ]
        if stale:
            advice = "The correction no longer matches. Remove it if the extract has been fixed, or update it."
            raise InputError(report(stale, advice))


def _same(found: str, expected: str) -> bool:
    """A spreadsheet shows 100.50 as 100.5, and a date without its midnight."""
    found, expected = (text.strip().removesuffix(" 00:00:00") for text in (found, expected))
    try:
        return found == expected or float(found) == float(expected)
    except ValueError:
        return False
