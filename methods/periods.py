"""Origin periods: years, halves, quarters or months that follow the financial year."""

import calendar
from dataclasses import dataclass
from datetime import date, timedelta

MONTHS_IN = {"year": 12, "half_year": 6, "quarter": 3, "month": 1}
DAYS_IN_YEAR = 365.25


def month_number(day: date) -> int:
    """Numbers the months consecutively, with January of year 0 as month 0."""
    return day.year * 12 + day.month - 1


def month_end(number: int) -> date:
    """The last day of the month that has this `month_number`."""
    year = number // 12
    month = number % 12 + 1
    return date(year, month, calendar.monthrange(year, month)[1])


@dataclass(frozen=True)
class Periods:
    """Numbers the periods consecutively, so that a development period is a difference.

    >>> june_years = Periods(months=12, year_end_month=6)
    >>> june_years.label(june_years.containing(date(1997, 7, 1)))
    '1998'
    """

    months: int
    year_end_month: int = 12

    @property
    def per_year(self) -> int:
        return 12 // self.months

    @property
    def shift(self) -> int:
        """The months by which the financial year runs ahead of the calendar year."""
        return 12 - self.year_end_month

    def containing(self, day: date) -> int:
        """The number of the period in which the day lies."""
        return (month_number(day) + self.shift) // self.months

    def last_day(self, period: int) -> date:
        first_month_of_next_period = (period + 1) * self.months - self.shift
        return month_end(first_month_of_next_period - 1)

    def first_day(self, period: int) -> date:
        return self.last_day(period - 1) + timedelta(days=1)

    def months_passed(self, day: date) -> int:
        """The months of its period that have passed by the end of this day's month."""
        return (month_number(day) + self.shift) % self.months + 1

    def elapsed(self, day: date) -> float:
        """The share of its period that has passed by the end of this day's month."""
        return self.months_passed(day) / self.months

    def label(self, period: int) -> str:
        """The calendar year, half, quarter or month in which the period ends."""
        end = self.last_day(period)
        part = (end.month - 1) // self.months + 1
        suffix_by_months = {12: "", 6: f"H{part}", 3: f"Q{part}", 1: f"-{part:02}"}
        return str(end.year) + suffix_by_months[self.months]

    def ending_in(self, year: int, part: int = 1) -> int:
        """The period that `label` names by this calendar year and its half, quarter or month."""
        first_month = (part - 1) * self.months + 1
        return self.containing(date(year, first_month, 1))
