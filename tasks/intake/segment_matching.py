"""Finds the segment of the settings that each row of a source belongs to, and checks the row's currency."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from ...errors import MOST_UNMAPPED_SHOWN, InputError, counted, report, suggestion
from ...params.keys import folded
from ...params.segments import EarningKeys, OwnCurrency, TermKeys
from ...params.valuation import ScopeKeys
from ...readers.source import place, shown
from ...readers.tabular.spelling import currencies
from ...schemas.record import NoticeLog
from ...schemas.table import Rows, Table
from ...sql.database import Database, script


@dataclass(frozen=True)
class SegmentSpelling:
    """A segment and a currency as one file spells them."""

    segment: str
    currency: str | None
    rows: int
    first_place: str  # the file and line of the first such row


@dataclass(frozen=True)
class CurrencyMismatch:
    """Rows that are marked with a currency other than the one in which their segment is valued."""

    spelling: SegmentSpelling
    valued_in: str


def spellings_of(rows: Rows[Table], db: Database) -> pl.DataFrame:
    """Each `segment` and `currency` as a stored extract spells them, by `file`, with `rows` and the first `line`."""
    return db.frame(script("segments_found", rows=rows))


def spellings_in(rows: pl.DataFrame) -> pl.DataFrame:
    """The table of `spellings_of`, for a source in memory. One line of such a source may have given several rows."""
    spellings = rows.group_by("segment", "currency", "file").agg(pl.col("line").min(), rows=pl.col("line").n_unique())
    return spellings.sort("file", "line", "segment")


def match_segments(
    found: pl.DataFrame, names: Mapping[str, OwnCurrency], scope: ScopeKeys, notices: NoticeLog, source: str
) -> dict[str, str | None]:
    """Maps each spelling in the source to its segment among `names`, or to None if the settings ignore it.

    `found` is the table of `spellings_of`. An unknown segment is refused, and so are rows in another currency.
    """
    segment_of: dict[str, str | None] = {folded(name): None for name in scope.ignore_segments}
    segment_of |= {folded(name): name for name in names}

    unknown_segments: dict[str, str] = {}  # the problem, by the first spelling
    mismatches = []
    for folded_name, spellings in _by_folded_name(found).items():
        first = spellings[0]
        rows = counted(sum(spelling.rows for spelling in spellings), "row")
        if folded_name not in segment_of:
            unknown_segments[first.segment] = _describe_unknown(first, rows, names)
            continue
        segment = segment_of[folded_name]
        if segment is None:
            notices.add(
                "segment_ignored",
                f"Left out {rows} of {source} in {shown(first.segment)}, as valuation.ignore_segments says.",
            )
            continue
        valued_in = names[segment].currency or scope.currency
        for spelling in spellings:
            if spelling.currency and valued_in not in currencies(spelling.currency):
                mismatches.append(CurrencyMismatch(spelling, valued_in))

    if unknown_segments:
        first_unknown = next(iter(unknown_segments))
        first_known = next(iter(names), "")
        advice = (
            "Add each under [segments], list it in valuation.ignore_segments, or map it in "
            f"sources.{source}.segment_map, as in segment_map = {{ {shown(first_unknown)} = {shown(first_known)} }}."
        )
        problems = list(unknown_segments.values())
        raise InputError(report(problems, advice, most=MOST_UNMAPPED_SHOWN))
    if mismatches:
        _refuse_other_currencies(mismatches, found, notices, source)
    return {name: segment_of[folded(name)] for name in found["segment"]}


def _by_folded_name(table: pl.DataFrame) -> dict[str, list[SegmentSpelling]]:
    """Groups the spellings that name the same segment."""
    groups: dict[str, list[SegmentSpelling]] = {}
    for segment, currency, rows, file, line in table.select("segment", "currency", "rows", "file", "line").rows():
        groups.setdefault(folded(segment), []).append(SegmentSpelling(segment, currency, rows, place(file, line)))
    return groups


def _describe_unknown(spelling: SegmentSpelling, rows: str, names: Mapping[str, OwnCurrency]) -> str:
    problem = f"{spelling.first_place}: the segment {shown(spelling.segment)} ({rows}) is not in the settings."
    problem += suggestion(spelling.segment, names)
    if not spelling.segment.isascii():
        problem += " If its letters look wrong, set the source's encoding."
    return problem


def _refuse_other_currencies(
    mismatches: list[CurrencyMismatch], spellings: pl.DataFrame, notices: NoticeLog, source: str
) -> None:
    """Refuses the rows, unless their mark is only a format.

    A spreadsheet's money format puts its own symbol on every amount, whatever their currency. So a source that has
    one symbol throughout, which is wrong for most of its rows, gets only a notice.
    """
    marks = spellings["currency"].drop_nulls().unique()
    has_one_symbol = len(marks) == 1 and not re.fullmatch("[A-Za-z]{3}", marks[0])
    mismatched_rows = sum(mismatch.spelling.rows for mismatch in mismatches)
    if has_one_symbol and mismatched_rows > spellings["rows"].sum() / 2:
        notices.add(
            "currency_mark_differs",
            f"The amounts of {source} are marked {marks[0]}, and are valued as {mismatches[0].valued_in}. Check "
            "that they are.",
        )
        return
    problems = []
    for mismatch in mismatches:
        spelling = mismatch.spelling
        problems.append(
            f"{spelling.first_place}: segment {shown(spelling.segment)} has {counted(spelling.rows, 'row')} in the "
            f"currency {shown(spelling.currency)}, and it is valued in {mismatch.valued_in}."
        )
    advice = "Currencies are never summed. Give each a segment with its currency, or convert the amounts."
    raise InputError(report(problems, advice))


def sources_of(segments: Mapping[str, EarningKeys | TermKeys]) -> dict[str, OwnCurrency]:
    """The segments' keys, by the name under which each segment's policies and premiums stand in the sources."""
    keys_by_source: dict[str, OwnCurrency] = {}
    for name, keys in segments.items():
        name_in_source, _ = keys.premium_source(name)
        keys_by_source[name_in_source] = keys
    return keys_by_source


def segments_table(matched: Mapping[str, str | None]) -> pl.DataFrame:
    """The result of `match_segments` as a table of `spelling` and `segment`, for a query to join."""
    columns = {"spelling": list(matched), "segment": list(matched.values())}
    return pl.DataFrame(columns, schema={"spelling": pl.String, "segment": pl.String})
