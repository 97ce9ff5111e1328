"""Tells whether a wide triangle has its origins across the top.

As such a triangle is read, `origin` is the label of a cell's row, and `development` that of its column.
"""

import math
import re
from collections.abc import Mapping
from contextlib import suppress

import polars as pl

from ...errors import InputError
from ...params.triangle_sources import WideTriangleFile
from ..tabular.labels import RELATIVE_STYLE, CountedLabel, counts_of, label_position, label_reader
from .cells import HAS_AMOUNT
from .reading import Reading

AGE_STYLE = rf"^d|lag|#-#|{RELATIVE_STYLE}"  # of DY1, lag 1, 0-1 and N+1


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
        if _count_back(across) or _are_ages(down) != _are_ages(across):
            return _count_back(across) or _are_ages(down)
        _refuse_if_columns_develop(amounts, reading)
        return False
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
    """Origins are only numbered, one by one. Ages may go in months, or say what they are."""
    if all(re.search(AGE_STYLE, count.style) for count in counts.values()):
        return True
    lowest = min(count.number for count in counts.values())
    return math.gcd(*(count.number - lowest for count in counts.values())) > 1


def _refuse_if_columns_develop(amounts: pl.DataFrame, reading: Reading) -> None:
    """With numbers on both sides, only the amounts give a sign.

    Payments to date don't fall as an origin develops. Failing that sign, amounts differ more from one development to
    the next than from one origin to the next.
    """
    cells = amounts.with_columns(_position("origin"), _position("development"), pl.col("value").cast(pl.Float64))

    def falls_and_change(along: str, within: str) -> tuple[int, float]:
        value = pl.col("value")
        before = value.shift().over(within)
        change = (value - before).abs() / (value.abs() + before.abs())
        falls, mean_change = cells.sort(along).select((value < before).sum(), change=change.mean().fill_null(0)).row(0)
        return falls, mean_change

    falls_along, change_along = falls_and_change("development", within="origin")
    falls_down, change_down = falls_and_change("origin", within="development")
    columns_develop = change_down > change_along
    if reading.keys.cumulative and falls_along != falls_down and "paid" in cells["measure"]:
        columns_develop = falls_along > falls_down
    if columns_develop:
        raise InputError(
            f"{reading.name}: both its sides are only numbered, and its amounts seem to develop down the columns. If "
            f"each column is an origin, set origins_across = true in {reading.key}. If each row is, set it to false."
        )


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
