"""The rows of the sources that one version has and another lacks, wherever in their files they stand."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import polars as pl

from ..params.dotted import flattened
from ..params.load import decode
from ..sql.database import Database, script
from ..sql.text import Sql, identifier, joined, parquet
from ..store.records import SourceFile
from ..store.versions import intact
from .stored import Stored

# The tables whose rows come straight from a source, and the amounts that each is summed by.
SOURCE_TABLES = {
    "claims": ("paid", "case_change"),
    "claim_details": (),
    "policies": ("written_premium",),
    "triangle_cells": ("value",),
    "premiums": ("earned_premium",),
    "curve": ("rate",),
}
PLACE_COLUMNS = ("file", "line", "column")
# The settings that name a source whose rows no such table holds. Those sources are compared as text.
SMALL_SOURCE = re.compile(
    r"(sources\.(annuities|mortality\..*|opening|booked|qrt_history)|segments\..*\.inflation)\.path"
)
ROWS_SHOWN = 20


class ChangeTotal(NamedTuple):
    change: str  # "added" or "removed"
    rows: int
    amounts: dict[str, Decimal | float]  # by column. One that these rows leave empty has no entry


@dataclass(frozen=True)
class ChangedRows:
    table: str
    totals: list[ChangeTotal]
    first_rows: pl.DataFrame


def changed_rows(before: Stored, after: Stored, db: Database) -> list[ChangedRows]:
    """An entry for each source table in which a row was added or removed."""
    changes = [_changed_rows_of(table, before, after, db) for table in SOURCE_TABLES]
    return [change for change in changes if change is not None]


def _changed_rows_of(table: str, before: Stored, after: Stored, db: Database) -> ChangedRows | None:
    entries = [version.manifest["tables"][table] for version in (after, before) if version.has(table)]
    if not entries:
        return None
    if len(entries) == 2 and entries[0]["files"] == entries[1]["files"]:
        return None
    shared_columns = [name for name in entries[0]["columns"] if all(name in entry["columns"] for entry in entries)]
    compared_columns = [name for name in shared_columns if name not in PLACE_COLUMNS]
    has_places = "line" in shared_columns

    query = script(
        "changed_rows",
        columns=joined(map(identifier, compared_columns)),
        before=_rows_of(table, before, other=after, has_places=has_places),
        after=_rows_of(table, after, other=before, has_places=has_places),
    )
    path, count = db.write(query)
    if not count:
        return None

    changed = parquet([path])
    leading_columns = joined(map(identifier, compared_columns[:2]))
    first_rows = db.frame(Sql(f"from {changed} order by file, line, {leading_columns}, change desc limit {ROWS_SHOWN}"))
    filled_columns = [column.name for column in first_rows if column.null_count() < first_rows.height]
    return ChangedRows(
        table=table,
        totals=_totals(changed, SOURCE_TABLES[table], db),
        first_rows=first_rows[filled_columns],
    )


def _totals(changed: Sql, amount_columns: Sequence[str], db: Database) -> list[ChangeTotal]:
    sums = joined(["count(*) as rows", *(f"sum({column}) as {column}" for column in amount_columns)])
    totals = []
    for row in db.frame(Sql(f"select change, {sums} from {changed} group by all order by all")).to_dicts():
        amounts = {column: row[column] for column in amount_columns if row[column] is not None}
        totals.append(ChangeTotal(row["change"], row["rows"], amounts))
    return totals


def _rows_of(table: str, version: Stored, other: Stored, has_places: bool) -> Sql:
    """The version's rows, with `file` and `line`. A version that lacks the table has the other's columns, no rows."""
    columns = "*" if has_places else "*, null::varchar as file, null::bigint as line"
    if version.has(table):
        return Sql(f"(select {columns} from {version.rows(table)})")
    return Sql(f"(select {columns} from {other.rows(table)} where false)")


def changed_lines(before: Stored, after: Stored) -> pl.DataFrame:
    """The lines of text that were removed from the small sources, and then those that were added."""
    old = _lines_of_small_sources(before)
    new = _lines_of_small_sources(after)
    identity = ["key", "text", "repeat"]
    removed = old.join(new, on=identity, how="anti", maintain_order="left").with_columns(change=pl.lit("removed"))
    added = new.join(old, on=identity, how="anti", maintain_order="left").with_columns(change=pl.lit("added"))
    return pl.concat([removed, added]).select("change", "file", "line", "text")


def _lines_of_small_sources(version: Stored) -> pl.DataFrame:
    """Each line, with the `key` of the setting that names its file. `repeat` tells lines that are alike apart."""
    tables = [pl.DataFrame(schema={"line": pl.UInt32, "text": pl.String, "key": pl.String, "file": pl.String})]
    for key, patterns in flattened("", version.settings):
        if not SMALL_SOURCE.fullmatch(key):
            continue
        for pattern in patterns:
            for file in version.manifest["sources"].get(pattern, ()):
                is_text = file["name"].lower().endswith((".csv", ".txt", ".tsv"))
                if is_text:
                    tables.append(_lines_of(version, file).with_columns(key=pl.lit(key), file=pl.lit(file["name"])))
    return pl.concat(tables).with_columns(repeat=pl.int_range(pl.len()).over("key", "text"))


def _lines_of(version: Stored, file: SourceFile) -> pl.DataFrame:
    kept_copy = intact(version.store, version.store.source_file(file["digest"]))
    lines = decode(kept_copy.read_bytes()).splitlines()
    return pl.DataFrame({"text": lines}, {"text": pl.String}).with_row_index("line", offset=1)
