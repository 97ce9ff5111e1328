"""Reads a source: all its files, with its corrections, and with its bad rows refused or set aside."""

import re
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict, dataclass, replace
from decimal import Decimal
from functools import partial
from pathlib import Path

import polars as pl

from ...errors import InputError, counted, some
from ...params.files import LEDGER_COLUMNS, ExtractKeys, FileKeys
from ...schemas.record import Corrections, Notice, RejectedRows
from ...schemas.table import Frame
from ...sql.database import Database
from ...sql.text import Sql, identifier, parquet
from ..source import KeptFile, Source
from .bad_rows import refuse_bad_fixes, refuse_bad_rows, set_aside_notice, unmapped_values
from .corrections import Fix, NamedFix, correction_fields, parse_fixes
from .glossary import Glossary
from .layout import Field, Layout
from .ledger_sides import check_credits
from .left_out import left_out_notices
from .limits import MOST_TRIANGLE_ROWS
from .named_fixes import place_fixes
from .read_file import read_file
from .spelling import NUMERIC
from .typed_file import TypedFile, typed_once

FILES_AT_ONCE = 2
# These keys say which files to read and what to do with their rows, and change no file's typed rows.
NOT_FOR_TYPING = {"path", "query", "control", "corrections", "on_bad_rows", "max_bad_share"}


@dataclass(frozen=True)
class Extract:
    """The typed rows of a source, and the account of how they were read."""

    source: Source[FileKeys]
    files: tuple[Path, ...]  # Parquet files of the good rows
    fields: Mapping[str, Field]
    rows: int  # good and bad, without those that are left out
    set_aside: pl.DataFrame  # the bad rows, with such values as could be read
    notices: list[Notice]
    left_out: Sequence[Path] = ()  # Parquet files of the rows that the settings or a correction leave out
    unread: Sequence[str] = ()  # the headers of the columns that no field reads
    fixes: Sequence[Fix] = ()
    by_month: Sequence[str] = ()  # the fields whose dates name only a month
    empty_files: Sequence[str] = ()  # the names of those that have a header and no rows

    def has(self, name: str) -> bool:
        return name in self.fields and self.fields[name].present

    def notices_with_unread(self) -> list[Notice]:
        """For a source whose amounts are optional, where a misspelt header would count as nil."""
        notices = list(self.notices)
        if self.unread:
            notices.append(
                Notice("column_not_read", f"{self.source.files[0].name}: not read: {', '.join(self.unread)}.")
            )
        return notices

    def amount_set_aside(self, column: str) -> Decimal:
        return Decimal(self.set_aside[column].sum()) if self.set_aside.height else Decimal(0)

    def left_out_totals(self, amount: str | None, db: Database) -> list[tuple[str, int, Decimal]]:
        """The rows that are left out and their sum of `amount`, for each item of the reconciliation."""
        if not self.left_out:
            return []
        total = f"coalesce(sum({identifier(amount)}), 0)" if amount else "0::decimal"
        query = f"select item, count(*), {total} from {parquet(self.left_out)} group by item order by item"
        return [(item, rows, total) for item, rows, total in db.frame(Sql(query)).rows()]

    def rejected(self) -> Frame[RejectedRows]:
        """The rows that were set aside, each with its first problem."""
        if self.set_aside.is_empty():
            return RejectedRows.stack([])
        first = self.set_aside.select("file", "line", pl.col("problems").list.first().struct.unnest())
        return RejectedRows.of(first.with_columns(source=pl.lit(self.source.name)))

    def corrections(self) -> Frame[Corrections]:
        return Corrections.stack(
            {
                "source": self.source.name,
                **asdict(fix),
                "old_value": fix.old,
                "new_value": "(row removed)" if fix.removes else fix.new,
            }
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
    fixes, named_fixes = _read_fixes(layout, db)
    files = _read_files(source.files, layout, fixes, db)
    _refuse_unlike_files(source, list(files.values()))
    if named_fixes and any(file.sound for file in files.values()):
        # Only typed rows can be found by their dates, so the files that these fixes touch are typed again.
        placed = place_fixes(named_fixes, files, layout, db)
        fixes += placed
        touched = [file for file in source.files if any(fix.file == file.name for fix in placed)]
        files |= _read_files(touched, layout, fixes, db)

    typed = list(files.values())
    extract = Extract(
        source=source,
        files=tuple(path for file in typed for path in file.sound),
        fields={field.name: field for file in typed for field in file.fields if field.kind != "filter"},
        rows=sum(file.rows for file in typed),
        set_aside=pl.DataFrame(),
        notices=[*_detected_notices(files), *dict.fromkeys(notice for file in typed for notice in file.notices)],
        left_out=[path for file in typed for path in file.left_out],
        unread=typed[0].unread,
        fixes=fixes,
        by_month=[name for file in typed for name in file.by_month],
        empty_files=[name for name, file in files.items() if not (file.rows or file.left_out)],
    )
    _refuse_idle_scale(source, extract.fields)
    if any(field.name in LEDGER_COLUMNS for field in typed[0].fields):
        extract.notices.extend(check_credits(source, typed, layout.amount))
    extract.notices.extend(left_out_notices(source, extract.left_out, layout.amount, db))
    if not extract.rows and extract.left_out:
        raise InputError(
            f"{source.key}: every row is left out. Correct leave_out or keep_only. {extract.notices[-1].message}"
        )
    if not extract.rows and not may_be_empty:
        raise InputError(
            f"{source.files[0].name} has a header but no rows. Fill it in, or remove it from {source.key}."
        )
    if fixes:
        extract.notices.append(
            Notice("corrections_applied", f"Applied {counted(len(fixes), 'correction')} to {source.name}.")
        )
    if not any(file.bad for file in typed):
        return extract
    doubts = parquet([path for file in typed for path in file.doubts])
    refuse_bad_fixes(fixes, typed[0].fields, doubts, db)
    return with_bad_rows(extract, doubts, layout.amount, db)


def with_bad_rows(extract: Extract, doubts: Sql, amount: str | None, db: Database) -> Extract:
    """Refuses the rows of the `kind` "bad" among these, or sets them aside beside those that the extract has."""
    source = extract.source
    fields = list(extract.fields.values())
    bad = db.row(Sql(f"select count(*) as rows from {doubts} where kind = 'bad'"))["rows"]
    if not bad:
        return extract
    refuse_bad_rows(source, doubts, bad + extract.set_aside.height, extract.rows, fields, db)
    bad_rows = db.frame(Sql(f"select columns(lambda name: name <> 'doubt') from {doubts} where kind = 'bad'"))
    set_aside = pl.concat([extract.set_aside, bad_rows], how="diagonal_relaxed").sort("file", "line")
    notices = [*extract.notices, set_aside_notice(source, bad_rows, amount)]
    if unmapped := unmapped_values(source, doubts, fields, db):
        notices.append(Notice("values_not_mapped", " ".join(unmapped)))
    return replace(extract, set_aside=set_aside, notices=notices)


def read_side_file(
    file: KeptFile,
    source: Source[FileKeys],
    fields: Sequence[Field],
    db: Database,
    may_be_empty: bool = False,
    date_format: str | None = None,
) -> Extract:
    """A small file that goes with a source, under our own column names."""
    keys = FileKeys.model_construct(decimal=source.keys.decimal, date_format={"*": date_format} if date_format else {})
    side_source = Source(source.key, keys, files=(file,), side_files={})
    return read_extract(Layout(side_source, fields), db, may_be_empty)


def _read_files(files: Sequence[KeptFile], layout: Layout, fixes: Sequence[Fix], db: Database) -> dict[str, TypedFile]:
    """The typed files by their names. Of a source of many files, only those that no run has typed so are read."""
    source = layout.source
    glossary = Glossary(db)

    def typed(file: KeptFile) -> TypedFile:
        own_fixes = [fix for fix in fixes if fix.file == file.name]
        read = partial(read_file, file, layout, own_fixes, glossary, db)
        if source.shelf is None or len(source.files) == 1:
            return read()
        identity = {
            "file": [file.name, file.path.name],  # the store's copy is named by its hash
            "keys": [source.key, repr(source.keys.model_dump(exclude=NOT_FOR_TYPING))],
            "layout": [type(layout).__name__, repr(layout.fields), repr(layout.rules)],
            "fixes": [repr(replace(fix, where="", reason="")) for fix in own_fixes],
        }
        return typed_once(source.shelf, identity, read, db)

    with ThreadPoolExecutor(FILES_AT_ONCE) as pool:
        return dict(zip((file.name for file in files), pool.map(typed, files), strict=True))


def _read_fixes(layout: Layout, db: Database) -> tuple[list[Fix], list[NamedFix]]:
    source = layout.source
    if not (isinstance(source.keys, ExtractKeys) and source.keys.corrections):
        return [], []
    file_of_fixes = source.side_files[source.keys.corrections]
    date_format = source.keys.date_format_of(layout.dated_by or "*")
    fields = correction_fields(layout.dated_by)
    fixes = read_side_file(file_of_fixes, source, fields, db, may_be_empty=True, date_format=date_format)
    if fixes.rows == 0:
        return [], []
    if not fixes.has("new_value") and (fixes.frame(db)["action"].fill_null("change") == "change").any():
        raise InputError(f'{file_of_fixes.name}: there is no column "new_value". Add it, with old_value beside it.')
    return parse_fixes(fixes.frame(db), [file.name for file in source.files], layout.dated_by)


def _detected_notices(files: Mapping[str, TypedFile]) -> list[Notice]:
    """Files that differ only in the values that are quoted as examples share a notice."""
    names_by_remarks: dict[str, list[str]] = {}
    for name, file in files.items():
        if file.detected:
            names_by_remarks.setdefault(re.sub('as in "[^"]*"', "", file.detected), []).append(name)
    return [
        Notice("format_detected", f"Detected in {some(names, 2)}: {files[names[0]].detected}.")
        for names in names_by_remarks.values()
    ]


def _refuse_idle_scale(source: Source[FileKeys], fields: Mapping[str, Field]) -> None:
    figures = [field for field in fields.values() if field.present and field.kind in NUMERIC]
    for column in source.keys.scale.keys() - {"*"}:
        if not any(column in (field.name, field.key) for field in figures):
            raise InputError(
                f"{source.key}.scale.{column}: no such figures are read. Name one of "
                f"{', '.join(field.key for field in figures)}."
            )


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
