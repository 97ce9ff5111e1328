"""Finds where each cell of a triangle file stands, from the labels of its origin and its development."""

import math
from collections.abc import Callable, Mapping
from datetime import date

import polars as pl

from ...errors import InputError, counted, report, some
from ...methods.periods import Periods
from ...readers.source import place, shown
from ...readers.tabular.labels import calendar_label, counted_label
from ...readers.triangle_files import TriangleFileCells

TRIANGLE_ROW = ("measure", "origin")
CELL = ("measure", "origin", "development")
EARLIEST_YEAR = 1920  # A development label of this number or more is a year, and not a count of periods.
MOST_CELLS_DESCRIBED = 50


def place_cells(rows: pl.DataFrame, cells: TriangleFileCells, periods: Periods, valuation_date: date) -> pl.DataFrame:
    """One segment's `rows` of a file, with the `origin` as a period's number and the `development` counted from 0.

    Each cell's `value` becomes cumulative, and its `step` is the increase on the cell before it. `label` keeps the
    origin as the file writes it.
    """
    date_formats = cells.source.keys.date_format
    origin = origin_numbers(rows, periods, date_formats)
    development = _development_numbers(rows, origin, periods, valuation_date, date_formats)
    placed = rows.with_columns(origin=origin, development=development, label=pl.col("origin"))

    # Under calendar headers, the cells before an origin begins are empty or nil.
    is_early = pl.col("development") < 0
    early_amounts = placed.filter(is_early & (pl.col("value") != 0))
    _refuse_cells(early_amounts, "has an amount before its origin begins", "Correct it.")
    placed = placed.filter(~is_early).sort(*CELL, "file", "line")

    repeats = placed.filter(~pl.struct(CELL).is_first_distinct())
    _refuse_cells(repeats, "is given twice", "Cells are never added up. Keep one, or give the other its own segment.")

    if cells.cumulative:
        return _from_cumulative(placed, now=periods.containing(valuation_date))
    return _from_incremental(placed)


def origin_numbers(rows: pl.DataFrame, periods: Periods, date_formats: Mapping[str, str]) -> pl.Series:
    """The number of the period that each row's `origin` names."""

    def period_of(text: str) -> int:
        label = calendar_label(text, date_formats.get("origin", date_formats.get("*")))
        if label is None:
            raise ValueError("is not a period. Write a year, such as 2025, or 2025H2, 2025Q4, 2025-12 or a date")
        return label.period(periods)

    return _numbers_by_label(rows, "origin", period_of)


def _from_cumulative(placed: pl.DataFrame, now: int) -> pl.DataFrame:
    value = pl.col("value")
    # Spreadsheets fill the cells that are still to come with zeros.
    is_padding = (value == 0) & (pl.col("origin") + pl.col("development") > now)
    placed = placed.with_columns(value=pl.when(~is_padding).then(value))
    previous_known_value = value.forward_fill().shift().fill_null(0).over(TRIANGLE_ROW)
    return placed.with_columns(step=value - previous_known_value)


def _from_incremental(placed: pl.DataFrame) -> pl.DataFrame:
    known_cells_before = pl.int_range(pl.len()).over(TRIANGLE_ROW)
    after_a_gap = placed.drop_nulls("value").filter(pl.col("development") != known_cells_before)
    _refuse_cells(
        after_a_gap.unique(TRIANGLE_ROW, keep="first").sort(TRIANGLE_ROW),
        "follows an empty cell, so the amount to date is unknown",
        "Write 0 where nothing was paid, or give the triangle as cumulative amounts.",
    )
    return placed.with_columns(step=pl.col("value"), value=pl.col("value").cum_sum().over(TRIANGLE_ROW))


def _development_numbers(
    rows: pl.DataFrame, origin: pl.Series, periods: Periods, valuation_date: date, date_formats: Mapping[str, str]
) -> pl.Series:
    """Each row's development period, from 0. The labels are either all counts, or all calendar periods."""
    labels = rows["development"].unique()
    counts = {}
    for text in labels:
        number_and_words = counted_label(text)
        if number_and_words is not None:
            counts[text], _ = number_and_words
    if len(counts) == len(labels) and max(counts.values()) < EARLIEST_YEAR:
        developments = _developments_of_counts(counts, periods, rows["file"][0])
        return rows["development"].replace_strict(developments, return_dtype=pl.Int64)

    def calendar_period_of(text: str) -> int:
        label = calendar_label(text, date_formats.get("development", date_formats.get("*")))
        if label is None:
            raise ValueError("is not written like the others. Count the periods, or give the date of each")
        return label.closed_period(periods, valuation_date)

    return _numbers_by_label(rows, "development", calendar_period_of) - origin


def _developments_of_counts(counts: Mapping[str, int], periods: Periods, file: str) -> dict[str, int]:
    """Labels count either periods (1, 2, 3) or months (12, 24, 36). The lowest count is development 0."""
    numbers = sorted(set(counts.values()))
    lowest = numbers[0]
    stride = math.gcd(*(number - lowest for number in numbers)) or 1
    if stride != 1:
        examples = some([str(number) for number in numbers], 4)
        if stride == periods.months and 0 < lowest < stride:
            raise InputError(
                f"{file}: the ages {examples} put every diagonal within a period. Only the last may be. "
                f"Give the others at the periods' ends, under the ages {stride}, {2 * stride} and so on."
            )
        if stride != periods.months or lowest not in (0, stride):
            raise InputError(
                f"{file}: the development periods {examples} count neither periods "
                f"nor the ends of periods of {counted(periods.months, 'month')}. Set the segment's grain to match: "
                "origins and development must have the same."
            )
    return {label: (count - lowest) // stride for label, count in counts.items()}


def _numbers_by_label(rows: pl.DataFrame, column: str, number_of: Callable[[str], int]) -> pl.Series:
    """Each row's number for its label in `column`. For a bad label, `number_of` raises ValueError with a complaint."""
    numbers = {}
    problems = []
    for label, file, line in rows.unique(column, maintain_order=True).select(column, "file", "line").rows():
        try:
            numbers[label] = number_of(label)
        except ValueError as complaint:
            problems.append(f"{place(file, line)}: the {column} {shown(label)} {complaint}.")
    if problems:
        raise InputError(report(problems))
    return rows[column].replace_strict(numbers, return_dtype=pl.Int64)


def _refuse_cells(cells: pl.DataFrame, complaint: str, advice: str) -> None:
    """Refuses the file if `cells` holds any."""
    if cells.height:
        problems = [
            f"{place(cell['file'], cell['line'], cell['column'])}: the cell of origin {cell['label']}, "
            f"development {cell['development']} {complaint}."
            for cell in cells.head(MOST_CELLS_DESCRIBED).iter_rows(named=True)
        ]
        raise InputError(report(problems, advice, total=cells.height))
