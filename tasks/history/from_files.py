"""From the cells of a triangle file to a segment's triangles."""

import math
from collections.abc import Callable, Mapping
from datetime import date
from decimal import Decimal

import numpy as np
import polars as pl

from ...errors import InputError, counted, report, some
from ...methods.chain_ladder import latest_diagonal
from ...methods.periods import Periods
from ...readers.source import place, shown
from ...readers.tabular.labels import calendar_label, counted_label
from ...readers.tabular.limits import MOST_PERIODS
from ...readers.triangle_files import Cells
from ...schemas.record import NoticeLog
from ..shared.frames import as_matrix
from .segment_triangles import Triangle

CELL = ("measure", "origin", "development")


def by_label(rows: pl.DataFrame, column: str, number: Callable[[str], int]) -> pl.Series:
    """Each row's number for its label in `column`. `number` raises ValueError with a complaint."""
    numbers, problems = {}, []
    for label, file, line in rows.unique(column, maintain_order=True).select(column, "file", "line").rows():
        try:
            numbers[label] = number(label)
        except ValueError as complaint:
            problems.append(f"{place(file, line)}: the {column} {shown(label)} {complaint}.")
    if problems:
        raise InputError(report(problems))
    return rows[column].replace_strict(numbers, return_dtype=pl.Int64)


def origin_numbers(rows: pl.DataFrame, periods: Periods, date_format: Mapping[str, str]) -> pl.Series:
    def number(text: str) -> int:
        if (label := calendar_label(text, date_format.get("origin", date_format.get("*")))) is None:
            raise ValueError("is not a period. Write a year, such as 2025, or 2025H2, 2025Q4, 2025-12 or a date")
        return label.period(periods)

    return by_label(rows, "origin", number)


def place_cells(rows: pl.DataFrame, cells: Cells, periods: Periods, day: date) -> pl.DataFrame:
    """One segment's cells with their periods numbered, each with its cumulative `value` and its `step` to it."""
    date_format = cells.source.keys.date_format
    origin = origin_numbers(rows, periods, date_format)
    development = _development(rows, origin, periods, day, date_format.get("development", date_format.get("*")))
    placed = rows.with_columns(origin=origin, development=development, label=pl.col("origin"))
    # Under calendar headers, the cells before an origin begins are empty or nil.
    early = pl.col("development") < 0
    _refuse(placed.filter(early & (pl.col("value") != 0)), "has an amount before its origin begins", "Correct it.")
    placed = placed.filter(~early).sort(*CELL, "file", "line")
    twice = placed.filter(~pl.struct(CELL).is_first_distinct())
    _refuse(twice, "is given twice", "Cells are never added up. Keep one, or give the other its own segment.")

    value, row = pl.col("value"), ("measure", "origin")
    if cells.cumulative:
        # Spreadsheets fill the cells that are still to come with zeros.
        is_padding = (value == 0) & (pl.col("origin") + pl.col("development") > periods.containing(day))
        placed = placed.with_columns(value=pl.when(~is_padding).then(value))
        return placed.with_columns(step=value - value.forward_fill().shift().fill_null(0).over(row))
    known = placed.drop_nulls("value")
    after_a_gap = known.filter(pl.col("development") != pl.int_range(pl.len()).over(row)).unique(row, keep="first")
    _refuse(
        after_a_gap.sort(row),
        "follows an empty cell, so the amount to date is unknown",
        "Write 0 where nothing was paid, or give the triangle as cumulative amounts.",
    )
    return placed.with_columns(step=value, value=value.cum_sum().over(row))


def _development(
    rows: pl.DataFrame, origin: pl.Series, periods: Periods, day: date, date_order: str | None
) -> pl.Series:
    counts = {text: counted_label(text) for text in rows["development"].unique()}
    numbers = sorted({found[0] for found in counts.values() if found})
    if None in counts.values() or numbers[-1] >= 1920:

        def calendar_period(text: str) -> int:
            if (label := calendar_label(text, date_order)) is None:
                raise ValueError("is not written like the others. Count the periods, or give the date of each")
            return label.closed_period(periods, day)

        return by_label(rows, "development", calendar_period) - origin
    stride = math.gcd(*(number - numbers[0] for number in numbers)) or 1
    if stride == periods.months != 1 and 0 < numbers[0] < stride:
        raise InputError(
            f"{rows['file'][0]}: the ages {some([*map(str, numbers)], 4)} put every diagonal within a period. Only "
            f"the last may be. Give the others at the periods' ends, under the ages {stride}, {2 * stride} and so on."
        )
    if stride != 1 and (stride != periods.months or numbers[0] not in (0, stride)):
        raise InputError(
            f"{rows['file'][0]}: the development periods {some([*map(str, numbers)], 4)} count neither periods "
            f"nor the ends of periods of {counted(periods.months, 'month')}. Set the segment's grain to match: "
            "origins and development must have the same."
        )
    places = {text: (found[0] - numbers[0]) // stride for text, found in counts.items() if found}
    return rows["development"].replace_strict(places, return_dtype=pl.Int64)


def _refuse(cells: pl.DataFrame, complaint: str, advice: str) -> None:
    if cells.height:
        problems = [
            f"{place(cell['file'], cell['line'], cell['column'])}: the cell of origin {cell['label']}, "
            f"development {cell['development']} {complaint}."
            for cell in cells.head(50).iter_rows(named=True)
        ]
        raise InputError(report(problems, advice, total=cells.height))


def paid_to_date(placed: pl.DataFrame, measure: str = "paid") -> Decimal:
    return Decimal(placed.filter(pl.col("measure") == measure)["step"].sum())


def file_triangle(
    placed: pl.DataFrame, segment: str, periods: Periods, now: int, oldest_kept: int, notices: NoticeLog
) -> Triangle:
    """The triangles as they stood at the end of period `now`, from cells observed by then."""
    paid = placed.filter(pl.col("measure") == "paid")
    kept = placed.filter(pl.col("origin") >= oldest_kept)
    origins = np.unique(paid.filter(pl.col("origin") >= oldest_kept)["origin"].to_numpy())
    if not len(origins):
        raise InputError(
            f"segments.{segment}: its triangle has no paid cell by {periods.last_day(now)}. "
            "Give it paid amounts, and check valuation.date."
        )
    if now - origins[0] >= MOST_PERIODS:
        raise too_many_periods(segment, periods, int(origins[0]))
    kept = kept.filter(pl.col("origin").is_in(origins.tolist()))
    measures = {
        str(measure): as_matrix(cells, origins.tolist())
        for (measure,), cells in kept.partition_by("measure", as_dict=True).items()
    }
    _check_shape(measures["paid"], origins, paid, segment, periods, now, notices)
    older = {}
    for (origin,), cells in placed.filter(pl.col("origin") < oldest_kept).partition_by("origin", as_dict=True).items():
        last = {row["measure"]: row for row in cells.drop_nulls("value").iter_rows(named=True)}
        if {"paid", "incurred"} <= last.keys() and last["paid"]["development"] == last["incurred"]["development"]:
            older[int(str(origin))] = (
                float(last["paid"]["value"]),
                float(last["incurred"]["value"] - last["paid"]["value"]),
            )
    return Triangle(origins, measures, older=older)


def too_many_periods(segment: str, periods: Periods, first: int) -> InputError:
    return InputError(
        f"segments.{segment}: its origins start in {periods.label(first)}, which gives more periods than the "
        f"limit of {MOST_PERIODS}. Correct that date if it is wrong, or set origins or a longer grain."
    )


def _check_shape(
    matrix: np.ndarray,
    origins: np.ndarray,
    cells: pl.DataFrame,
    segment: str,
    periods: Periods,
    now: int,
    notices: NoticeLog,
) -> None:
    last = np.minimum(now - origins, matrix.shape[1] - 1)
    if len(holes := np.flatnonzero(np.isnan(matrix[np.arange(len(origins)), last]))):
        lines = {row["origin"]: place(row["file"], row["line"]) for row in cells.iter_rows(named=True)}
        problems = [
            f'{lines[origins[row]]}: segment "{segment}" has no paid amount for origin '
            f"{periods.label(origins[row])}, development {last[row]}, which is on the last diagonal."
            for row in holes
        ]
        advice = f"Fill in the amount paid to date in {periods.label(now)}, or check valuation.date and the grain."
        raise InputError(report(problems, advice))

    def named(rows: np.ndarray) -> str:
        return some([periods.label(origin) for origin in rows])

    unknown = np.isnan(matrix) & (np.arange(matrix.shape[1]) <= last[:, None])
    if unknown.any():
        notices.add(
            f"{counted(int(unknown.sum()), 'paid cell')} of origin {named(origins[unknown.any(axis=1)])} "
            "had no amount, and counts as unknown. Write 0 if nothing was paid.",
            segment,
        )
    if len(past := origins[now - origins > last]):
        notices.add(
            f"The triangle ends at development {matrix.shape[1] - 1}, which origin {named(past)} has passed. "
            "Its last cell is taken as the amount paid to date.",
            segment,
        )
    if len(absent := np.setdiff1d(np.arange(origins[0], now + 1), origins)):
        notices.add(f"The triangle has no row for origin {named(absent)}, which gets no reserve.", segment)
    steps = np.diff(matrix, axis=1)
    if (steps < 0).sum() > max(2, (steps > 0).sum()) and latest_diagonal(matrix)[0] < np.nanmax(matrix[0]) / 2:
        raise InputError(
            f'{cells["file"][0]}: the paid amounts of segment "{segment}" mostly fall as they develop, so they '
            "are not cumulative. Set cumulative = false on the source."
        )
