"""A small file of fixes, applied on top of the untouched extract."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import date

import polars as pl

from ...errors import InputError, report
from ..source import place, shown
from .grid import Grid, as_text
from .layout import Field, header_key, optional
from .spelling import NUMERIC

ROW_IDS = ("claim_id", "policy_id")
ACTIONS = ("change", "remove", "remove_duplicates")


def correction_fields(dated_by: str | None) -> list[Field]:
    """`dated_by` is the column that dates the source's rows. A correction's date is read as that column is."""
    return [
        optional("row", "label"),
        *(optional(name, "text") for name in ("column", "old_value", "new_value", "in_file", *ROW_IDS)),
        Field(dated_by or "date", "date", required=False, filled=False, known_as="date"),
        Field("action", "text", required=False, filled=False, choices=ACTIONS),
        Field("reason", "text"),
    ]


@dataclass(frozen=True)
class Fix:
    """The correction of one cell, or the removal of one row."""

    where: str  # in the file of corrections
    file: str
    line: int
    column: str  # a removal may name a cell too, to be sure of its row
    old: str
    new: str
    reason: str
    removes: bool = False


@dataclass(frozen=True)
class NamedFix:
    """A correction that names its row by an id and a date, and whose file and line have yet to be found."""

    fix: Fix
    files: Sequence[str]  # in which the row may stand
    id_column: str
    row_id: str
    day: date | None
    of_duplicates: bool  # whether it removes the repeats of a row


def parse_fixes(rows: pl.DataFrame, files: Sequence[str], dated_by: str | None) -> tuple[list[Fix], list[NamedFix]]:
    """`rows` are those of the file of corrections, and `files` are the names of the source's files."""
    fixes = []
    named_fixes = []
    problems = []
    for row in rows.iter_rows(named=True):
        where = place(row["file"], row["line"])
        action = row["action"] or "change"
        line = (row["row"] or "").replace(",", "")
        id_column = next((name for name in ROW_IDS if row[name]), None)
        meant_files = _files_meant(row["in_file"], files)
        fix = Fix(
            where=where,
            file=meant_files[0] if meant_files else "",
            line=int(line) if line.isdecimal() else 0,
            column=row["column"] or "",
            old=row["old_value"] or "",
            new=row["new_value"] or "",
            reason=row["reason"],
            removes=action != "change",
        )
        if not meant_files or (line and len(meant_files) > 1):
            problems.append(f"{where}: in_file must name one of the source's files, such as {files[0]}.")
        elif fix.removes and fix.new:
            problems.append(f"{where}: a row that is removed takes no new_value.")
        elif not fix.removes and not fix.column:
            problems.append(f'{where}: name the column to change, or write "remove" under action.')
        elif line and not line.isdecimal():
            problems.append(f"{where}: {shown(line)} is not a line number.")
        elif line and (not fix.column or action == "remove_duplicates"):
            problems.append(
                f'{where}: the next extract may have another row on this line. Write "remove", with a column and its '
                "old_value, or name the row by its id."
            )
        elif line:
            fixes.append(fix)
        elif id_column:
            day = row[dated_by or "date"]
            named_fixes.append(
                NamedFix(fix, meant_files, id_column, row[id_column], day, action == "remove_duplicates")
            )
        else:
            problems.append(f"{where}: name the row, by its line under row, or by its claim_id or policy_id and date.")
    if problems:
        raise InputError(report(problems, "Correct the corrections."))
    return fixes, named_fixes


def _files_meant(in_file: str | None, files: Sequence[str]) -> list[str]:
    """A correction may leave out the file's folders. If it names no file, it could be for any of them."""
    if in_file is None:
        return list(files)
    return [name for name in files if f"/{name}".endswith(f"/{in_file}")]


def field_of(fix: Fix, fields: Sequence[Field], file: str) -> Field:
    """The field that a fix names, by our name or by the file's header."""
    in_file = [field for field in fields if field.index is not None and field.kind != "filter"]
    for field in in_file:
        if header_key(fix.column) in (header_key(field.name), header_key(field.title)):
            return field
    raise InputError(
        f"{fix.where}: {shown(fix.column)} is not a column that is read from {file}. "
        f"Name one of {', '.join(field.title for field in in_file)}."
    )


def texts_on(lines: Collection[int], grid: Grid, fields: Sequence[Field]) -> dict[int, dict[str, str]]:
    """What these lines of a file hold, by line and then by field. A line that doesn't exist is left out."""
    index_of = {field.name: field.index for field in fields if field.index is not None}
    texts: dict[int, dict[str, str]] = {}
    for batch in grid.batches():
        in_batch = [line for line in lines if line in batch.lines]
        if in_batch:
            cells = batch.cells(index_of.values())[[line - batch.lines.start for line in in_batch]]
            by_field = pl.DataFrame({name: as_text(cells[f"c{index}"]) for name, index in index_of.items()})
            texts.update(zip(in_batch, by_field.fill_null("").to_dicts(), strict=True))
        if batch.lines.stop > max(lines):
            break
    return texts


class Corrector:
    """The fixes of one file. Each fix must find its old value in the file."""

    def __init__(self, fixes: Sequence[Fix], grid: Grid, fields: Sequence[Field]) -> None:
        self.new_text: dict[str, dict[int, str]] = {}  # by field and line
        self.removed_lines: list[int] = []
        for fix in fixes:
            if fix.removes:
                if fix.line in self.removed_lines:
                    raise InputError(f"{fix.where}: this row is removed twice. Keep one correction.")
                self.removed_lines.append(fix.line)
                continue
            field = field_of(fix, fields, grid.name)
            new_text_by_line = self.new_text.setdefault(field.name, {})
            if fix.line in new_text_by_line:
                raise InputError(f"{fix.where}: this cell is corrected twice. Keep one correction.")
            new_text_by_line[fix.line] = _marked_if_decimal(fix.new) if field.kind in NUMERIC else fix.new
        _refuse_unmatched([fix for fix in fixes if fix.column], grid, fields)

    def corrected(self, column: pl.Series, field: Field, lines: pl.Series) -> pl.Series:
        """A field's cells on these lines, with the new texts in place of the old."""
        new_text = self.new_text.get(field.name)
        if not new_text or not lines.is_in(list(new_text)).any():
            return column
        texts = as_text(column)
        if field.kind in NUMERIC and column.dtype.is_numeric():
            texts = texts.str.replace(r"^([^e]*)$", "${1}e+0")
        return lines.replace_strict({line: new or None for line, new in new_text.items()}, default=texts)


def _refuse_unmatched(fixes: Sequence[Fix], grid: Grid, fields: Sequence[Field]) -> None:
    if not fixes:
        return
    texts = texts_on({fix.line for fix in fixes}, grid, fields)
    problems = []
    for fix in fixes:
        field = field_of(fix, fields, grid.name)
        cell = f"{fix.where}: {place(fix.file, fix.line, field.title)}"
        if fix.line not in texts:
            problems.append(f"{cell} doesn't exist.")
        elif not is_same_value(texts[fix.line][field.name], fix.old):
            problems.append(f"{cell} holds {shown(texts[fix.line][field.name])}, not {shown(fix.old)}.")
    if problems:
        advice = "The correction no longer matches. Remove it if the extract has been fixed, or update it."
        raise InputError(report(problems, advice))


def _marked_if_decimal(number: str) -> str:
    """A point before anything but three digits is a decimal point in any file, and an exponent marks it so."""
    if re.fullmatch(r"-?\d+\.(\d\d?|\d{4,})", number):
        return number + "e+0"
    return number


def is_same_value(in_file: str, expected: str) -> bool:
    """A spreadsheet shows 100.50 as 100.5, and a date without its midnight."""
    in_file = re.sub(r" 00:00:00(\.0+)?$", "", in_file.strip())
    expected = expected.strip().removesuffix(" 00:00:00")
    try:
        return in_file == expected or float(in_file) == float(expected)
    except ValueError:
        return False
