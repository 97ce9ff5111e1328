"""Reads a triangle that Python holds: a polars or pandas frame, or an array, with a row for each origin."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from ..errors import InputError, some
from ..methods.arrays import Matrix, Vector
from ..methods.periods import Periods
from ..params.keys import YEARS
from .tabular.labels import calendar_label

ORIGIN = "origin"
LONG_COLUMNS = [ORIGIN, "development", "value"]  # as the table `triangles` has them


@dataclass(frozen=True)
class GivenTriangle:
    cells: Matrix  # cumulative, and NaN where there is none
    labels: list[str] | None  # of the origins, if it names them
    ages: list[int] | None = None  # of the columns, if it names them


def read_triangle(given: Any, name: str) -> GivenTriangle:
    """A frame names its origins in a column `origin`, or under pandas in its index. `name` is the argument's."""
    if isinstance(given, pl.LazyFrame):
        given = given.collect()
    columns = [str(column) for column in getattr(given, "columns", [])]
    if not columns:
        cells = _as_numbers(given, name)
        _refuse_column_of_years(cells, name)
        return GivenTriangle(cells, labels=None)

    # Column by column, since polars would need pyarrow to take a whole pandas frame.
    by_column = {title: given[column].to_numpy() for title, column in zip(columns, given.columns, strict=True)}
    if set(LONG_COLUMNS) <= set(columns):
        return _from_cells(by_column, name)
    origin_title = next((title for title in columns if title.strip().lower() == ORIGIN), None)
    origins = by_column.pop(origin_title) if origin_title else getattr(given, "index", [])
    ages = _ages_of(list(by_column), name)
    cells = np.column_stack(
        [_as_numbers(values[:, None], f"{name}, column {title}") for title, values in by_column.items()]
    )
    _refuse_column_of_years(cells, name)
    return GivenTriangle(cells, _as_labels(origins), ages)


def read_premiums(given: Any, triangle: GivenTriangle) -> Vector:
    """An amount for each origin, which is NaN where it is unknown. A pandas index must name the triangle's origins."""
    origins = len(triangle.cells)
    if given is None:
        return np.full(origins, np.nan)
    labels = _as_labels(given.index) if hasattr(given, "iloc") else None
    if labels not in (None, triangle.labels):
        raise InputError("premium: its index is not the triangle's origins. Give both the same, the oldest first.")
    try:
        premiums = np.array(given, dtype=float)
    except (TypeError, ValueError):
        premiums = np.zeros(0)
    if premiums.shape != (origins,) or np.isinf(premiums).any() or (premiums < 0).any():
        raise InputError(
            f"premium: give {origins} amounts that aren't negative, one for each origin, the oldest first."
        )
    return premiums


def _as_labels(origins: Iterable[object]) -> list[str] | None:
    """None if they only number the rows, from 0 or from 1."""
    labels = [str(origin) for origin in origins]
    row_numbers = [str(number) for number in range(len(labels) + 1)]
    return None if labels in (row_numbers[:-1], row_numbers[1:]) else labels


def _ages_of(titles: list[str], name: str) -> list[int]:
    """A column of years or of premiums would pass for a development period, so each title must hold its age."""
    ages = pl.Series(titles, dtype=pl.String).str.extract(r"(\d+)").cast(pl.Int64)
    without_age = [title for title, age in zip(titles, ages, strict=True) if age is None]
    if without_age or not titles:
        raise InputError(
            f"{name}: the column {some(without_age) or 'of amounts'} is not a development period. Name the origins' "
            f'column "{ORIGIN}", and number the others by their ages.'
        )
    if ages[0] >= YEARS[0]:
        raise InputError(
            f"{name}: the columns {some(titles, 3)} look like dates. Give a row for each origin, and a column for each "
            "age."
        )
    steps = ages.diff().drop_nulls()
    if steps.n_unique() > 1 or (steps <= 0).any():
        raise InputError(
            f"{name}: the columns {some(titles, 12)} don't rise in equal steps. Give each development period a column, "
            "the earliest first."
        )
    return ages.to_list()


def _refuse_column_of_years(cells: Matrix, name: str) -> None:
    first_column = cells[:, 0]
    if len(cells) > 1 and first_column[0] in YEARS and (np.diff(first_column) == 1).all():
        raise InputError(
            f"{name}: its first column looks like the origins. Leave it out, or give a frame in which it is named "
            f'"{ORIGIN}".'
        )


def _from_cells(by_column: dict[str, Any], name: str) -> GivenTriangle:
    origins = by_column[ORIGIN]
    cells = pl.DataFrame(
        {
            ORIGIN: origins if origins.dtype.kind in "iu" else origins.astype(str),  # so that 10 sorts after 9
            "development": _as_numbers(by_column["development"][:, None], f"{name}, column development")[:, 0],
            "value": _as_numbers(by_column["value"][:, None], f"{name}, column value")[:, 0],
        }
    ).cast({"development": pl.Int64}, strict=False)
    if cells.select(ORIGIN, "development").is_duplicated().any():
        raise InputError(f"{name}: a cell is given twice. Keep the rows of one segment and one measure.")
    return read_triangle(cells.sort("development").pivot("development", index=ORIGIN).sort(ORIGIN), name)


def _as_numbers(given: Any, name: str) -> Matrix:
    try:
        cells: Matrix = np.asarray(np.ma.array(given, dtype=float).filled(np.nan))
    except (TypeError, ValueError):
        raise InputError(
            f"{name}: not all of it is numbers in rows of one length. Give numbers, and None or NaN for an empty cell."
        ) from None
    if cells.ndim != 2 or not cells.size or np.isinf(cells).any():
        raise InputError(
            f"{name}: it is not a table of finite numbers. Give a row for each origin, and a column for each "
            "development period."
        )
    return cells


def newest_period(labels: list[str], periods: Periods, name: str) -> int:
    """The number of the last origin's period. The origins must follow one another, the oldest first."""
    named = [calendar_label(label) for label in labels]
    numbers = [label.period(periods) for label in named if label and label.months == periods.months]
    if len(numbers) < len(labels) or (np.diff(numbers) != 1).any():
        raise InputError(
            f"{name}: the origins {some(labels, 4)} are not periods of the grain that follow one another. Write them "
            "as 2025, 2025H2, 2025Q4 or 2025-12, the oldest first, and set grain to match."
        )
    return numbers[-1]
