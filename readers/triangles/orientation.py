"""Tells whether a wide triangle has its origins across the top.

As such a triangle is read, `origin` is the label of a cell's row, and `development` that of its column.
"""

import math
from collections.abc import Mapping
from contextlib import suppress

import polars as pl

from ...errors import InputError
from ...params.triangle_sources import WideTriangleFile
from ..tabular.labels import RELATIVE_STYLE, CountedLabel, counts_of, label_position, label_reader
from .cells import HAS_AMOUNT
from .reading import Reading


def oriented(rows: pl.DataFrame, reading: Reading) -> tuple[pl.DataFrame, list[str]]:
    """The cells with their labels under the right names, and a remark if those were swapped."""
    if _has_origins_across(rows, reading):
        return rows.rename({"origin": "development", "development": "origin"}), ["the origins stand across the top"]
    return rows, []


def _has_origins_across(rows: pl.DataFrame, reading: Reading) -> bool:
    keys = reading.keys
    if not isinstance(keys, WideTriangleFile):
        return False
    if keys.origins_across is not None:
        return keys.origins_across

    amounts = rows.filter(HAS_AMOUNT)
    down = counts_of(rows["origin"].unique().to_list())
    across = counts_of(rows["development"].unique().to_list())
    if down and _count_back(down):
        return False
    if down and across:
        return _count_back(across) or _are_ages(down) or _refuse_if_columns_rise(amounts, reading)
    # Beside numbers, the calendar's labels are origins if the oldest has most cells, and diagonals if it has fewest.
    if down:
        return not _grows_with_time(amounts, "development")
    if across:
        return keys.first_origin is not None and _grows_with_time(amounts, "origin")
    return _mostly_before_their_rows(rows, reading)


def _count_back(counts: Mapping[str, CountedLabel]) -> bool:
    """Whether these are origins such as N-2."""
    return any(count.style == RELATIVE_STYLE and count.number < 0 for count in counts.values())


def _are_ages(counts: Mapping[str, CountedLabel]) -> bool:
    """Origins are numbered one by one, and ages may go in months."""
    lowest = min(count.number for count in counts.values())
    return math.gcd(*(count.number - lowest for count in counts.values())) > 1


def _refuse_if_columns_rise(amounts: pl.DataFrame, reading: Reading) -> bool:
    """With numbers on both sides, only the amounts give a sign: payments to date rise as an origin develops."""
    paid = amounts.filter(measure="paid").with_columns(_position("origin"), _position("development"))

    def falls(along: str, within: str) -> int:
        return int(paid.sort(along).select((pl.col("value").diff().over(within) < 0).sum()).item())

    if reading.keys.cumulative and falls("development", within="origin") > falls("origin", within="development") == 0:
        raise InputError(
            f"{reading.name}: its amounts rise down the columns, and not along the rows. If each column is an origin, "
            f"set origins_across = true in {reading.key}. If each row is, set it to false."
        )
    return False


def _position(column: str) -> pl.Expr:
    """The labels as numbers in their order."""

    def numbers(texts: pl.Series) -> pl.Series:
        positions = {text: position.number for text in texts.unique() if (position := label_position(text))}
        return texts.replace_strict(positions, default=None, return_dtype=pl.Int64)

    return pl.col(column).map_batches(numbers, return_dtype=pl.Int64)


def _grows_with_time(amounts: pl.DataFrame, column: str) -> bool:
    """Whether the latest label in this column has more amounts than the earliest."""
    sizes = amounts.with_columns(_position(column)).drop_nulls(column).group_by(column).len().sort(column)["len"]
    return len(sizes) > 1 and bool(sizes[-1] > sizes[0])


def _mostly_before_their_rows(rows: pl.DataFrame, reading: Reading) -> bool:
    """With the calendar on both sides, no amount can be seen before its origin begins."""

    def months(column: str) -> tuple[pl.Expr, pl.Expr]:
        """The first and the last month of each label. One that can't be read is refused later."""
        texts = rows[column].unique().to_list()
        read = label_reader(texts, reading.date_order(column), reading.periods.months)
        spans = {}
        for text in texts:
            with suppress(ValueError):
                if label := read(text):
                    spans[text] = label.months_spanned(reading.periods.year_end_month)
        first, last = (
            pl.col(column).replace_strict({text: span[end] for text, span in spans.items()}, default=None)
            for end in (0, -1)
        )
        return first.cast(pl.Int64), last.cast(pl.Int64)

    row_begins, row_ends = months("origin")
    column_begins, column_ends = months("development")
    early = rows.filter(HAS_AMOUNT).select(
        as_read=(column_ends < row_begins).sum(), if_swapped=(row_ends < column_begins).sum()
    )
    return bool(early["as_read"].item() > early["if_swapped"].item())
