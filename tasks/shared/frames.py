"""Between frames and arrays, with results that never depend on threads."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import polars as pl

from ...methods.arrays import Index, Matrix, Vector, floats

Block = dict[str, Any]  # columns, or single values that stand for them, as `Table.stack` takes


def summed(frame: pl.DataFrame, by: Sequence[str], columns: Sequence[str]) -> pl.DataFrame:
    """Sums by group, in the order of the rows. Polars' own float sums differ from run to run."""
    if frame.is_empty():
        return frame.select(*by, *columns)
    ordered = frame.select(*by, *columns).sort(by, nulls_last=True, maintain_order=True)
    starts = np.flatnonzero(np.diff(ordered[list(by)].to_struct().rle_id().to_numpy().astype(np.int64), prepend=-1))
    totals = [pl.Series(name, np.add.reduceat(ordered[name].to_numpy(), starts)) for name in columns]
    return ordered[list(by)][starts].hstack(totals)


def by_segment(frame: pl.DataFrame, names: Iterable[str]) -> dict[str, pl.DataFrame]:
    """Each named segment's rows, which may be none."""
    parts = frame.partition_by("segment", as_dict=True, maintain_order=True)
    return {name: parts.get((name,), frame.clear()) for name in names}


def numbered(column: pl.Series, names: Sequence[object]) -> Index:
    """Each value's place among the names."""
    if column.is_empty():
        return np.zeros(0, dtype=np.int64)
    if column.dtype == pl.String:  # the quicker way
        return column.cast(pl.Enum(pl.Series(names))).to_physical().to_numpy().astype(np.int64)
    return column.replace_strict(names, range(len(names)), return_dtype=pl.Int64).to_numpy()


def vector(column: pl.Series) -> Vector:
    return floats(column.cast(pl.Float64).to_numpy())


def as_matrix(cells: pl.DataFrame, origins: Sequence[object]) -> Matrix:
    """One measure's cells with a row per origin, and NaN where there is no cell."""
    development = cells["development"].to_numpy()
    matrix = np.full((len(origins), development.max(initial=0) + 1), np.nan)
    matrix[numbered(cells["origin"], origins), development] = vector(cells["value"])
    return matrix


def nullable(values: Vector) -> pl.Series:
    """NaN stands for unknown in an array, and null in a table."""
    column, unknown = pl.Series(values), np.flatnonzero(np.isnan(values))
    return column.clone().scatter(unknown, None) if len(unknown) else column
