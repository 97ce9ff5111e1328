"""Adds up the premiums of periods that are shorter than the origin, such as the four quarters of a year.

A row of the premiums is of a part of an origin: the whole of it, or a half-year, a quarter or a month of it.
"""

from collections.abc import Mapping
from datetime import date
from typing import NamedTuple

import polars as pl

from ...errors import InputError, some
from ...methods.periods import Periods, month_end, month_number
from ...readers.source import place, refuse_any, shown
from ...readers.tabular.labels import Label, months_between_dates, read_labels

FIGURES = ("earned_premium", "written_premium", "ceded_premium", "exposure")


class Part(NamedTuple):
    """The time that a row's premium is of."""

    label: str  # as the file writes it
    named: str  # the same for every spelling of one label
    origin: int
    first_month: int  # as a month number
    months: int


def with_parts(
    rows: pl.DataFrame, periods: Periods, valuation_date: date, date_formats: Mapping[str, str]
) -> pl.DataFrame:
    """One segment's rows, each with the columns of its `Part` and with its `item` of the reconciliation."""
    labels = _labels(rows, periods, date_formats.get("origin", date_formats.get("*")))
    months_of_a_date = months_between_dates(labels.values(), periods)
    parts = [_part(text, label, months_of_a_date, periods) for text, label in labels.items()]
    rows = rows.rename({"origin": "label"}).join(pl.DataFrame(parts), on="label", maintain_order="left")

    # A triangle file often repeats an origin's premium beside each of its cells. Under another label, an equal
    # amount is another period's premium.
    is_repeat = ~pl.struct("named", *FIGURES).is_first_distinct()
    is_late = pl.col("first_month") > month_number(valuation_date)
    return rows.with_columns(
        item=pl.when(is_repeat)
        .then(pl.lit("repeated"))
        .when(is_late)
        .then(pl.lit("after_valuation_date"))
        .otherwise(pl.lit("valued"))
    )


def summed_by_origin(rows: pl.DataFrame, periods: Periods, valuation_date: date) -> pl.DataFrame:
    """From rows of `with_parts`: each origin's label, its figures, and the number of `parts` that they are made of."""
    for of_origin in rows.partition_by("origin"):
        _refuse_overlap(of_origin, periods)
        _refuse_gap(of_origin, periods, valuation_date)
    for figure in FIGURES:
        is_empty_in_some_parts = pl.col(figure).is_null() & pl.col(figure).is_not_null().any().over("origin")
        refuse_any(
            rows.filter(is_empty_in_some_parts),
            f"{figure} is empty, but other rows of this origin have one. Fill it in, with 0 if there was none.",
        )

    # A figure that no row states stays unknown.
    sums = [pl.when(pl.col(figure).count() > 0).then(pl.sum(figure)) for figure in FIGURES]
    summed = rows.group_by("origin", maintain_order=True).agg(*sums, parts=pl.len())
    return summed.with_columns(
        origin=pl.Series([periods.label(origin) for origin in summed["origin"]], dtype=pl.String)
    )


def _labels(rows: pl.DataFrame, periods: Periods, date_order: str | None) -> dict[str, Label]:
    """What each text in the column `origin` names."""

    def check(label: Label) -> None:
        if label.months > periods.months or label.is_split_year:
            label.period(periods)  # which complains, and names the key that would fit

    return read_labels(rows, "origin", date_order, periods.months, check)


def _part(text: str, label: Label, months_of_a_date: int, periods: Periods) -> Part:
    months = label.months if label.months > 1 else months_of_a_date
    periods_of_parts = Periods(months, periods.year_end_month)
    first_day = periods_of_parts.first_day(label.period(periods_of_parts))
    return Part(text, repr(label), periods.containing(first_day), month_number(first_day), months)


def _refuse_overlap(of_origin: pl.DataFrame, periods: Periods) -> None:
    """Refuses an origin in which some month has two premiums."""
    in_order = of_origin.sort("first_month", maintain_order=True)
    end_of_previous_part = (pl.col("first_month") + pl.col("months")).shift()
    overlapping = in_order.filter(pl.col("first_month") < end_of_previous_part)
    if overlapping.height:
        file, line, origin, segment, label = overlapping.select("file", "line", "origin", "segment", "label").row(0)
        raise InputError(
            f'{place(file, line)}: origin {periods.label(origin)} of segment "{segment}" already has another premium '
            f"for {shown(label)}. Give each origin one row, or one for each of its half-years, quarters or months."
        )


def _refuse_gap(of_origin: pl.DataFrame, periods: Periods, valuation_date: date) -> None:
    """A missing quarter would count as nil, and the origin's premium would be too low."""
    file, line, origin, segment = of_origin.select("file", "line", "origin", "segment").row(0)
    last_day = min(periods.last_day(origin), valuation_date)
    missing_months = set(range(month_number(periods.first_day(origin)), month_number(last_day) + 1))
    for first_month, months in of_origin.select("first_month", "months").rows():
        missing_months -= set(range(first_month, first_month + months))
    if missing_months:
        listed = some([f"{month_end(month):%Y-%m}" for month in sorted(missing_months)], 3)
        raise InputError(
            f'{place(file, line)}: origin {periods.label(origin)} of segment "{segment}" has premiums of shorter '
            f"periods, but none for {listed}. Add the rows, with 0 if nothing was earned, or give the whole "
            f"origin in one row, as {periods.label(origin)}."
        )
