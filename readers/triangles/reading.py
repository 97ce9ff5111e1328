"""What a triangle's labels are read against: its source's keys, and the segment's periods."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from ...methods.periods import Periods, month_number
from ...params.triangle_sources import ShapeKeys
from ..tabular.labels import NO_PERIOD, Label, read_labels
from .cells import TriangleFileCells

ADJECTIVES = {12: "yearly", 6: "half-yearly", 3: "quarterly", 1: "monthly"}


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

    def ends_period(self, month: int, length: int) -> bool:
        """Whether this month ends one of the financial year's periods of that length."""
        return (month + 1 + self.periods.shift) % length == 0
