"""What a triangle's labels are read against: its source's keys, and the segment's periods."""

from dataclasses import dataclass
from datetime import date

from ...methods.periods import Periods, month_number
from ...params.triangle_sources import ShapeKeys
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

    def date_order(self, column: str) -> str | None:
        return self.file.source.keys.date_format_of(column)

    def ends_period(self, month: int, length: int) -> bool:
        """Whether this month ends one of the financial year's periods of that length."""
        return (month + 1 + self.periods.shift) % length == 0
