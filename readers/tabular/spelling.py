"""Decides how each column spells its dates or numbers, from the values in it."""

import dataclasses
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl

from ...errors import InputError, report
from ...params.files import FileKeys
from ...sql.database import Database, script
from ..source import Source, place, shown
from .dates import MONTHS_IN, SHARE_OF_PERIOD, without_time
from .layout import Field

ORDERS = {"dmy": "day first", "mdy": "month first", "ymd": "year first", "excel": "Excel serial numbers"}
# The currencies that a sign may stand for.
CURRENCIES_OF = {
    **{"€": "EUR", "£": "GBP", "us$": "USD", "a$": "AUD", "c$": "CAD", "zł": "PLN", "kč": "CZK", "ft": "HUF"},
    **{"$": "USD AUD CAD NZD HKD SGD MXN", "kr": "SEK NOK DKK ISK", "¥": "JPY CNY", "fr": "CHF", "sfr": "CHF"},
    **{"₹": "INR", "₺": "TRY", "₽": "RUB", "km": "BAM", "lei": "RON", "лв": "BGN"},
}
NUMERIC = ("amount", "rate")
# Up to STRAYS values may be slips, if they decide the spelling for OUTNUMBERED times as many others.
STRAYS = 2
OUTNUMBERED = 10


@dataclass(frozen=True)
class Spelling:
    """With no `choice`, only the values that need none are read."""

    choice: str = ""  # the order of day and month, or the decimal mark
    signs: tuple[str, ...] = ()  # currency signs
    remark: str = dataclasses.field(default="", compare=False)


def distinct_cells(texts: pl.Series, lines: pl.Series, field: Field) -> pl.DataFrame:
    """A column's distinct spellings: the `field`, and each `text` with its first `line` and its number of `cells`."""
    # Dates that differ only in their time, and numbers that differ only in digits other than nil, are spelled alike.
    alike = without_time(texts) if field.kind == "date" else texts.str.replace_all("[2-9]", "1")
    cells = pl.DataFrame({"alike": alike, "text": texts, "line": lines}).drop_nulls("text")
    distinct = cells.group_by("alike").agg(pl.first("text", "line"), cells=pl.len().cast(pl.Int64))
    return distinct.select("text", "line", "cells", field=pl.lit(field.name), is_date=field.kind == "date")


def survey(cells: pl.DataFrame, db: Database) -> pl.DataFrame:
    """What the values allow, which are rows of `distinct_cells`."""
    surveys = []
    # A full survey takes long to plan, and ISO dates and bare numbers leave little to decide.
    dates = cells.filter(is_date=True)
    if not dates["text"].str.contains("^....-..-..$").all():
        surveys.append(db.frame(script("survey_dates"), cells=dates))
    numbers = cells.filter(is_date=False)
    if numbers.height:
        number_survey = db.frame(script("survey_plain_numbers"), cells=numbers)
        if number_survey["fits"].has_nulls():  # some number is not bare
            number_survey = db.frame(script("survey_numbers"), cells=numbers)
        surveys.append(number_survey)
    if not surveys:
        return pl.DataFrame(schema={"field": pl.String, "fits": pl.List(pl.String)})
    return pl.concat(surveys)


@dataclass(frozen=True)
class _Evidence:
    """The values of one column that allow the same choices, with one of them as an example."""

    fits: list[str]  # the choices under which the values can be read
    differs: bool  # whether those choices read a value differently
    swappable: bool | None  # whether a date would still be one with its day and month swapped
    trait: str  # an oddity of a date, or the currency sign of an amount
    cells: int
    line: int
    text: str


class _Doubt(NamedTuple):
    """A value that keeps a column's spelling from being decided."""

    line: int
    problem: str


def decide(
    surveyed: pl.DataFrame, fields: Sequence[Field], source: Source[FileKeys], file: str
) -> tuple[dict[str, Spelling], InputError | None]:
    """Each column's spelling, and the refusal that is due if these are all of its values."""
    evidence: dict[str, list[_Evidence]] = {field.name: [] for field in fields}
    for row in surveyed.to_dicts():
        if row["fits"]:
            evidence[row.pop("field")].append(_Evidence(**row))
    for values in evidence.values():
        values.sort(key=lambda seen: seen.line)
    # A file has one decimal mark, so a column that can't show it borrows that of the others.
    marked = [seen for values in evidence.values() for seen in values if seen.fits in (["."], [","])]
    spellings = {}
    doubts = []
    for field in fields:
        if field.kind == "date":
            spellings[field.name], doubt = _date_spelling(evidence[field.name], field, source)
        elif field.kind in NUMERIC:
            spellings[field.name], doubt = _number_spelling(evidence[field.name], marked, source)
        else:
            continue
        if doubt:
            doubts.append(f"{place(file, doubt.line, field.title)}: {doubt.problem}")
    refusal = InputError(report(doubts)) if doubts else None
    return spellings, refusal


def _vote(values: Sequence[_Evidence]) -> tuple[str, _Evidence | None]:
    """The choice that reads the most values, and a value whose reading it leaves in doubt."""
    votes: dict[str, int] = {}
    for seen in values:
        for choice in seen.fits:
            votes[choice] = votes.get(choice, 0) + seen.cells
    total = sum(seen.cells for seen in values)
    votes.pop("any", None)
    for choice in ("excel", "month"):
        if votes.get(choice, total) < total / 2:  # a stray number or month among dates is a bad value
            del votes[choice]
    if not votes:
        return "", None
    best = max(votes, key=lambda choice: (votes[choice], choice in (".", "dmy")))
    # A rival reads as many values, or reads some that the best can't.
    rivals = {choice for choice in votes if votes[choice] == votes[best]}
    rivals |= {choice for seen in values if best not in seen.fits for choice in seen.fits}
    doubtful = (seen for seen in values if seen.differs and (rivals - {best}) & set(seen.fits))
    return best, next(doubtful, None)


def _on_thin_evidence(deciding: Sequence[_Evidence], ambiguous: Sequence[_Evidence]) -> str:
    """A warning to add to a remark, if a few values that may be slips decide how many others are read."""
    deciding_cells = sum(seen.cells for seen in deciding)
    ambiguous_cells = sum(seen.cells for seen in ambiguous)
    if not (0 < deciding_cells <= STRAYS and ambiguous_cells >= OUTNUMBERED * deciding_cells):
        return ""
    return f" (only {shown(deciding[0].text)} on line {deciding[0].line:,} says so; check that it is no slip)"


def _half_converted(values: Sequence[_Evidence]) -> _Evidence | None:
    """A spreadsheet that expects the other order swaps the dates that it can, and leaves the rest as text."""
    texts = [seen for seen in values if seen.fits in (["dmy"], ["mdy"])]
    swappable = [seen for seen in values if seen.swappable]
    is_split = not any(seen.differs or seen.swappable is False for seen in values)
    return swappable[0] if texts and is_split and sum(seen.cells for seen in swappable) > 1 else None


def _contrast(values: Sequence[_Evidence], best: str) -> str:
    """Names two values that can't both be right, if there are such."""
    against = next((seen for seen in values if not {best, "any"} & set(seen.fits)), None)
    in_favour = next((seen for seen in values if seen.fits == [best]), None)
    if not (against and in_favour):
        return ""
    return (
        f" The column has both {shown(in_favour.text)} (line {in_favour.line:,}) "
        f"and {shown(against.text)} (line {against.line:,})."
    )


def _date_spelling(
    values: Sequence[_Evidence], field: Field, source: Source[FileKeys]
) -> tuple[Spelling, _Doubt | None]:
    stated_order = source.keys.date_format_of(field.name)
    if stated_order == "sas":
        return Spelling(stated_order), None
    if stated_order in MONTHS_IN:
        return _period_spelling(stated_order, field), None
    order, doubtful = _vote(values)
    swapped = _half_converted(values)
    if swapped:
        return Spelling(), _Doubt(
            swapped.line,
            f"{shown(swapped.text)} may have its day and month swapped, since only the days up to 12 are written "
            "like it. A spreadsheet does that to dates in another order. Export the column again, in one format.",
        )
    if stated_order:
        order = stated_order
        doubtful = None
    if order == "month":
        return _period_spelling(order, field), None
    serial_numbers = [seen for seen in values if "excel" in seen.fits]
    if order == "excel" and not stated_order and all(seen.trait == "early" for seen in serial_numbers):
        problem = (
            f"as Excel's dates, {shown(serial_numbers[0].text)} and all the other numbers would lie before 1980. Say "
            f'what they are in {source.key}: date_format = "sas" for days since 1960, "%Y%q" for a year and its '
            'quarter, or "excel".'
        )
        return Spelling(), _Doubt(serial_numbers[0].line, problem)
    if doubtful:
        other = '"%y-%m-%d"' if "ymd" in doubtful.fits else '"%m/%d/%Y"'
        problem = (
            f"{shown(doubtful.text)} could be {' or '.join(ORDERS[choice] for choice in doubtful.fits)}."
            f'{_contrast(values, order)} Set date_format = "%d/%m/%Y" or {other} in {source.key}.'
        )
        return Spelling(), _Doubt(doubtful.line, problem)
    in_that_order = [seen for seen in values if order in seen.fits]
    unusual = [seen for seen in values if seen.trait]
    remark = ""
    if in_that_order:
        remark = f"{ORDERS[order]} as in {shown(in_that_order[0].text)}"
    elif unusual:
        remark = f"written as in {shown(unusual[0].text)}"
    if any(seen.trait == "short" for seen in values):
        remark += ", with 69 to 99 taken as 19xx"
    if not stated_order:
        deciding = [seen for seen in values if seen.fits == [order]]
        ambiguous = [seen for seen in values if seen.differs]
        remark += _on_thin_evidence(deciding, ambiguous)
    return Spelling(order, remark=remark), None


def _period_spelling(period: str, field: Field) -> Spelling:
    day = {0.0: "first", 0.5: "middle", 1.0: "last"}[SHARE_OF_PERIOD.get(field.name, 1.0)]
    return Spelling(period, remark=f"by {period}, taken at its {day} day")


def _number_spelling(
    values: Sequence[_Evidence], marked: Sequence[_Evidence], source: Source[FileKeys]
) -> tuple[Spelling, _Doubt | None]:
    """`marked` are the values in any of the file's columns that allow only one decimal mark."""
    mark, doubtful = _vote(values)
    marks_in_file = {seen.fits[0] for seen in marked}
    if source.keys.decimal:
        mark = source.keys.decimal
        doubtful = None
    elif len(marks_in_file) == 1 and (doubtful or not mark):
        mark = marks_in_file.pop()
        doubtful = None
    if doubtful:
        problem = (
            f"{shown(doubtful.text)} could have a decimal mark or a thousands mark.{_contrast(values, mark)} "
            f'Set decimal = "." or "," in {source.key}.'
        )
        return Spelling(), _Doubt(doubtful.line, problem)
    signed = [seen for seen in values if seen.trait]
    for seen in signed:
        if currencies(seen.trait).isdisjoint(currencies(signed[0].trait)):
            problem = (
                f"{shown(seen.text)} is in another currency than {shown(signed[0].text)} on line "
                f"{signed[0].line:,}. Currencies are never summed: convert the amounts to one."
            )
            return Spelling(mark), _Doubt(seen.line, problem)
    signs = tuple(sorted({seen.trait for seen in signed}))

    # The values whose size rests on the mark that was detected, such as 100.000 where the mark is the point.
    ambiguous = []
    if mark and not source.keys.decimal:
        ambiguous = [seen for seen in values if seen.differs and mark in seen.text]
    remarks = []
    if mark == ",":
        remarks.append("with a decimal comma")
    if signs:
        remarks.append(f"in {signs[0]}")
    if any(re.search(r"(?i)[cd]r\.?\s*$", seen.text) for seen in values):
        remarks.append("with CR for a minus")
    if mark == "." and ambiguous:
        remarks.append(f"with a decimal point, as in {shown(ambiguous[0].text)}")
    deciding = [seen for seen in marked if seen.fits == [mark]]
    remark = " ".join(remarks) + _on_thin_evidence(deciding, ambiguous)
    return Spelling(mark, signs, remark), None


def currencies(sign: str) -> set[str]:
    """The codes of the currencies that a sign or a code may stand for."""
    return set(CURRENCIES_OF.get(sign.lower().rstrip("."), sign.upper()).split())
