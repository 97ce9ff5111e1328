"""Finds a triangle's shape, and says what was found.

A cell is placed by two months, which go by their numbers: the `start` of its origin, and the month at whose end it was
`seen`. That holds for every layout, and for any length of origins and development periods.
"""

from dataclasses import dataclass

import polars as pl

from ...errors import InputError, counted
from ...methods.periods import month_end
from ..tabular.limits import MOST_PERIODS
from .ages import Ages, read_ages
from .cells import HAS_AMOUNT
from .orientation import oriented
from .origins import read_origins
from .reading import ADJECTIVES, Reading


@dataclass(frozen=True)
class Shape:
    origin_months: int
    step: int  # the months from one diagonal to the next
    diagonals: list[int]  # the month of each, from the first origin's start to the last known cell
    are_dated: bool  # whether the labels or the keys show where in their periods the diagonals lie
    remarks: list[str]  # on what was not plain to see

    def describe(self, cells: pl.DataFrame, reading: Reading) -> str:
        """Such as "5 yearly origins, 2021 to 2025, at ages of 3 to 60 months in steps of 3"."""
        starts = cells["start"].unique().sort()
        first = reading.label_of(starts[0], self.origin_months)
        last = reading.label_of(starts[-1], self.origin_months)
        origins = counted(len(starts), f"{ADJECTIVES[self.origin_months]} origin")
        ages = cells.drop_nulls("value").select(pl.col("seen") - pl.col("start") + 1).to_series()
        return (
            f"{origins}, {first} to {last}, at ages of {ages.min()!s} to {ages.max()!s} months in steps of {self.step}"
        )


def find_shape(rows: pl.DataFrame, reading: Reading) -> tuple[pl.DataFrame, Shape]:
    """The cells with their `start` and `seen`, and their shape."""
    rows, remarks = oriented(rows, reading)
    origins = read_origins(rows, reading)
    rows = rows.with_columns(start=pl.col("origin").replace_strict(origins.first_month, return_dtype=pl.Int64))
    if origins.count_back:  # The template has rows for the years before a book began.
        first_written = pl.col("start").filter(pl.col("value").is_not_null()).min()
        rows = rows.filter(pl.col("start") >= first_written.fill_null(0))
    ages = read_ages(rows, origins.months, reading)
    rows = _at_diagonal_month(rows.with_columns(seen=ages.seen), ages, reading)
    remarks += [*origins.remarks, *ages.remarks]

    unfinished = _unfinished_diagonal(rows, ages.step, reading)
    if unfinished is not None:
        rows = rows.filter(pl.col("seen") != reading.valuation_month)
        rows = rows.with_columns(pl.col("seen").replace(unfinished, reading.valuation_month))
        if ages.are_dates or ages.step < reading.periods.months:
            remarks.append(f"its cells for {month_end(unfinished)} are taken to hold nothing after the valuation date")
    return rows, Shape(
        origin_months=origins.months,
        step=ages.step,
        diagonals=_diagonals(rows, ages.step, reading),
        are_dated=ages.are_dates or reading.keys.diagonal_month is not None,
        remarks=remarks,
    )


def _at_diagonal_month(rows: pl.DataFrame, ages: Ages, reading: Reading) -> pl.DataFrame:
    """Each cell moves back to the last diagonal of the key `diagonal_month`."""
    diagonal_month = reading.keys.diagonal_month
    if diagonal_month is None:
        return rows
    months_too_late = (pl.col("seen") - (diagonal_month - 1)) % ages.step
    is_stated_day = ages.are_dates & (pl.col("seen") == reading.valuation_month)
    moved = pl.when(is_stated_day).then("seen").otherwise(pl.col("seen") - months_too_late)
    if ages.are_dates and rows.filter(HAS_AMOUNT, moved < pl.col("start")).height:
        raise InputError(
            f"{reading.key}.diagonal_month: the labels of {reading.name} show that its diagonals lie in another month. "
            "Remove the key."
        )
    return rows.with_columns(seen=moved)


def _unfinished_diagonal(rows: pl.DataFrame, step: int, reading: Reading) -> int | None:
    """The end of the period that has only begun, if the amounts at the valuation date stand under it."""
    month = reading.valuation_month
    period_end = reading.period_end(month, step)
    if period_end == month or rows.filter(HAS_AMOUNT, seen=month).height:
        return None
    if rows.filter(pl.col("value").is_not_null(), seen=period_end).is_empty() and month in rows["seen"]:
        return None
    if rows.filter(HAS_AMOUNT, seen=period_end).height and rows.filter(HAS_AMOUNT, pl.col("seen") > period_end).height:
        raise InputError(
            f"{reading.name} has no diagonal at the valuation date. It goes on after {month_end(period_end)}, so that "
            f"diagonal holds later amounts too. Set valuation.date to {month_end(period_end - step)} or "
            f"{month_end(period_end)}, or give the triangle as it stood at {reading.valuation_date}."
        )
    return period_end


def _diagonals(rows: pl.DataFrame, step: int, reading: Reading) -> list[int]:
    """The months in which any cell is known, and those at regular steps among them."""
    is_padding = (pl.col("seen") > reading.valuation_month) & ~HAS_AMOUNT
    known = rows.filter(pl.col("value").is_not_null(), pl.col("seen") >= pl.col("start"), ~is_padding)
    months = known["seen"].unique().sort().to_list()
    if not months:
        return []
    first_start = int(rows["start"].to_numpy().min())
    if (months[-1] - first_start) // step > 2 * MOST_PERIODS:
        raise InputError(
            f"{reading.name}: it runs from {month_end(first_start):%Y-%m} to {month_end(months[-1]):%Y-%m}, which "
            f"gives more periods than the limit of {MOST_PERIODS}. Correct the label that is wrong, or use a longer "
            "grain."
        )
    # If the valuation date has the only diagonal, the earlier ones would have been at the periods' ends.
    anchor = months[0]
    if anchor == reading.valuation_month:
        anchor = reading.period_end(anchor, 12)
    regular = range(first_start + (anchor - first_start) % step, months[-1] + 1, step)
    return sorted({*months, *regular})
