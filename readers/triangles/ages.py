"""Finds the month at whose end each cell of a triangle was seen, from the label of its development.

Each row has the `start` of its origin. Months go by their numbers.
"""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field

import polars as pl

from ...errors import InputError, counted, some
from ...methods.periods import month_end
from ..tabular.labels import CountedLabel, Label, counts_of
from .cells import HAS_AMOUNT
from .reading import ADJECTIVES, Reading
from .row_lengths import step_by_rows

# The words beside a number that say what it counts. "DY" also stands over months, so years go by the rows.
UNITS = {1: r"m|mos?|mths?|months?|monate?|mois", 3: r"d?q|qtrs?|quarters?|quartale?|trimestres?", 6: r"h|hy|half.*"}


@dataclass(frozen=True)
class Ages:
    seen: pl.Series
    step: int  # the months from one diagonal to the next
    are_dates: bool = False  # or else the labels can't show where in its period a diagonal lies
    remarks: list[str] = field(default_factory=list)


def read_ages(rows: pl.DataFrame, origin_months: int, reading: Reading) -> Ages:
    """The labels are either all counts, or all of the calendar."""
    counts = counts_of(rows["development"].unique().to_list())
    if counts is None:
        return _by_calendar(rows, origin_months, reading)

    numbers = sorted({count.number for count in counts.values()})
    number = rows["development"].replace_strict({text: count.number for text, count in counts.items()})
    stride = math.gcd(*(other - numbers[0] for other in numbers))
    stated_step = reading.keys.development_months
    has_gaps = numbers[0] > 1 and len(numbers) <= numbers[-1] - numbers[0]
    if (stride > 1 and stride in ADJECTIVES) or (stride == 1 and has_gaps and 12 in numbers and stated_step is None):
        return _by_months(rows, number, stride, origin_months, reading)
    if stride > 1 and stated_step is None:
        raise InputError(
            f"{reading.name}: the development periods {some(list(map(str, numbers)), 4)} are no ages in months. If "
            f"they count periods, give the length of one in {reading.key}, as in development_months = 3."
        )
    if stride > 1 and stated_step and not reading.keys.absent_is_nil:  # such as every fourth quarter
        periods_passed = number + stride if numbers[0] == 0 else number
        return Ages(rows["start"] + periods_passed * stated_step - 1, math.gcd(12, stride * stated_step))

    # Where nil cells have no row, nothing may have been paid in any first period.
    first_number = min(numbers[0], 1) if reading.keys.absent_is_nil and len(numbers) > 1 else numbers[0]
    column = number - first_number
    step, remarks = _step_of_counts(rows.with_columns(column=column), counts, origin_months, reading)
    first_month = rows["start"]
    if step > origin_months and reading.keys.diagonal_month is None:  # such as the year ends of quarterly origins
        first_month = reading.period_start(first_month, step)
    return Ages(first_month + (column + 1) * step - 1, step, remarks=remarks)


def _by_months(rows: pl.DataFrame, age: pl.Series, stride: int, origin_months: int, reading: Reading) -> Ages:
    """Ages in months, such as 6, 18, 30. Those from 0 name the start of each period, unless the first is empty."""
    seen = rows["start"] + age - 1
    has_amount = rows.select(HAS_AMOUNT).to_series()
    if age.min() == 0:
        starts_empty = (
            not has_amount.filter(age == 0).any() and seen.filter(has_amount).max() == reading.valuation_month
        )
        return Ages(seen if starts_empty else seen + stride, stride)
    step = _spacing(seen.filter(rows["value"].is_not_null()).unique().to_list(), origin_months, reading)
    return Ages(seen, step, are_dates=age.min() != origin_months)


def _spacing(months: Collection[int], origin_months: int, reading: Reading) -> int:
    """The months between the diagonals. One at the valuation date may be early, and so has no say."""
    if reading.keys.development_months:
        return reading.keys.development_months
    others = sorted(set(months) - {reading.valuation_month})
    if len(others) < 2:
        return origin_months
    spacing = math.gcd(12, *(month - others[0] for month in others))
    return math.gcd(spacing, origin_months) if reading.keys.absent_is_nil else spacing


def _step_of_counts(
    rows: pl.DataFrame, counts: Mapping[str, CountedLabel], origin_months: int, reading: Reading
) -> tuple[int, list[str]]:
    """The months in a development period that is only numbered, and how that was told if it wasn't stated."""
    if reading.keys.development_months:
        return reading.keys.development_months, []
    words = {count.style.replace("#", "").strip(" ._") for count in counts.values()}
    for months, pattern in UNITS.items():
        if months <= origin_months and all(re.fullmatch(pattern, word) for word in words):
            return months, []
    step = step_by_rows(rows, origin_months, reading)
    if step == origin_months:
        return step, []
    if step > origin_months:
        return step, [f"its rows shorten only every {step} months"]
    return step, [f"each row is {counted(origin_months // step, 'cell')} shorter than the one before"]


def _by_calendar(rows: pl.DataFrame, origin_months: int, reading: Reading) -> Ages:
    labels = reading.labels(
        rows, "development", "is not written like the others. Count the periods, or give the date of each"
    )
    month_of = {text: reading.months_of(label)[-1] for text, label in labels.items()}
    named_lengths = [label.months for label in labels.values() if label.months > 1]
    step = min(named_lengths) if named_lengths else _spacing(month_of.values(), origin_months, reading)

    dates = {text: label for text, label in labels.items() if label.months <= 1}
    mark_starts = all(_marks_start(label, month_of[text], step, reading) for text, label in dates.items())
    if mark_starts:
        month_of |= {text: month_of[text] + step - 1 for text in dates}
    seen = rows["development"].replace_strict(month_of, return_dtype=pl.Int64)
    return Ages(seen, step, are_dates=not mark_starts)


def _marks_start(label: Label, month: int, step: int, reading: Reading) -> bool:
    """Whether a label such as 2025-10 or 2025-10-01 names the period that begins then, and not a day of valuation."""
    if not reading.ends_period(month - 1, step):
        return False
    if label.day:
        return label.day != month_end(month)
    return (reading.valuation_month - month) % step != 0
