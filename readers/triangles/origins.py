"""Finds when each origin of a triangle begins, and how long the origins are."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import timedelta

import polars as pl

from ...errors import InputError, some
from ...methods.periods import Periods, month_number
from ..source import shown
from ..tabular.labels import (
    NO_PERIOD,
    RELATIVE_STYLE,
    CountedLabel,
    Label,
    calendar_label,
    counts_of,
    months_between_dates,
)
from .reading import ADJECTIVES, Reading

FEWEST_TO_SHOW_SPACING = 3  # origins. Two that lie a year apart may be quarters, with none between them


@dataclass(frozen=True)
class Origins:
    months: int  # in each origin
    first_month: Mapping[str, int]  # by label
    remarks: list[str] = field(default_factory=list)


def read_origins(rows: pl.DataFrame, reading: Reading) -> Origins:
    """From the labels in the column `origin`."""
    counts = counts_of(rows["origin"].unique(maintain_order=True).to_list())
    if counts is not None:
        return _numbered(counts, reading)

    labels = reading.labels(rows, "origin")
    months = _months_in_origin(labels, reading)
    _refuse_other_year_end(labels, months, reading)
    origins = Origins(months, {text: _first_month(label, months, reading) for text, label in labels.items()})

    oldest = min(labels, key=lambda text: origins.first_month[text])
    stated = _stated_first_origin(reading)
    if stated and _first_month(stated, months, reading) != origins.first_month[oldest]:
        raise InputError(
            f"{reading.key}.first_origin: {reading.name} names its origins, from {oldest}. Remove the key."
        )
    return origins


def _first_month(label: Label, months: int, reading: Reading) -> int:
    periods = Periods(months, reading.periods.year_end_month)
    within = reading.months_of(label)[0]
    return within - (within + periods.shift) % months


def _numbered(counts: Mapping[str, CountedLabel], reading: Reading) -> Origins:
    """The lowest number is `first_origin`. Without that key, N is the year of the triangle's date."""
    oldest = min(counts, key=lambda text: counts[text].number)
    lowest = counts[oldest].number
    first = _stated_first_origin(reading)
    counts_back = all(count.style == RELATIVE_STYLE and count.number <= 0 for count in counts.values())
    if first is not None:
        remark = f"the origin {shown(oldest)} is {reading.keys.first_origin}"
    elif counts_back:
        years = Periods(12, reading.periods.year_end_month)
        year_n = years.containing(reading.keys.as_at or reading.valuation_date)
        first = Label(months=12, year=year_n + lowest)
        remark = f"N is taken as {year_n} (if the triangle is of another year, set as_at to its date)"
    else:
        raise InputError(
            f"{reading.name}: its origins have no dates, and are only numbered: {some(list(counts), 4)}. Name the "
            "oldest "
            f'in {reading.key}, as in first_origin = 2016 or first_origin = "2016Q1".'
        )

    months = first.months or reading.periods.months
    start = _first_month(first, months, reading)
    return Origins(months, {text: start + (count.number - lowest) * months for text, count in counts.items()}, [remark])


def _stated_first_origin(reading: Reading) -> Label | None:
    text = reading.keys.first_origin
    if text is None:
        return None
    try:
        label = calendar_label(text)
        if label is None:
            raise ValueError(NO_PERIOD)
        reading.months_of(label)
    except ValueError as complaint:
        raise InputError(f"{reading.key}.first_origin: {shown(text)} {complaint}.") from None
    return label


def _months_in_origin(labels: Mapping[str, Label], reading: Reading) -> int:
    """A name such as 2025Q4 says how long its origin is. Days and months show it by how far they lie apart."""
    named = {label.months: text for text, label in labels.items() if label.months > 1}
    if len(named) > 1:
        raise InputError(
            f"{reading.name}: the origins {' and '.join(map(shown, named.values()))} differ in length. Give them all "
            "one."
        )
    if named:
        return next(iter(named))

    months = sorted({reading.months_of(label)[0] for label in labels.values()})
    spacing = math.gcd(12, *(month - months[0] for month in months))
    if len(months) >= FEWEST_TO_SHOW_SPACING and spacing in ADJECTIVES and spacing > reading.periods.months:
        return spacing
    return months_between_dates(labels.values(), reading.periods)


def _refuse_other_year_end(labels: Mapping[str, Label], months: int, reading: Reading) -> None:
    """Origins that are dated 1 May, 1 August and so on are not the calendar's quarters."""
    last_months = _last_months_of_periods(labels.values(), months, reading)
    if len(labels) < 2 or not last_months or any(reading.ends_period(month, months) for month in last_months):
        return
    # A year or a half-year may be dated by its middle.
    is_mid_period = months % 6 == 0 and any(reading.ends_period(month, months // 2) for month in last_months)
    if is_mid_period and reading.ends_period(reading.valuation_month, months):
        return
    raise other_year_end(f"the origins {some(list(labels), 3)}", last_months, months, reading)


def _last_months_of_periods(labels: Collection[Label], months: int, reading: Reading) -> set[int]:
    """The months, less whole periods, in which the periods could end if each label marks a start or an end."""
    possible = set(range(months))
    for label in labels:
        month = reading.months_of(label)[0]
        if label.months == 1:
            own = {month - 1, month}
        elif label.day and label.day.day == 1:
            own = {month - 1}
        elif label.day and month_number(label.day + timedelta(days=1)) > month:
            own = {month}
        else:
            return set()
        possible &= {last_month % months for last_month in own}
    return possible


def other_year_end(subject: str, last_months: Collection[int], months: int, reading: Reading) -> InputError:
    """The refusal of periods that end in these months, less whole periods of that length."""
    year_end = min(last_months)
    if reading.valuation_month % months in last_months:
        year_end = reading.valuation_month % 12
    return InputError(
        f"{reading.name}: {subject} don't follow the {ADJECTIVES[months]} periods of a year that ends in month "
        f"{reading.periods.year_end_month}. Set valuation.year_end_month to the month in which your financial year "
        f"ends, such as year_end_month = {year_end + 1}."
    )
