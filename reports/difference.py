"""What differs between two versions: settings, sources, source rows, and the figures by line."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal

import polars as pl

from ..params.dotted import changed_keys, flattened, written
from ..params.load import decode
from ..sql.database import Database, script
from ..sql.text import Sql, identifier, joined, parquet
from ..store.folder import Record
from ..store.versions import intact, source_sha256
from .stored import Stored

# The tables whose rows come straight from a source, and the amount that each is summed by.
SOURCE_TABLES = {
    "claims": "paid",
    "policies": "written_premium",
    "triangle_cells": "value",
    "premiums": "earned_premium",
    "curve": "rate",
}
SMALL_SOURCE = re.compile(
    r"(sources\.(annuities|mortality\..*|opening|booked|qrt_history)|segments\..*\.inflation)\.path"
)
ROWS_SHOWN = 20
Change = tuple[str, str, str]  # what, before and after


@dataclass(frozen=True)
class ChangedRows:
    table: str
    amount: str
    totals: dict[str, tuple[int, Decimal | float]]  # the number and amount `added` and `removed`
    first: pl.DataFrame


@dataclass(frozen=True)
class Difference:
    settings: list[Change]
    sources: list[Change]
    software: list[Change]
    rows: list[ChangedRows]
    lines: pl.DataFrame  # `change`, `file`, `line` and `text`, of the small sources that have no such table
    figures: pl.DataFrame  # `line`, null for the total, `figure`, `before`, `after` and `change`


def difference(before: Stored, after: Stored, db: Database) -> Difference:
    old, new = (dict(flattened("", version.settings)) for version in (before, after))
    settings = [(key, written(old.get(key)), written(new.get(key))) for key in changed_keys(old, new)]
    rows = [found for table in SOURCE_TABLES if (found := _changed_rows(table, before, after, db))]
    sources = [*_sources(before, after), *_earlier(before, after)]
    return Difference(
        settings, sources, [*_software(before, after)], rows, _lines(before, after), _figures(before, after)
    )


def _earlier(before: Stored, after: Stored) -> list[Change]:
    old, new = (version.manifest.get("earlier", {}) for version in (before, after))
    return [
        (f"the version at {name}", str(old.get(name, "not read")), str(new.get(name, "not read")))
        for name in changed_keys(old, new)
    ]


def _lines(before: Stored, after: Stored) -> pl.DataFrame:
    old, new = map(_small_sources, (before, after))
    changed = [
        ours.join(theirs, on=["key", "text", "repeat"], how="anti", maintain_order="left").with_columns(
            change=pl.lit(name)
        )
        for name, ours, theirs in (("removed", old, new), ("added", new, old))
    ]
    return pl.concat(changed).select("change", "file", "line", "text")


def _small_sources(version: Stored) -> pl.DataFrame:
    """Those that are text."""
    tables = [pl.DataFrame(schema={"line": pl.UInt32, "text": pl.String, "key": pl.String, "file": pl.String})]
    for key, patterns in flattened("", version.settings):
        for pattern in patterns if SMALL_SOURCE.fullmatch(key) else ():
            for file in version.manifest["sources"].get(pattern, ()):
                if file["name"].lower().endswith((".csv", ".txt", ".tsv")):
                    text = decode(intact(version.store, version.store.source_file(file["digest"])).read_bytes())
                    lines = pl.DataFrame({"text": text.splitlines()}, {"text": pl.String}).with_row_index("line", 1)
                    tables.append(lines.with_columns(key=pl.lit(key), file=pl.lit(file["name"])))
    return pl.concat(tables).with_columns(repeat=pl.int_range(pl.len()).over("key", "text"))


def _sources(before: Stored, after: Stored) -> list[Change]:
    """Each file that changed, by the start of the SHA-256 that the report gives."""
    old, new = (
        {file["name"]: file for files in version.manifest["sources"].values() for file in files}
        for version in (before, after)
    )

    def shown(file: Record | None) -> str:
        return (source_sha256(after.store, file) or "damaged")[:12] if file else "not read"

    digests = ({name: file["digest"] for name, file in it.items()} for it in (old, new))
    return [(name, shown(old.get(name)), shown(new.get(name))) for name in changed_keys(*digests)]


def _software(before: Stored, after: Stored) -> Iterator[Change]:
    old, new = before.manifest, after.manifest
    for name in changed_keys(old["software"], new["software"]):
        yield name, written(old["software"].get(name)), written(new["software"].get(name))
    for step in sorted(old["code"].keys() & new["code"].keys()):
        if old["code"][step] != new["code"][step]:
            yield f"code of {step}", old["code"][step][:12], new["code"][step][:12]


def _changed_rows(table: str, before: Stored, after: Stored, db: Database) -> ChangedRows | None:
    old, new = (version.manifest["tables"].get(table) for version in (before, after))
    if not (old or new) or (old and new and old["files"] == new["files"]):
        return None
    columns = [it for it in (new or old)["columns"] if it in (old or new)["columns"]]
    shared = [name for name in columns if name not in ("file", "line", "column")]
    place = "" if "line" in columns else ", null::varchar as file, null::bigint as line"
    # A version that lacks the table has none of the other's rows.
    sides = {
        name: Sql(f"(select *{place} from {(it if it.has(table) else other).rows(table)} where {it.has(table)})")
        for name, it, other in (("before", before, after), ("after", after, before))
    }
    query = script("changed_rows", columns=joined(map(identifier, shared)), **sides)
    path, count = db.write(query)
    if not count:
        return None
    amount, changed = SOURCE_TABLES[table], parquet([path])
    sums = db.frame(Sql(f"select change, count(*), sum({amount}) from {changed} group by all order by all"))
    first = db.frame(
        Sql(
            f"from {changed} order by file, line, {identifier(shared[0])}, {identifier(shared[1])}, change desc "
            f"limit {ROWS_SHOWN}"
        )
    )
    filled = [column.name for column in first if column.null_count() < first.height]
    return ChangedRows(table, amount, {change: (rows, total) for change, rows, total in sums.rows()}, first[filled])


def _figures(before: Stored, after: Stored) -> pl.DataFrame:
    def by_figure(version: Stored, name: str) -> pl.DataFrame:
        table = version.frame("technical_provisions")
        total = table.sum().with_columns(line=pl.lit(None, pl.Int64))
        return pl.concat([table, total]).unpivot(index="line", variable_name="figure", value_name=name)

    both = by_figure(after, "after").join(
        by_figure(before, "before"), on=["line", "figure"], how="full", coalesce=True, nulls_equal=True
    )
    figures = pl.Enum(after.frame("technical_provisions").columns)
    ordered = both.sort("line", pl.col("figure").cast(figures, strict=False), nulls_last=True)
    change = pl.col("after").fill_null(0) - pl.col("before").fill_null(0)
    return ordered.select("line", "figure", "before", "after", change=change)
