"""Reads the labels of origins, development periods and maturities, as people write them."""

import math
import re
from collections.abc import Callable, Collection, Iterable
from dataclasses import dataclass
from datetime import date, timedelta
from functools import lru_cache, partial
from itertools import pairwise
from typing import NamedTuple

import polars as pl

from ...errors import InputError, report
from ...methods.periods import MONTHS_IN, Periods, month_end, month_number
from ...params.keys import YEARS, date_readings
from ..source import place, shown

GRAIN_OF = {months: grain for grain, months in MONTHS_IN.items()}
# The first three letters of each month, in English and in German.
MONTHS = {
    **{"JAN": 1, "FEB": 2, "MAR": 3, "MRZ": 3, "APR": 4, "MAY": 5, "MAI": 5, "JUN": 6},
    **{"JUL": 7, "AUG": 8, "SEP": 9, "OCT": 10, "OKT": 10, "NOV": 11, "DEC": 12, "DEZ": 12},
}
EXCEL_DAY_ZERO = date(1899, 12, 30)
YEAR = r"(?P<year>\d{4})"
SHORT_YEAR = r"(?P<year>\d\d)"
# Each way to write a period, with the months that the period lasts.
SPELLINGS = (
    (12, rf"(?:[A-Z]{{1,3}} ?)?{YEAR}(?:[.,]0+)?"),  # 2025, AY 2025, 2025.0
    (3, rf"{YEAR}[-/ _]?[QT](?P<part>[1-4])"),  # 2025Q4
    (3, rf"[QT](?P<part>[1-4])[-/ _]?{YEAR}"),  # Q4 2025
    (3, rf"(?P<part>[1-4])Q[-/ _]?{YEAR}"),  # 4Q2025
    (6, rf"{YEAR}[-/ _]?[HS](?P<part>[12])"),  # 2025H2
    (6, rf"[HS](?P<part>[12])[-/ _]?{YEAR}"),  # H2 2025
    (6, rf"(?P<part>[12])[HS][-/ _]?{YEAR}"),  # 2H2025
    (3, rf"(?P<part>[1-4])[QT][-/ _']?{SHORT_YEAR}"),  # 4Q25
    (3, rf"[QT](?P<part>[1-4])[-/ _']{SHORT_YEAR}"),  # Q4 25
    (3, rf"{SHORT_YEAR}[-/ _]?[QT](?P<part>[1-4])"),  # 25Q4
    (6, rf"(?P<part>[12])[HS][-/ _']?{SHORT_YEAR}"),  # 2H25
    (6, rf"[HS](?P<part>[12])[-/ _']{SHORT_YEAR}"),  # H2 25
    (6, rf"{SHORT_YEAR}[-/ _]?[HS](?P<part>[12])"),  # 25H2
    (1, rf"{YEAR}(?:[-/ _]?M|[-/ _]|(?=\d\d$))(?P<part>0?[1-9]|1[0-2])"),  # 2025M12, 2025-12, 202512
    (1, rf"(?P<part>0?[1-9]|1[0-2])[-/.]{YEAR}"),  # 12/2025
)
SPLIT_YEAR = re.compile(rf"(?:[A-Z]{{1,3}} ?)?{YEAR} ?[-/–] ?(?P<next>\d\d|\d{{4}})")  # 2024/25
NUMBERED_PART = re.compile(rf"{YEAR}(?P<between>[-/._ ]?0?)(?P<part>[1-4])")  # 20254, 2025-02
EARLIEST_YEAR = YEARS[0]  # A label of this number or more is a year, and not a count of periods.
RELATIVE_STYLE = "n±#"  # of N-2, N and N+1
NO_PERIOD = "is not a period. Write a year, such as 2025, or 2025H2, 2025Q4, 2025-12 or a date"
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
    is_split_year: bool = False  # such as 2024/25, whose `year` is the later one

    def period(self, periods: Periods) -> int:
        """The period that this label names, or that its month or day falls in."""
        if self.months <= 1:
            return periods.containing(self._day())
        if self.is_split_year and periods.year_end_month == 12:
            raise ValueError("spans two calendar years. Set valuation.year_end_month to the month in which it ends")
        if self.months != periods.months:
            raise ValueError(
                f"is a {GRAIN_OF[self.months].replace('_', '-')}, but the segment's grain is "
                f'"{GRAIN_OF[periods.months]}". Set grain = "{GRAIN_OF[self.months]}"'
            )
        return periods.ending_in(self.year, self.part)

    def months_spanned(self, year_end_month: int) -> range:
        """The month numbers of the period that this label names, or the one month that its day falls in."""
        periods = Periods(max(self.months, 1), year_end_month)
        first_month = month_number(periods.first_day(self.period(periods)))
        return range(first_month, first_month + periods.months)

    def _day(self) -> date:
        """The day itself, or the last day of the month."""
        return self.day or month_end(self.year * 12 + self.part - 1)


class CountedLabel(NamedTuple):
    """A development period that is given by a number, such as `DY3`."""

    number: int
    style: str  # the label in lower case with # for the number, such as `dy#`


class Position(NamedTuple):
    """Enough of a label to tell whether it follows another in a header."""

    number: int  # its count, or for a period of the calendar about the number of its month
    style: str

    @property
    def is_calendar(self) -> bool:
        return self.style == "calendar"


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
        if match and _full_year(match["year"]) in YEARS:
            return Label(months, year=_full_year(match["year"]), part=int(match.groupdict().get("part", 1)))
    return _split_year(text) or _day_label(text, date_order)


def _split_year(text: str) -> Label | None:
    match = SPLIT_YEAR.fullmatch(text.strip().upper())
    if match is None:
        return None
    year = int(match["year"]) + 1
    return Label(12, year, is_split_year=True) if year in YEARS and str(year).endswith(match["next"]) else None


def _label_reader(texts: Collection[str], date_order: str | None, grain_months: int) -> Callable[[str], Label | None]:
    """`calendar_label` for one column of labels, whose spelling may show only in all of them together.

    2011/12 is a year beside 2012/13. 2024-02 is a half-year if the labels go on from there to 2025-01.
    """
    if len(texts) > 1 and all(map(_split_year, texts)):
        return _split_year
    months = _months_in_numbered_parts(texts, grain_months) if date_order != "excel" else None
    if months:
        return partial(_numbered_part, months=months)
    return partial(calendar_label, date_order=date_order)


def read_labels(
    rows: pl.DataFrame,
    column: str,
    date_order: str | None,
    grain_months: int,
    check: Callable[[Label], object],
    complaint: str = NO_PERIOD,
) -> dict[str, Label]:
    """What each text in a column names. `check` raises a ValueError with a complaint about a label that won't do."""
    first_rows = rows.unique(column, maintain_order=True).select(column, "file", "line").rows()
    read = _label_reader([text for text, _, _ in first_rows], date_order, grain_months)
    labels = {}
    problems = []
    for text, file, line in first_rows:
        try:
            label = read(text)
            if label is None:
                raise ValueError(complaint)
            check(label)
        except ValueError as problem:
            problems.append(f"{place(file, line)}: the {column} {shown(text)} {problem}.")
        else:
            labels[text] = label
    if problems:
        raise InputError(report(problems))
    return labels


def _months_in_numbered_parts(texts: Collection[str], grain_months: int) -> int | None:
    """6 or 3, if the texts are years with the number of a half or a quarter."""
    matches = [match for text in texts if (match := NUMBERED_PART.fullmatch(text)) and int(match["year"]) in YEARS]
    if not matches or len(matches) < len(texts):
        return None
    parts = {int(match["part"]) for match in matches}
    has_several_years = len({match["year"] for match in matches}) > 1
    could_be_months = any(match["between"] for match in matches)
    if not could_be_months:
        return 6 if parts <= {1, 2} and (has_several_years or grain_months == 6) else 3
    if grain_months > 1 and has_several_years and parts in ({1, 2}, {1, 2, 3, 4}):
        return 12 // len(parts)
    return None


def _numbered_part(text: str, months: int) -> Label:
    return Label(months, year=int(text[:4]), part=int(text[-1]))


def months_between_dates(labels: Iterable[Label], periods: Periods) -> int:
    """A day or a month stands for the period that it lies in. This is the length of that period.

    It is the whole origin if each origin has one date, and a quarter if an origin's dates are three months apart.
    """
    months = sorted({label.period(Periods(months=1)) for label in labels if label.months <= 1})
    gaps_within_origins = [
        later - earlier
        for earlier, later in pairwise(months)
        if periods.containing(month_end(earlier)) == periods.containing(month_end(later))
    ]
    length = math.gcd(periods.months, *gaps_within_origins)
    # Dates that are two or four months apart are those of months, of which some are missing.
    return length if length % 3 == 0 else 1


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
    """The number in a label such as `3`, `DY3`, `36 months`, `24-36` or `N+1`, and the words around the number."""
    text = text.strip()
    relative = re.fullmatch(r"(?:[A-Za-z]+ )?N(?: ?(?P<sign>[-+−–]) ?(?P<number>\d{1,3}))?", text)
    if relative:
        number = int(relative["number"] or 0)
        return CountedLabel(number if relative["sign"] == "+" else -number, RELATIVE_STYLE)
    span = re.fullmatch(r"(?P<start>\d{1,3}) ?(?:[-–]|to) ?(?P<end>\d{1,3})(?P<after>[^\d+]*)", text)
    if span and int(span["start"]) < int(span["end"]):
        start = int(span["start"])
        end = int(span["end"])
        if end + 1 - start in (3, 6, 12) and start % (end + 1 - start) == 0:  # 0-11 is the first twelve months
            end += 1
        return CountedLabel(end, f"#-#{span['after'].strip()}".lower())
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


def counts_of(texts: Collection[str]) -> dict[str, CountedLabel] | None:
    """Each text's count, or None unless all of them count periods."""
    counts = {text: count for text in texts if (count := counted_label(text)) and count.number < EARLIEST_YEAR}
    return counts if len(counts) == len(texts) else None


@lru_cache(maxsize=10_000)
def label_position(text: str) -> Position | None:
    """None if the text is no label of a period."""
    count = counted_label(text)
    if count is not None and count.number not in YEARS:
        return Position(*count)
    text = text.strip()
    try:
        label = calendar_label(text)
    except ValueError:  # a date whose day and month could be swapped is still a date
        label = calendar_label(text, "dmy")
    part = NUMBERED_PART.fullmatch(text)
    if part and int(part["year"]) in YEARS and not part["between"]:
        label = _numbered_part(text, months=3)
    if label is None:
        return Position(*count) if count else None
    if label.day:
        return Position(month_number(label.day), "calendar")
    return Position(label.year * 12 + (label.part - 1) * label.months, "calendar")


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
