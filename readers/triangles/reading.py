"""What a triangle's labels are read against: its source's keys, and the segment's periods."""

from dataclasses import dataclass
from datetime import date
from typing import TypeVar

import polars as pl

from ...methods.arrays import Index
from ...methods.periods import Periods, month_end, month_number
from ...params.triangle_sources import ShapeKeys
from ..tabular.labels import NO_PERIOD, Label, read_labels
from .cells import TriangleFileCells

ADJECTIVES = {12: "yearly", 6: "half-yearly", 3: "quarterly", 1: "monthly"}
Months = TypeVar("Months", int, Index, pl.Series, pl.Expr)  # the number of a month, or many of them


@dataclass(frozen=True)
class Reading:
    """Months go by their numbers."""

    file: TriangleFileCells
    periods: Periods  # of the segment
    valuation_date: date

    @property
    def keys(self) -> ShapeKeys:
        return self.file.keys

    @property
    def key(self) -> str:
        """Where the source stands in the settings."""
        return self.file.source.key

    @property
    def name(self) -> str:
        """Of the source's first file."""
        return self.file.source.files[0].name

    @property
    def valuation_month(self) -> int:
        return month_number(self.valuation_date)

    def labels(self, rows: pl.DataFrame, column: str, complaint: str = NO_PERIOD) -> dict[str, Label]:
        """What each text in a column names. One that can't be placed in the financial year is refused."""
        date_order = self.file.source.keys.date_format_of(column)
        return read_labels(rows, column, date_order, self.periods.months, self.months_of, complaint)

    def months_of(self, label: Label) -> range:
        return label.months_spanned(self.periods.year_end_month)

    def periods_of(self, length: int) -> Periods:
        """The financial year's periods of that length."""
        return Periods(length, self.periods.year_end_month)

    def months_into_period(self, month: Months, length: int) -> Months:
        """0 for the first month of one of the financial year's periods of that length."""
        return (month + self.periods.shift) % length

    def period_start(self, month: Months, length: int) -> Months:
        """The first month of the period of that length that holds this month."""
        return month - self.months_into_period(month, length)

    def period_end(self, month: Months, length: int) -> Months:
        """The last month of that period."""
        return self.period_start(month, length) + length - 1

    def label_of(self, month: int, length: int) -> str:
        """The name of that period."""
        periods = self.periods_of(length)
        return periods.label(periods.containing(month_end(month)))

    def ends_period(self, month: int, length: int) -> bool:
        return month == self.period_end(month, length)
