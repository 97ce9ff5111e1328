"""Checks a table's data against its model, with pandera."""

from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from functools import cache
from typing import Any

import pandera.polars as pa
import polars as pl
from pandera.errors import SchemaError

from .table import Table


def checked(model: type[Table], frame: pl.DataFrame) -> pl.DataFrame:
    """The frame in the order of its key, once pandera has passed its data."""
    if frame.is_empty() and frame.schema == model.types():
        return frame
    load_pandera().result()
    try:
        _quick_schema(model).validate(frame)
    except SchemaError:
        _schema(model).validate(frame)  # which says what is wrong
        raise
    key = model.traits().key
    return frame.sort(key) if key and frame.height > 1 else frame


@cache
def load_pandera() -> Future[Any]:
    """pandera loads its backend on first use. Called early, this does it while DuckDB is at work."""
    pool = ThreadPoolExecutor(1)
    loading = pool.submit(pa.DataFrameSchema().validate, pl.DataFrame())
    pool.shutdown(wait=False)
    return loading


@cache
def _schema(model: type[Table]) -> pa.DataFrameSchema:
    """The model's schema, with its key, and with no figure that is NaN or infinite."""
    declared, traits = model.to_schema(), model.traits()
    finite = pa.Check(lambda data: data.lazyframe.select(_finite(model)), name="every figure is finite")
    return pa.DataFrameSchema(
        declared.columns,
        checks=[finite, *declared.checks],
        unique=list(traits.key) or None,
        strict=True,
        name=traits.name,
    )


@cache
def _quick_schema(model: type[Table]) -> pa.DataFrameSchema:
    """The same conditions as one check, since pandera runs several queries for each column of a schema."""
    declared, key = model.to_schema(), model.traits().key
    conditions = [_finite(model), *([pl.struct(key).is_first_distinct()] if key else [])]
    for name, column in declared.columns.items():
        conditions += [] if column.nullable else [pl.col(name).is_not_null()]
        conditions += [_condition(pl.col(name), check.statistics or {}, check.name) for check in column.checks]

    def whole(data: pa.PolarsData) -> bool:
        frame = data.lazyframe.collect()
        return frame.schema == model.types() and bool(frame.select(pl.all_horizontal(conditions).all()).item())

    return pa.DataFrameSchema(checks=[pa.Check(whole), *declared.checks], name=model.traits().name)


def _finite(model: type[Table]) -> pl.Expr:
    floats = [pl.col(name).is_finite().fill_null(True) for name, dtype in model.types().items() if dtype == pl.Float64]
    return pl.all_horizontal(floats) if floats else pl.lit(True)


def _condition(column: pl.Expr, statistics: dict[str, Any], check: str | None) -> pl.Expr:
    forms: dict[str | None, Callable[[Any], pl.Expr]] = {
        "isin": lambda allowed: column.is_in(list(allowed)),
        "greater_than": column.gt,
        "greater_than_or_equal_to": column.ge,
        "less_than_or_equal_to": column.le,
    }
    return forms[check](*statistics.values()).fill_null(True)
