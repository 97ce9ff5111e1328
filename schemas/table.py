"""What every table's model shares, and the two forms in which steps hand tables on."""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Annotated, Any, Generic, Self, TypeVar, cast

import numpy as np
import pandera.polars as pa
import polars as pl

T = TypeVar("T", bound="Table", covariant=True)
Model = TypeVar("Model", bound=type["Table"])

# Money is exact until it is summed, so that results don't depend on threads or on the order of rows.
Amount = Annotated[pl.Decimal, 18, 4]
Total = Annotated[pl.Decimal, 38, 4]


@dataclass(frozen=True)
class RowRule:
    """A condition in SQL that each row of an extract must meet, and what to say of a column if not."""

    column: str
    condition: str
    complaint: str


@dataclass(frozen=True)
class Traits:
    name: str
    key: tuple[str, ...] = ()
    public: bool = False  # users can read it, so its name and columns are kept for good
    collected: bool = False  # several steps each add rows to it, and no step reads it
    row_rules: tuple[RowRule, ...] = ()


_TRAITS: dict[type["Table"], Traits] = {}


def table(name: str, **traits: Any) -> Callable[[Model], Model]:
    def register(model: Model) -> Model:
        _TRAITS[model] = Traits(name, **traits)
        return model

    return register


class Frame(pl.DataFrame, Generic[T]):
    """In a signature: a table small enough for memory, as a polars frame."""


@dataclass(frozen=True)
class Rows(Generic[T]):
    """A table of any size, which stays in Parquet files and is read only by DuckDB."""

    files: tuple[Path, ...]


class Table(pa.DataFrameModel):
    @classmethod
    def traits(cls) -> Traits:
        return _TRAITS[cls]

    @classmethod
    def types(cls) -> pl.Schema:
        return _types(cls)

    @classmethod
    def of(cls, frame: pl.DataFrame) -> Frame[Self]:
        """The frame's columns of this table, in its order and types."""
        types = cls.types()
        return cast("Frame[Self]", frame.select(types.names()).cast(types))

    @classmethod
    def stack(cls, blocks: Iterable[Mapping[str, Any]]) -> Frame[Self]:
        """One table from blocks of columns. In a block, a single value stands for a whole column."""
        types = cls.types()
        frames = [pl.DataFrame(schema=types)]
        for block in blocks:
            height = next((len(column) for column in block.values() if _is_column(column)), 1)
            frames.append(pl.DataFrame([_column(name, block[name], types[name], height) for name in types]))
        return cast("Frame[Self]", pl.concat(frames, rechunk=True))

    @classmethod
    def checked(cls, frame: pl.DataFrame) -> pl.DataFrame:
        """The frame in the order of its key, once pandera has passed its data."""
        if frame.is_empty() and frame.schema == cls.types():
            return frame
        load_pandera().result()
        _schema(cls).validate(frame)
        key = cls.traits().key
        return frame.sort(key) if key else frame


@cache
def load_pandera() -> Future[Any]:
    """pandera loads its backend on first use. Called early, this does it while DuckDB is at work."""
    pool = ThreadPoolExecutor(1)
    loading = pool.submit(pa.DataFrameSchema().validate, pl.DataFrame())
    pool.shutdown(wait=False)
    return loading


def _is_column(value: object) -> bool:
    return isinstance(value, list | pl.Series) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _column(name: str, value: Any, dtype: pl.DataType, height: int) -> pl.Series:
    if not _is_column(value):
        return pl.Series(name, [value], dtype).new_from_index(0, height)
    return pl.Series(name, value, dtype if isinstance(value, list) else None).cast(dtype)


@cache
def _types(model: type[Table]) -> pl.Schema:
    return pl.Schema({name: column.dtype.type for name, column in model.to_schema().columns.items()})


@cache
def _schema(model: type[Table]) -> pa.DataFrameSchema:
    """The model's schema, with its key, and with no figure that is NaN or infinite."""
    declared, traits, types = model.to_schema(), model.traits(), model.types()
    # One check for all the columns' nulls, since pandera would run a query for each.
    filled = [pl.col(name).is_not_null() for name, column in declared.columns.items() if not column.nullable]
    finite = [pl.col(name).is_finite().fill_null(True) for name in types if types[name] == pl.Float64]
    whole = pa.Check(
        lambda data: data.lazyframe.select(pl.all_horizontal(*filled, *finite)),
        name="no value is missing, and every figure is finite",
    )
    return pa.DataFrameSchema(
        {name: pa.Column(types[name], column.checks, nullable=True) for name, column in declared.columns.items()},
        checks=[whole, *declared.checks],
        unique=list(traits.key) or None,
        strict=True,
        name=traits.name,
    )


def adds_up(data: pa.PolarsData, total: str, parts: list[pl.Expr]) -> pl.LazyFrame:
    """For a model's accounting identities: whether each row's parts give its total, float error aside."""
    size = pl.sum_horizontal(part.abs() for part in parts)
    return data.lazyframe.select((pl.col(total) - pl.sum_horizontal(parts)).abs() <= 1e-9 * (1 + size))
