"""Reads a source: all its files, with its corrections, and with its bad rows refused or set aside."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from decimal import Decimal
from pathlib import Path

import polars as pl

from ...errors import MOST_PROBLEMS_SHOWN, InputError, counted, report
from ...params.sources import ExtractKeys, FileKeys
from ...schemas.record import Corrections, RejectedRows
from ...schemas.table import Frame
from ...sql.database import Database, script
from ...sql.text import Sql, literal, parquet
from ..source import KeptFile, Source, place, shown
from .corrections import CORRECTION_FIELDS, Fix, parse_fixes
from .layout import Field, Layout, header_key
from .limits import MOST_TRIANGLE_ROWS
from .read_file import TypedFile, read_file


@dataclass(frozen=True)
class Extract:
    """The typed rows of a source, and the account of how they were read."""

    source: Source[FileKeys]
    files: tuple[Path, ...]  # Parquet files of the good rows
    fields: Mapping[str, Field]
    rows: int  # good and bad
    set_aside: pl.DataFrame  # the bad rows, with such values as could be read
    notices: list[str]
    unread: Sequence[str] = ()  # the headers of the columns that no field reads
    fixes: Sequence[Fix] = ()

    def has(self, name: str) -> bool:
        return name in self.fields and self.fields[name].present

    def notices_with_unread(self) -> list[str]:
        """For a source whose amounts are optional, where a misspelt header would count as nil."""
        notices = list(self.notices)
        if self.unread:
            notices.append(f"{self.source.files[0].name}: not read: {', '.join(self.unread)}.")
        return notices

    def amount_set_aside(self, column: str) -> Decimal:
        return Decimal(self.set_aside[column].sum()) if self.set_aside.height else Decimal(0)

    def rejected(self) -> Frame[RejectedRows]:
        """The rows that were set aside, each with its first problem."""
        if self.set_aside.is_empty():
            return RejectedRows.stack([])
        first = self.set_aside.select("file", "line", pl.col("problems").list.first().struct.unnest())
        return RejectedRows.of(first.with_columns(source=pl.lit(self.source.name)))

    def corrections(self) -> Frame[Corrections]:
        return Corrections.stack(
            {"source": self.source.name, **asdict(fix), "old_value": fix.old, "new_value": fix.new}
            for fix in self.fixes
        )

    def frame(self, db: Database) -> pl.DataFrame:
        """The good rows of a small source."""
        if self.rows > MOST_TRIANGLE_ROWS:
            raise InputError(
                f"{self.source.key} has {self.rows:,} rows, and the limit for this kind of source is "
                f"{MOST_TRIANGLE_ROWS:,}. Give single movements as sources.claims."
            )
        return db.frame(Sql(f"select * exclude (doubt) from {parquet(self.files)}"))


def read_extract(layout: Layout, db: Database, may_be_empty: bool = False) -> Extract:
    """Reads every file of the layout's source."""
    source = layout.source
    fixes = _read_fixes(source, db)
    files = [read_file(file, layout, fixes, db) for file in source.files]
    _refuse_unlike_files(source, files)
    rows = sum(file.rows for file in files)
    bad = sum(file.bad for file in files)
    if rows == 0 and not may_be_empty:
        raise InputError(
            f"{source.files[0].name} has a header but no rows. Fill it in, or remove it from {source.key}."
        )
    notices = [notice for file in files for notice in file.notices]
    notices += dict.fromkeys(layout.notices)  # each of them once
    if fixes:
        notices.append(f"Applied {counted(len(fixes), 'correction')} to {source.name}.")
    set_aside = pl.DataFrame()
    if bad:
        doubts = parquet([file.doubts for file in files if file.doubts])
        _refuse_bad_fixes(fixes, files[0].fields, doubts, db)
        _refuse_bad_rows(source, doubts, bad, rows, db)
        set_aside = db.frame(Sql(f"select * exclude (doubt) from {doubts} where kind = 'bad' order by file, line"))
        notices.append(_set_aside_notice(source, set_aside, layout.amount))
    return Extract(
        source=source,
        files=tuple(path for file in files for path in file.sound),
        fields={field.name: field for file in files for field in file.fields},
        rows=rows,
        set_aside=set_aside,
        notices=notices,
        unread=files[0].unread,
        fixes=fixes,
    )


def read_side_file(
    file: KeptFile, source: Source[FileKeys], fields: Sequence[Field], db: Database, may_be_empty: bool = False
) -> Extract:
    """A small file that goes with a source, under our own column names."""
    keys = FileKeys.model_construct(decimal=source.keys.decimal)
    side_source = Source(source.key, keys, files=(file,), side_files={})
    return read_extract(Layout(side_source, fields), db, may_be_empty)


def _read_fixes(source: Source[FileKeys], db: Database) -> list[Fix]:
    if not (isinstance(source.keys, ExtractKeys) and source.keys.corrections):
        return []
    file_of_fixes = source.side_files[source.keys.corrections]
    fixes = read_side_file(file_of_fixes, source, CORRECTION_FIELDS, db, may_be_empty=True)
    if fixes.rows == 0:
        return []
    return parse_fixes(fixes.frame(db), [file.name for file in source.files])


def _refuse_unlike_files(source: Source[FileKeys], files: Sequence[TypedFile]) -> None:
    """A column that only some files have would count as nil in the others."""
    first_file_with: dict[str, str] = {}
    for kept, file in zip(source.files, files, strict=True):
        for field in file.fields:
            if field.present:
                first_file_with.setdefault(field.name, kept.name)
    for kept, file in zip(source.files, files, strict=True):
        for field in file.fields:
            if not field.present and field.name in first_file_with:
                raise InputError(
                    f'{kept.name} has no column "{field.name}", though {first_file_with[field.name]} '
                    "has. Give every file of a source the same columns."
                )


def _refuse_bad_fixes(fixes: Sequence[Fix], fields: Sequence[Field], doubts: Sql, db: Database) -> None:
    """A row that someone took the trouble to correct is never set aside for that correction."""
    if not fixes:
        return
    titles = {header_key(name): field.title for field in fields for name in (field.name, field.title)}
    fix_by_cell = {(fix.file, fix.line, titles.get(header_key(fix.column))): fix for fix in fixes}
    corrected_lines = literal([fix.line for fix in fixes])
    bad_cells = db.frame(
        Sql(
            f"select file, line, unnest(problems, recursive := true) from {doubts} "
            f"where kind = 'bad' and line in {corrected_lines} order by all"
        )
    )
    problems = []
    for file, line, column, reason in bad_cells.select("file", "line", "column", "reason").rows():
        fix = fix_by_cell.get((file, line, column))
        if fix is not None:
            problems.append(f"{fix.where}: the new value {shown(fix.new)} {reason}.")
    if problems:
        raise InputError(report(problems, "Correct it, and spell it as the extract spells its values."))


def _refuse_bad_rows(source: Source[FileKeys], doubts: Sql, bad: int, rows: int, db: Database) -> None:
    """Refuses the bad rows, unless the settings let so many be set aside."""
    keys = source.keys
    if not isinstance(keys, ExtractKeys):
        advice = "Fix the rows."
    elif keys.on_bad_rows == "refuse":
        advice = f'Fix the rows, or set on_bad_rows = "set_aside" in {source.key} to value without them.'
    elif bad > keys.max_bad_share * rows:
        advice = (
            f"{bad:,} of {counted(rows, 'row')} are bad, which is more than {source.key}.max_bad_share "
            f"({keys.max_bad_share:g}) lets be set aside. Fix the rows, or raise it."
        )
    else:
        return

    problems = db.frame(script("list_problems", doubts=doubts, most=MOST_PROBLEMS_SHOWN))
    sentences = []
    for file, line, column, value, reason in problems.select("file", "line", "column", "value", "reason").rows():
        sentence = f"{place(file, line, column)}: {_subject(value)} {reason}".rstrip(".?")
        last_mark = "?" if reason.endswith("?") else "."
        sentences.append(sentence + last_mark)
    raise InputError(report(sentences, advice, total=problems["total"][0]))


def _subject(value: str | None) -> str:
    """What a complaint is about. A problem without a value concerns the whole row."""
    if value is None:
        return "the row"
    if not value.strip():
        return "the cell"
    return shown(value)


def _set_aside_notice(source: Source[FileKeys], set_aside: pl.DataFrame, amount: str | None) -> str:
    notice = f"Set aside {counted(set_aside.height, 'bad row')} of {source.name}"
    if amount:
        notice += f", with {set_aside[amount].sum():,.2f} of {amount}"
        unreadable = set_aside[amount].null_count()
        if unreadable:
            notice += f" and {counted(unreadable, 'amount')} that can't be read"
    return f"{notice}. `bestimate show rejected_rows` lists them."
