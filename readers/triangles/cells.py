"""What every triangle file gives, whatever its layout: a row per cell, with its labels as written."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from ...params.files import ExtractKeys
from ...params.triangle_sources import ShapeKeys
from ...sql.database import Database
from ..source import Source
from ..tabular.extract import Extract
from ..tabular.layout import Field

CELL_COLUMNS = (
    *("file", "line", "column", "segment", "currency"),
    *("measure", "origin", "development", "value", "is_error"),
)
HAS_AMOUNT = pl.col("value").fill_null(0) != 0  # Spreadsheets fill the cells that are still to come with zeros.


@dataclass(frozen=True)
class TriangleFileCells:
    """The cells of all the triangles in one source."""

    source: Source[ExtractKeys]
    extract: Extract
    frame: pl.DataFrame  # an empty cell has a row too, with no value
    keys: ShapeKeys
    is_wide: bool = False  # then `origin` is the label of a cell's row and `development` that of its column


def cell_field(name: str, required: bool = False, may_be_error: bool = True) -> Field:
    """An error in a cell does no harm after the valuation date, which is known only once the labels are read."""
    return Field(name, "amount", required, filled=False, dash_is_empty=True, may_be_error=may_be_error)


def with_bad_cells(extract: Extract, db: Database, keys: Sequence[str]) -> pl.DataFrame:
    """A value that was set aside leaves an unknown cell, so that a hole on the diagonal is still refused."""
    rows = extract.frame(db)
    if extract.set_aside.is_empty():
        return rows
    bad = extract.set_aside.drop_nulls(keys).select("file", "line", *keys)
    return pl.concat([rows, bad], how="diagonal")


def as_cells(rows: pl.DataFrame) -> pl.DataFrame:
    """From rows that have each cell's `column` and, if they may hold errors, the titles of those in `errors`."""
    is_error = pl.lit(False)
    if "errors" in rows.columns:
        is_error = pl.col("errors").list.contains(pl.col("column")).fill_null(False)
    return rows.with_columns(is_error=is_error).select(CELL_COLUMNS)
