"""The source rows behind one cell of a segment's triangle, or of the triangle of one of its parts."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from ..params.reserving import SplitKeys
from ..reports.explain_origin import Origin
from ..schemas.reserving import ORDINARY_CLAIMS
from ..sql.database import Database, script, working_database
from ..sql.text import Sql
from ..tasks.history.claim_parts import classed_at, part_of_row
from .preview import Preview

MOST_ROWS = 200
SUMMED = ("paid", "case_change")
FIRST_COLUMNS = ("claim_id", *SUMMED, "file", "line")


@dataclass(frozen=True)
class TriangleCell:
    preview: Preview
    origin: str
    development: int
    part: str | None  # None for the whole segment


@dataclass(frozen=True)
class SourceRows:
    largest: pl.DataFrame  # at most `MOST_ROWS`, with the columns that they fill
    count: int
    sums: dict[str, float]  # of all the rows


def source_rows(cell: TriangleCell, is_to_date: bool) -> SourceRows:
    """The rows of the cell's development period, or of all the periods up to it."""
    preview = cell.preview
    with working_database() as db:
        of_origin = Origin.find(preview, preview.segment, cell.origin, None).source_rows(db)
        rows = db.frame(Sql(of_origin))
        if SplitKeys.of(preview.keys).parts and "paid" in rows.columns:
            rows = _with_parts(rows, preview, db)
            if cell.part:
                rows = rows.filter(part=cell.part)
    rows = rows.filter(pl.col("development").is_between(0 if is_to_date else cell.development, cell.development))

    filled = [name for name in rows.columns if rows[name].is_not_null().any()]
    first = [name for name in FIRST_COLUMNS if name in filled]
    largest = rows.select(*first, *(name for name in filled if name not in first)).head(MOST_ROWS)
    return SourceRows(largest, rows.height, sums={name: float(rows[name].sum()) for name in SUMMED if name in filled})


def _with_parts(rows: pl.DataFrame, preview: Preview, db: Database) -> pl.DataFrame:
    """An origin has all the rows of its claims, so they can be classed without the others."""
    segment = preview.segment
    splits = {segment: SplitKeys.of(preview.keys)}
    day = date.fromisoformat(preview.settings["valuation"]["date"])
    classed = classed_at(day, script("rows_to_class", segment=segment), splits)
    query = Sql(f"select {part_of_row(splits)} as part from {classed} order by place")
    segments = pl.DataFrame({"spelling": [segment], "segment": [segment]})
    parts = db.frame(query, listed=rows.with_row_index("place"), segments=segments)["part"]
    return rows.with_columns(part=parts.fill_null(ORDINARY_CLAIMS))
