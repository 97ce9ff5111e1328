"""What every table's model shares, and the two forms in which steps hand tables on."""

from collections.abc import Callable, Iterable, Mapping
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
    part_of: str | None = None  # users find its rows in this other table
    row_rules: tuple[RowRule, ...] = ()


_TRAITS: dict[type["Table"], Traits] = {}


def table(name: str, **traits: Any) -> Callable[[Model], Model]:
    def register(model: Model) -> Model:
        _TRAITS[model] = Traits(name, **traits)
        return model

    return register


def models() -> list[type["Table"]]:
    return list(_TRAITS)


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
    def summary(cls) -> str:
        """What the table holds, for its users."""
        return " ".join((cls.__doc__ or "").split())

    @classmethod
    def column_descriptions(cls) -> dict[str, str]:
        return {name: column.description or "" for name, column in cls.to_schema().columns.items()}

    @classmethod
    def of(cls, frame: pl.DataFrame) -> Frame[Self]:
        """The frame's columns of this table, in its order and types."""
        types = cls.types()
        chosen = frame[types.names()]
        return cast("Frame[Self]", chosen if chosen.dtypes == types.dtypes() else chosen.cast(types))

    @classmethod
    def or_empty(cls, frame: pl.DataFrame | None) -> Frame[Self]:
        """A table that a step may not have been given, or else one without rows."""
        return cls.stack([]) if frame is None else cast("Frame[Self]", frame)

    @classmethod
    def stack(cls, blocks: Iterable[Mapping[str, Any]]) -> Frame[Self]:
        """One table from blocks of columns. In a block, a single value stands for a whole column."""
        blocks = list(blocks)
        heights = [_height(block) for block in blocks]
        columns = [
            _column(name, [block[name] for block in blocks], heights, dtype) for name, dtype in cls.types().items()
        ]
        return cast("Frame[Self]", pl.DataFrame(columns))


def _height(block: Mapping[str, Any]) -> int:
    """The length of the block's columns. A block of single values is one row."""
    for value in block.values():
        if _is_column(value):
            return len(value)
    return 1


def _is_column(value: object) -> bool:
    return isinstance(value, list | pl.Series) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _column(name: str, parts: list[Any], heights: list[int], dtype: pl.DataType) -> pl.Series:
    if dtype == pl.Float64 and parts and all(isinstance(part, np.ndarray) and part.ndim for part in parts):
        return pl.Series(name, np.concatenate(parts), dtype)
    values: list[Any] = []
    for part, height in zip(parts, heights, strict=True):
        if isinstance(part, pl.Series):
            part = part.to_list()
        elif isinstance(part, np.ndarray | np.generic):
            part = part.tolist()
        if isinstance(part, list):
            values += part
        else:
            values += [part] * height
    return pl.Series(name, values, dtype)


@cache
def _types(model: type[Table]) -> pl.Schema:
    return pl.Schema({name: column.dtype.type for name, column in model.to_schema().columns.items()})


def adds_up(data: pa.PolarsData, total: str, parts: list[pl.Expr]) -> pl.LazyFrame:
    """For a model's accounting identities: whether each row's parts give its total, float error aside."""
    size = pl.sum_horizontal(part.abs() for part in parts)
    return data.lazyframe.select((pl.col(total) - pl.sum_horizontal(parts)).abs() <= 1e-9 * (1 + size))
