"""Reads the labels of origins, development periods and maturities, as people write them."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from typing import NamedTuple

import polars as pl

from ...methods.periods import MONTHS_IN, Periods, month_end, month_number
from ...params.keys import YEARS, date_readings

GRAIN_OF = {months: grain for grain, months in MONTHS_IN.items()}
# The first three letters of each month, in English and in German.
MONTHS = {
    **{"JAN": 1, "FEB": 2, "MAR": 3, "MRZ": 3, "APR": 4, "MAY": 5, "MAI": 5, "JUN": 6},
    **{"JUL": 7, "AUG": 8, "SEP": 9, "OCT": 10, "OKT": 10, "NOV": 11, "DEC": 12, "DEZ": 12},
}
EXCEL_DAY_ZERO = date(1899, 12, 30)
YEAR = r"(?P<year>\d{4})"
# Each way to write a period, with the months that the period lasts.
SPELLINGS = (
    (12, rf"(?:[A-Z]{{1,3}} ?)?{YEAR}(?:[.,]0+)?"),  # 2025, AY 2025, 2025.0
    (3, rf"{YEAR}[-/ _]?[QT](?P<part>[1-4])"),  # 2025Q4
    (3, rf"[QT](?P<part>[1-4])[-/ _]?{YEAR}"),  # Q4 2025
    (3, rf"(?P<part>[1-4])Q[-/ _]?{YEAR}"),  # 4Q2025
    (6, rf"{YEAR}[-/ _]?[HS](?P<part>[12])"),  # 2025H2
    (6, rf"[HS](?P<part>[12])[-/ _]?{YEAR}"),  # H2 2025
    (1, rf"{YEAR}(?:[-/ _]?M|[-/ _]|(?=\d\d$))(?P<part>0?[1-9]|1[0-2])"),  # 2025M12, 2025-12, 202512
    (1, rf"(?P<part>0?[1-9]|1[0-2])[-/.]{YEAR}"),  # 12/2025
)
YEAR_WITH_THOUSANDS_MARK = r"^([12])[.,'\s](\d{3})$"  # 2,025, as a spreadsheet shows it among amounts
# A number with either decimal mark. Ages and maturities are too small to have a thousands mark.
NUMBER = r"\d+(?:[.,]\d+)?(?:[eE][-+]?\d+)?"
# A tenor such as 10Y, 6M, 1Y6M, "1 year" or "18 Monate", in English, German or French.
TENOR = (
    rf"(?i)^(?:(?P<years>{NUMBER})[ -]?(?:y|yrs?|years?|j|jahre?|a|ans?)\.?)? ?"
    rf"(?:(?P<months>{NUMBER})[ -]?(?:m|mos?|mths?|months?|monate?|mois)\.?)?$"
)


@dataclass(frozen=True)
class Label:
    """A year, half, quarter or month by its name, or a day."""

    months: int  # 0 for a day
    year: int
    part: int = 1  # which half, quarter or month of the year
    day: date | None = None

    def period(self, periods: Periods) -> int:
        """The period that this label names, or that its month or day falls in."""
        if self.months <= 1:
            return periods.containing(self._day())
        if self.months != periods.months:
            raise ValueError(
                f"is a {GRAIN_OF[self.months].replace('_', '-')}, but the segment's grain is "
                f'"{GRAIN_OF[periods.months]}". Set grain = "{GRAIN_OF[self.months]}"'
            )
        return periods.ending_in(self.year, self.part)

    def closed_period(self, periods: Periods, valuation_date: date) -> int:
        """The period at whose end a cell with this label was observed."""
        period = self.period(periods)
        last_day = periods.last_day(period)
        accepted_months = [month_number(day) for day in (periods.first_day(period), last_day, valuation_date)]
        if self.months <= 1 and month_number(self._day()) not in accepted_months:
            raise ValueError(
                f"lies inside the period that ends on {last_day}. Give one cell for each period's end, "
                "or set a shorter grain"
            )
        return period

    def _day(self) -> date:
        """The day itself, or the last day of the month."""
        return self.day or month_end(self.year * 12 + self.part - 1)


class CountedLabel(NamedTuple):
    """A development period that is given by a number, such as `DY3`."""

    number: int
    style: str  # the label in lower case with # for the number, such as `dy#`


def calendar_label(text: str, date_order: str | None = None) -> Label | None:
    """None if the text names no period of the calendar. A date that could be two days raises a ValueError."""
    time_of_day = r"[ T]\d\d?:\d\d(:\d\d)?$"
    text = re.sub(time_of_day, "", text.strip().upper())
    text = re.sub(YEAR_WITH_THOUSANDS_MARK, r"\1\2", text)
    if re.fullmatch(r"[12](\.\d+)?E\+0?3", text):  # a year in a spreadsheet's scientific format
        text = f"{float(text):g}"

    named_month = re.fullmatch(r"(?P<month>[A-Z]{3})[A-Z]*\.?[-/ ]?(?P<year>\d{4}|\d\d)", text)
    if named_month and named_month["month"] in MONTHS:
        year = _full_year(named_month["year"])
        return Label(months=1, year=year, part=MONTHS[named_month["month"]]) if year in YEARS else None
    for months, pattern in SPELLINGS:
        match = re.fullmatch(pattern, text)
        if match and int(match["year"]) in YEARS:
            return Label(months, year=int(match["year"]), part=int(match.groupdict().get("part", 1)))
    return _day_label(text, date_order)


def _full_year(digits: str) -> int:
    """Of two digits, 69 to 99 are taken as 19xx."""
    if len(digits) == 4:
        return int(digits)
    century = 2000 if digits < "69" else 1900
    return century + int(digits)


def _day_label(text: str, date_order: str | None) -> Label | None:
    readings = date_readings(text)
    if re.fullmatch(r"[2-7]\d{4}", text):  # a spreadsheet's serial number of a day
        readings = {"excel": EXCEL_DAY_ZERO + timedelta(days=int(text))}
    days = {readings[date_order]} if date_order in readings else set(readings.values())
    if not days:
        return None
    if len(days) > 1:
        raise ValueError('could be day first or month first. Set date_format = "%d/%m/%Y" or "%m/%d/%Y"')
    day = days.pop()
    return Label(months=0, year=day.year, day=day) if day.year in YEARS else None


def periods_named(text: str, periods: Periods) -> range:
    """The numbers of the periods that the text names. A year names all its quarters or months."""
    label = calendar_label(text)
    if label is None:
        raise ValueError("is not a period. Write a year, such as 2025, or 2025H2, 2025Q4 or 2025-12")
    if label.months == 12:
        return range(label.year * periods.per_year, (label.year + 1) * periods.per_year)
    period = label.period(periods)
    return range(period, period + 1)


def counted_label(text: str) -> CountedLabel | None:
    """The number in a label such as `3`, `DY3` or `36 months`, and the words around the number."""
    text = text.strip()
    starts_with_a_month = re.match(rf"({'|'.join(MONTHS)})[A-Z]*\W*\d", text.upper())
    if starts_with_a_month:
        return None
    if re.fullmatch(r"\d(\.\d+)?[eE]\+0\d", text):  # a number in a spreadsheet's scientific format
        text = f"{float(text):g}"
    match = re.fullmatch(r"(?P<before>[^\d-]*)(?P<number>\d{1,4})(?:[.,]0+)?(?P<after>[^\d+]*)", text)
    if match is None:
        return None
    style = f"{match['before'].strip()}#{match['after'].strip()}".lower()
    return CountedLabel(int(match["number"]), style)


def plain_number(text: pl.Expr) -> pl.Expr:
    """The number in a text such as `65`, `65.0` or `0,5`. Null for any other text."""
    return text.str.extract(rf"^\+?(-?{NUMBER})$").str.replace(",", ".").cast(pl.Float64, strict=False)


def whole_number(text: pl.Expr) -> pl.Expr:
    """The number in a text such as `4` or `4.0`. Null for any other text."""
    number = plain_number(text)
    return pl.when(number % 1 == 0).then(number).cast(pl.Int64, strict=False)


def year_number(text: pl.Expr) -> pl.Expr:
    """The year in a text such as `2025`, `2025.0` or `2,025`. Null if the text is no whole number."""
    return whole_number(text.str.replace(YEAR_WITH_THOUSANDS_MARK, "${1}${2}"))


def years_of_tenor(text: pl.Expr) -> pl.Expr:
    """The years in a tenor such as `10Y` or `6M`, where a bare number is of years. Null for any other text."""
    tenor = text.str.extract_groups(TENOR)
    years = plain_number(tenor.struct.field("years"))
    years_in_months = plain_number(tenor.struct.field("months")) / 12
    return pl.coalesce(plain_number(text), years + years_in_months, years, years_in_months)
