"""The labels of origins and development periods, as people write them."""

import re
from dataclasses import dataclass
from datetime import date, timedelta

from ...methods.periods import MONTHS_IN, Periods, month_end, month_number
from ...params.keys import YEARS, date_readings

GRAIN_OF = {months: grain for grain, months in MONTHS_IN.items()}
MONTHS = {
    name: month
    for month, names in enumerate(
        ["JAN", "FEB", "MAR MRZ", "APR", "MAY MAI", "JUN", "JUL", "AUG", "SEP", "OCT OKT", "NOV", "DEC DEZ"], start=1
    )
    for name in names.split()
}
YEAR = r"(?P<year>\d{4})"
SPELLINGS = (
    (12, rf"(?:[A-Z]{{1,3}} ?)?{YEAR}(?:[.,]0+)?"),
    (3, rf"{YEAR}[-/ _]?[QT](?P<part>[1-4])"),
    (3, rf"[QT](?P<part>[1-4])[-/ _]?{YEAR}"),
    (3, rf"(?P<part>[1-4])Q[-/ _]?{YEAR}"),
    (6, rf"{YEAR}[-/ _]?[HS](?P<part>[12])"),
    (6, rf"[HS](?P<part>[12])[-/ _]?{YEAR}"),
    (1, rf"{YEAR}(?:[-/ _]?M|[-/ _]|(?=\d\d$))(?P<part>0?[1-9]|1[0-2])"),
    (1, rf"(?P<part>0?[1-9]|1[0-2])[-/.]{YEAR}"),
)


@dataclass(frozen=True)
class Label:
    """A year, half, quarter or month by its name, or a day."""

    months: int  # 0 for a day
    year: int
    part: int = 1
    day: date | None = None

    def period(self, periods: Periods) -> int:
        """The period that this names or falls in."""
        if self.months > 1 and self.months != periods.months:
            raise ValueError(
                f"is a {GRAIN_OF[self.months].replace('_', '-')}, but the segment's grain is "
                f'"{GRAIN_OF[periods.months]}". Set grain = "{GRAIN_OF[self.months]}"'
            )
        return periods.containing(self._day()) if self.months <= 1 else periods.ending_in(self.year, self.part)

    def closed_period(self, periods: Periods, valuation_date: date) -> int:
        """The period at whose end a cell with this label was observed."""
        period = self.period(periods)
        ends = (periods.first_day(period), periods.last_day(period), valuation_date)
        if self.months <= 1 and month_number(self._day()) not in map(month_number, ends):
            raise ValueError(
                f"lies inside the period that ends on {ends[1]}. Give one cell for each period's end, "
                "or set a shorter grain"
            )
        return period

    def _day(self) -> date:
        return self.day or month_end(self.year * 12 + self.part - 1)


def calendar_label(text: str, date_order: str | None = None) -> Label | None:
    """None if the text names no period of the calendar."""
    text = re.sub(r"[ T]\d\d?:\d\d(:\d\d)?$", "", text.strip().upper())
    if (named := re.fullmatch(r"([A-Z]{3})[A-Z]*\.?[-/ ]?(\d{4}|\d\d)", text)) and named[1] in MONTHS:
        year = int(named[2]) + (0 if len(named[2]) == 4 else 2000 if named[2] < "69" else 1900)
        return Label(1, year, MONTHS[named[1]]) if year in YEARS else None
    for months, pattern in SPELLINGS:
        if (found := re.fullmatch(pattern, text)) and int(found["year"]) in YEARS:
            return Label(months, int(found["year"]), int(found.groupdict().get("part", 1)))
    readings = date_readings(text)
    if re.fullmatch(r"[2-7]\d{4}", text):
        readings = {"excel": date(1899, 12, 30) + timedelta(days=int(text))}
    days = {readings[date_order]} if date_order in readings else set(readings.values())
    if len(days) > 1:
        raise ValueError('could be day first or month first. Set date_format = "%d/%m/%Y" or "%m/%d/%Y"')
    day = days.pop() if days else None
    return Label(0, day.year, day=day) if day and day.year in YEARS else None


def periods_named(text: str, periods: Periods) -> range:
    """Their numbers. A year names all its quarters or months."""
    if (found := calendar_label(text)) is None:
        raise ValueError("is not a period. Write a year, such as 2025, or 2025H2, 2025Q4 or 2025-12")
    if found.months == 12:
        return range(found.year * periods.per_year, (found.year + 1) * periods.per_year)
    return range(found.period(periods), found.period(periods) + 1)


def counted_label(text: str) -> tuple[int, str] | None:
    """The number in a label such as `3`, `DY3` or `36 months`, and the words around it."""
    if re.match(rf"({'|'.join(MONTHS)})[A-Z]*\W*\d", text.strip().upper()):
        return None
    if re.fullmatch(r"\d(\.\d+)?[eE]\+0\d", text.strip()):  # a number in a spreadsheet's scientific format
        text = f"{float(text):g}"
    found = re.fullmatch(r"([^\d-]*)(\d{1,4})(?:[.,]0+)?([^\d+]*)", text.strip())
    return (int(found[2]), f"{found[1].strip()}#{found[3].strip()}".lower()) if found else None
