"""Conversions between tables and arrays, with results that never depend on the number of threads."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import polars as pl

from ...methods.arrays import Index, Matrix, Vector, floats

# Some rows of a table, by column name, as `Table.stack` takes them. A single value stands for a whole column.
TableRows = dict[str, Any]


def summed(frame: pl.DataFrame, by: Sequence[str], columns: Sequence[str]) -> pl.DataFrame:
    """The totals of `columns` for each group of rows that agree in `by`, sorted by group.

    Each group is added up in the order of its rows, because Polars' own sums of floats differ from run to run.
    """
    if frame.is_empty():
        return frame.select(*by, *columns)
    ordered = frame.select(*by, *columns).sort(by, nulls_last=True, maintain_order=True)
    groups = ordered[list(by)]
    group_number = groups.to_struct().rle_id().to_numpy().astype(np.int64)
    first_rows = np.flatnonzero(np.diff(group_number, prepend=-1))
    totals = [pl.Series(name, np.add.reduceat(ordered[name].to_numpy(), first_rows)) for name in columns]
    return groups[first_rows].hstack(totals)


def by_segment(frame: pl.DataFrame, names: Iterable[str]) -> dict[str, pl.DataFrame]:
    """The rows of each named segment. A segment without rows gets an empty table with the same columns."""
    rows_of = frame.partition_by("segment", as_dict=True, maintain_order=True)
    return {name: rows_of.get((name,), frame.clear()) for name in names}


def numbered(column: pl.Series, names: Sequence[object]) -> Index:
    """The position of each value in `names`, counted from 0. Every value must be among the names."""
    if column.is_empty():
        return np.zeros(0, dtype=np.int64)
    if column.dtype == pl.String:  # For text, a cast is quicker than a replacement.
        return column.cast(pl.Enum(pl.Series(names))).to_physical().to_numpy().astype(np.int64)
    return column.replace_strict(names, range(len(names)), return_dtype=pl.Int64).to_numpy()


def vector(column: pl.Series) -> Vector:
    """A column as an array of floats. A null becomes NaN."""
    return floats(column.cast(pl.Float64).to_numpy())


def as_matrix(cells: pl.DataFrame, origins: Sequence[object]) -> Matrix:
    """One measure's cells as a triangle, with a row per origin and a column per development period.

    `cells` has the columns `origin`, `development` and `value`. The triangle holds NaN where there is no cell.
    """
    development = cells["development"].to_numpy()
    triangle = np.full((len(origins), development.max(initial=0) + 1), np.nan)
    triangle[numbered(cells["origin"], origins), development] = vector(cells["value"])
    return triangle


def nullable(values: Vector) -> pl.Series:
    """An array as a column. An unknown value is NaN in an array, and becomes null in the column."""
    column = pl.Series(values)
    unknown = np.flatnonzero(np.isnan(values))
    if len(unknown):
        return column.clone().scatter(unknown, None)
    return column
