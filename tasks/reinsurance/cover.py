"""Which claims a treaty covers, by their dates of accident and of inception."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise

from ...methods.periods import Periods
from ...params.reinsurance import FIRST_DAY, LAST_DAY, Treaty

ONE_DAY = timedelta(days=1)


@dataclass(frozen=True)
class Days:
    """From one day to another, both included."""

    first: date = FIRST_DAY
    last: date = LAST_DAY

    def __and__(self, other: "Days") -> "Days":
        return Days(max(self.first, other.first), min(self.last, other.last))

    @property
    def is_unbounded(self) -> bool:
        return self == Days()

    def split_at(self, days: Sequence[date]) -> list["Days"]:
        """Consecutive pieces. Each of the given days that lies within begins one."""
        starts = sorted({self.first, *(day for day in days if self.first < day <= self.last)})
        return [Days(start, next_start - ONE_DAY) for start, next_start in pairwise([*starts, self.last + ONE_DAY])]


@dataclass(frozen=True)
class Cover:
    """The claims whose accident and whose policy's inception both lie within some days. By default, all claims."""

    accidents: Days = Days()
    inceptions: Days = Days()

    @classmethod
    def of(cls, treaty: Treaty, days: Days | None = None) -> "Cover":
        """The claims that attach to a treaty: within its period, or within some other days."""
        days = days or Days(treaty.first_day, treaty.last_day)
        if treaty.attaches == "inception":
            return cls(inceptions=days)
        return cls(accidents=days)

    def __and__(self, other: "Cover") -> "Cover":
        return Cover(self.accidents & other.accidents, self.inceptions & other.inceptions)

    @property
    def is_everything(self) -> bool:
        return self == Cover()

    @property
    def is_empty(self) -> bool:
        """No accident comes before its policy's inception."""
        earliest_accident = max(self.accidents.first, self.inceptions.first)
        return earliest_accident > self.accidents.last or self.inceptions.first > self.inceptions.last

    def attaching_days(self, treaty: Treaty) -> Days:
        """The days of the date by which that treaty attaches."""
        return self.inceptions if treaty.attaches == "inception" else self.accidents

    def depends_on_writing(self, basis: str) -> bool:
        """Whether an origin's share within it depends on when the policies were written."""
        return basis == "underwriting" or not self.inceptions.is_unbounded


def treaty_years(layer: Treaty, years: Periods, first_year: int, last_year: int) -> list[Days]:
    """A layer's period, cut at the anniversaries of its start in some calendar years, or else at the financial years'.

    A layer without annual terms is left in one piece. `layer_sql.py` numbers the years of the known claims alike.
    """
    period = Days(layer.first_day, layer.last_day)
    if not layer.has_annual_terms:
        return [period]
    start = layer.start or years.first_day(first_year)
    # A year that starts on 29 February has its other anniversaries on 1 March.
    anniversaries = [
        date(year, start.month, 1) + timedelta(days=start.day - 1) for year in range(first_year, last_year + 1)
    ]
    return period.split_at(anniversaries)


def boundary_days(treaties: Sequence[Treaty]) -> list[int]:
    """The days of the month on which a month or a treaty begins, or on which a treaty has just ended."""
    days = {1}
    for treaty in treaties:
        if treaty.start:
            days.add(treaty.start.day)
        if treaty.end:
            days.add((treaty.end + ONE_DAY).day)
    return sorted(days)
