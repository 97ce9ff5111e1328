"""Finds when each origin of a triangle begins, and how long the origins are."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import timedelta

import polars as pl

from ...errors import InputError, some
from ...methods.periods import month_number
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
from .cells import HAS_AMOUNT
from .reading import ADJECTIVES, Reading

FEWEST_TO_SHOW_SPACING = 3  # origins. Two that lie a year apart may be quarters, with none between them


@dataclass(frozen=True)
class Origins:
    months: int  # in each origin
    first_month: Mapping[str, int]  # by label
    remarks: list[str] = field(default_factory=list)
    count_back: bool = False  # from N


def read_origins(rows: pl.DataFrame, reading: Reading) -> Origins:
    """From the labels in the column `origin`."""
    counts = counts_of(rows["origin"].unique(maintain_order=True).to_list())
    if counts is not None:
        _refuse_newest_first(rows, counts, reading)
        return _numbered(counts, reading)

    labels = reading.labels(rows, "origin")
    months = _months_in_origin(labels, reading)
    remarks = _check_year_end(labels, months, reading)
    origins = Origins(months, {text: _first_month(label, months, reading) for text, label in labels.items()}, remarks)

    oldest = min(labels, key=lambda text: origins.first_month[text])
    stated = _stated_first_origin(reading)
    if stated and _first_month(stated, months, reading) != origins.first_month[oldest]:
        raise InputError(
            f"{reading.key}.first_origin: {reading.name} names its origins, from {oldest}. Remove the key."
        )
    return origins


def _first_month(label: Label, months: int, reading: Reading) -> int:
    return reading.period_start(reading.months_of(label)[0], months)


def _numbered(counts: Mapping[str, CountedLabel], reading: Reading) -> Origins:
    """The lowest number is `first_origin`. Without that key, N is the year of the triangle's date."""
    oldest = min(counts, key=lambda text: counts[text].number)
    lowest = counts[oldest].number
    first = _stated_first_origin(reading)
    counts_back = all(count.style == RELATIVE_STYLE and count.number <= 0 for count in counts.values())
    if first is not None:
        remark = f"the origin {shown(oldest)} is {reading.keys.first_origin}"
    elif counts_back:
        if reading.keys.as_at is None and not reading.ends_period(reading.valuation_month, 12):
            raise InputError(
                f"{reading.name} counts its origins back from N, which within a year may be this year or the last. "
                f"Set as_at in {reading.key} to the date of its last diagonal."
            )
        year_n = reading.periods_of(12).containing(reading.keys.as_at or reading.valuation_date)
        first = Label(months=12, year=year_n + lowest)
        remark = f"N is taken as {year_n} (if the triangle is of another year, set as_at to its date)"
    else:
        raise InputError(
            f"{reading.name}: its origins have no dates, and are only numbered: {some(list(counts), 4)}. Name the "
            f'oldest in {reading.key}, as in first_origin = 2016 or first_origin = "2016Q1".'
        )

    months = first.months or reading.periods.months
    start = _first_month(first, months, reading)
    first_month = {text: start + (count.number - lowest) * months for text, count in counts.items()}
    return Origins(months, first_month, [remark], counts_back)


def _refuse_newest_first(rows: pl.DataFrame, counts: Mapping[str, CountedLabel], reading: Reading) -> None:
    """The lowest number is the oldest origin, so the rows can't all grow longer from there."""
    if any(count.style == RELATIVE_STYLE for count in counts.values()):
        return
    number = pl.col("origin").replace_strict({text: count.number for text, count in counts.items()})
    lengths = rows.filter(HAS_AMOUNT).group_by(number).agg(pl.n_unique("development")).sort("origin")["development"]
    growth = lengths.diff().drop_nulls()
    if (growth >= 0).all() and (growth > 0).sum() > 1:
        raise InputError(
            f"{reading.name}: its rows grow longer, so its newest origin seems to come first. Put the oldest first, or "
            "label each row with its origin."
        )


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
            f"{reading.name}: the origins {' and '.join(map(shown, named.values()))} differ in length. Give all "
            "origins the same length."
        )
    if named:
        return next(iter(named))

    months = sorted({reading.months_of(label)[0] for label in labels.values()})
    spacing = math.gcd(12, *(month - months[0] for month in months))
    if len(months) >= FEWEST_TO_SHOW_SPACING and spacing in ADJECTIVES and spacing > reading.periods.months:
        return spacing
    return months_between_dates(labels.values(), reading.periods)


def _check_year_end(labels: Mapping[str, Label], months: int, reading: Reading) -> list[str]:
    """Origins that are dated 1 May, 1 August and so on are not the calendar's quarters. The result is a remark."""
    last_months = _last_months_of_periods(labels.values(), months, reading)
    if len(labels) < 2 or not last_months or any(reading.ends_period(month, months) for month in last_months):
        return []
    if _are_dated_by_their_middle(labels.values(), last_months, months, reading):
        return ["each is dated by its middle (if it begins or ends at that date, set valuation.year_end_month)"]
    refusal = other_year_end(f"the origins {some(list(labels), 3)}", last_months, months, reading)
    example = reading.label_of(reading.valuation_month, months)
    raise InputError(f"{refusal} If they are only dated within their periods, name them instead, as in {example}.")


def _are_dated_by_their_middle(labels: Collection[Label], last_months: set[int], months: int, reading: Reading) -> bool:
    """A year may be dated 1 July or 30 June, and a quarter by its second month."""
    if months == 3:
        is_middle = all(
            label.months == 1 and reading.ends_period(reading.months_of(label)[0] + 1, 3) for label in labels
        )
    else:
        is_middle = any(reading.ends_period(month, months // 2) for month in last_months)
    if not is_middle or reading.ends_period(reading.valuation_month, months):
        return is_middle

    # Within a period, the newest origin must be the current one, and its date no sign of a year that ends today.
    newest = max(labels, key=lambda label: reading.months_of(label)[0])
    is_current = 0 <= reading.valuation_month - _first_month(newest, months, reading) < months
    return is_current and reading.months_of(newest)[0] != reading.valuation_month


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
