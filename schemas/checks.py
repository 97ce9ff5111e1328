"""Checks a table's data against its model, with pandera."""

import threading
from functools import cache

import pandera.polars as pa
import polars as pl

from .table import Table

# pandera loads its backend on first use, and a step that gives only notices is checked on a thread of its own.
_ONE_AT_A_TIME = threading.Lock()


def checked(model: type[Table], frame: pl.DataFrame) -> pl.DataFrame:
    """The frame in the order of its key, once pandera has passed its data."""
    if frame.is_empty() and frame.schema == model.types():
        return frame  # it has no data to check
    schema = _schema(model, _columns_to_check(model, frame))
    with _ONE_AT_A_TIME:
        schema.validate(frame)
    key = model.traits().key
    if key:
        return frame.sort(key)
    return frame


def _columns_to_check(model: type[Table], frame: pl.DataFrame) -> tuple[str, ...]:
    """pandera takes milliseconds for each column, so it is spared those in which it could find no fault."""
    columns = model.to_schema().columns
    if frame.schema != model.types():
        return tuple(columns)
    return tuple(
        name
        for name, column in columns.items()
        if column.checks or column.unique or (not column.nullable and frame[name].has_nulls())
    )


@cache
def _schema(model: type[Table], columns: tuple[str, ...]) -> pa.DataFrameSchema:
    """The model's schema for these columns, with its key, and with no figure that is NaN or infinite."""
    declared = model.to_schema()
    traits = model.traits()
    checks = list(declared.checks)
    if pl.Float64 in model.types().dtypes():
        checks.insert(0, pa.Check(_figures_are_finite, name="every figure is finite"))
    return pa.DataFrameSchema(
        {name: declared.columns[name] for name in columns},
        checks=checks,
        unique=list(traits.key) or None,
        strict=len(columns) == len(declared.columns),
        name=traits.name,
    )


def _figures_are_finite(data: pa.PolarsData) -> pl.LazyFrame:
    """A null is no figure, and the column says whether it may have one."""
    return data.lazyframe.select(pl.all_horizontal(pl.col(pl.Float64).is_finite().fill_null(True)))
