"""Sums and counts the claims in DuckDB, for the triangles.

One query reads every row and sums the movements by month. The sums by period are then taken from that small table.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from typing import TypedDict

import polars as pl

from ...errors import InputError
from ...methods.periods import month_number
from ...params.reserving import SplitKeys
from ...params.segments import TriangleKeys
from ...params.valuation import ScopeKeys
from ...readers.source import place, refuse_any
from ...schemas.extracts import Claims
from ...schemas.record import NoticeLog
from ...schemas.table import Frame, Rows
from ...schemas.triangles import ReportingYears, WithinPeriods
from ...sql.database import Database, script
from ...sql.text import Sql, literal, parquet
from ..intake.row_reconciliation import RowReconciliation
from ..intake.segment_matching import match_segments, segments_table, spellings_of
from .extract_history import is_unusual_pause

PAYMENT_TYPE_OF = {"recoveries": "recovery", "allocated_expenses": "expense"}  # by the part that is reserved apart


@dataclass(frozen=True)
class MovementSums:
    """The claims extract in sums. Each table has a `segment`, and gives periods by their numbers."""

    whole: pl.DataFrame  # by origin and period of booking, which are null after the valuation date
    parts: pl.DataFrame  # the same, for each `part` that is reserved apart
    counts: pl.DataFrame  # of claims, by origin and by the periods in which they were reported and closed
    reporting: Frame[ReportingYears]
    segment_of: dict[str, str | None]  # by each spelling in the extract
    by_month: Sql | None  # the sums by month, as a table for further queries. None if there are no claims


class CalendarValues(TypedDict):
    """What a script needs to place a month in its period."""

    valuation_month: int
    shift: int  # the months by which the financial year runs ahead of the calendar year
    date: date


def sum_movements(
    claims: Rows[Claims],
    segments: Mapping[str, TriangleKeys],
    splits: Mapping[str, SplitKeys],
    scope: ScopeKeys,
    reconciliation: RowReconciliation,
    db: Database,
) -> MovementSums:
    """Sums the claims, and enters in the reconciliation those that are ignored or after the valuation date."""
    spellings = spellings_of(claims, db)
    if spellings.is_empty():
        empty = pl.DataFrame(schema={"segment": pl.String, "origin": pl.Int64, "first_booked": pl.Date})
        return MovementSums(
            whole=empty, parts=empty, counts=empty, reporting=ReportingYears.stack([]), segment_of={}, by_month=None
        )
    segment_of = match_segments(spellings, segments, scope, reconciliation.notices, "claims")
    segment_table = _segments_with_grains(segment_of, segments)
    calendar = _calendar(scope)
    rows, part = _with_parts(by_origin_date(claims, segment_of, segments, db), splits, scope)
    by_month = _sum_by_month(rows, part, segment_table, _longest_common_span(segments, scope), scope.date, db)

    whole = db.frame(script("sum_movements", by_month=by_month, part=None, **calendar))
    _account_for_left_out(whole, reconciliation)
    _notice_early_end(whole, scope.date, reconciliation.notices)

    parts = whole.clear()
    if any(split.parts for split in splits.values()):
        parts = db.frame(script("sum_movements", by_month=by_month, part=Sql("part"), **calendar))

    # Claims can be counted only in a segment whose every row has a claim_id.
    without_ids = _segments_without_claim_ids(claims, segment_of, splits, db)
    countable = segment_table.filter(pl.col("segment").is_not_null(), ~pl.col("segment").is_in(without_ids))
    counts = pl.DataFrame(schema={"segment": pl.String})
    if countable.height:
        counts = db.frame(script("count_claims", claims=rows, part=part, **calendar), segments=countable)

    return MovementSums(
        whole=whole,
        parts=parts.drop_nulls(["part", "origin"]),
        counts=counts,
        reporting=ReportingYears.of(db.frame(script("reporting_years", by_month=by_month, **calendar))),
        segment_of=segment_of,
        by_month=by_month,
    )


def within_periods(
    sums: MovementSums, oldest_whole_origins: Mapping[str, int], scope: ScopeKeys, db: Database
) -> Frame[WithinPeriods]:
    """The movements within the periods, for the named segments, from each one's oldest whole origin onwards."""
    if sums.by_month is None or not oldest_whole_origins:
        return WithinPeriods.stack([])
    oldest = pl.DataFrame({"segment": list(oldest_whole_origins), "origin_number": list(oldest_whole_origins.values())})
    query = script("within_periods", by_month=sums.by_month, **_calendar(scope))
    return WithinPeriods.of(db.frame(query, oldest=oldest))


def earliest_accident(claims: Rows[Claims], segment_of: Mapping[str, str | None], db: Database, segment: str) -> str:
    """The date of a segment's earliest accident, with its file and line, for a message."""
    spellings = [spelling for spelling, name in segment_of.items() if name == segment]
    rows = f"from {parquet(claims.files)} where segment in {literal(spellings)}"
    earliest = db.row(Sql(f"{rows} order by accident_date, file, line limit 1"))
    return f"{earliest['accident_date']}, in {place(earliest['file'], earliest['line'])}"


def by_origin_date(
    claims: Rows[Claims], matched: Mapping[str, str | None], segments: Mapping[str, TriangleKeys], db: Database
) -> Sql:
    """The claims, each with the `origin_date` that places it.

    That is the accident date, or the policy's inception for a segment on the underwriting basis. `matched` gives the
    segment of each spelling.
    """
    rows = parquet(claims.files)
    underwriting_spellings = [
        spelling for spelling, segment in matched.items() if segment and segments[segment].basis == "underwriting"
    ]
    if not underwriting_spellings:
        return Sql(f"(select *, accident_date as origin_date from {rows})")

    by_inception = f"segment in {literal(underwriting_spellings)}"
    without_origin = f"from {rows} where {by_inception} and (inception_date <= accident_date) is not true"
    refuse_any(
        db.frame(Sql(f"select file, line {without_origin} order by all limit 1")),
        "its segment is on the underwriting basis, so the row needs an inception_date that is not after its accident. "
        "Add it, on every such row.",
    )
    origin_date = f"case when {by_inception} then inception_date else accident_date end"
    return Sql(f"(select *, {origin_date} as origin_date from {rows})")


def _calendar(scope: ScopeKeys) -> CalendarValues:
    return CalendarValues(valuation_month=month_number(scope.date), shift=scope.periods(12).shift, date=scope.date)


def _segments_with_grains(segment_of: dict[str, str | None], segments: Mapping[str, TriangleKeys]) -> pl.DataFrame:
    """Each spelling with its segment, the `months` in that segment's periods, and a number for it in `place`."""
    months = [segments[segment].months if segment else 12 for segment in segment_of.values()]
    return segments_table(segment_of).with_columns(
        months=pl.Series(months, dtype=pl.Int64), place=pl.col("segment").rank("dense")
    )


def _longest_common_span(segments: Mapping[str, TriangleKeys], scope: ScopeKeys) -> int:
    """How many months can be summed as one. A valuation within any segment's period needs single months."""
    grains = [scope.periods(keys.months) for keys in segments.values()]
    if any(periods.elapsed(scope.date) < 1 for periods in grains):
        return 1
    return min((periods.months for periods in grains), default=12)


def _sum_by_month(
    rows: Sql, part: Sql, segment_table: pl.DataFrame, months: int, valuation_date: date, db: Database
) -> Sql:
    """Writes the sums for each span of so many months to a scratch file, and returns that file as a table."""
    year_reported = _span_number("report_date", 12, valuation_date)
    year_booked = _span_number("transaction_date", 12, valuation_date)
    query = script(
        "sum_by_month",
        claims=rows,
        part=part,
        is_new=Sql(f"{year_reported} >= {year_booked}"),
        origin_span=_span_number("origin_date", months, valuation_date),
        booking_span=_span_number("transaction_date", months, valuation_date),
    )
    file, _ = db.write(query, segments=segment_table)
    return parquet([file])


def _span_number(column: str, months: int, ending: date) -> Sql:
    """Numbers the spans of so many months, of which one ends on that day. A calendar year is quicker to find."""
    if months == 12 and ending.month == 12:
        return Sql(f"year({column})")
    return Sql(f"((month_number({column}) + {12 - ending.month}) // {months})::integer")


def _with_parts(claims: Sql, splits: Mapping[str, SplitKeys], scope: ScopeKeys) -> tuple[Sql, Sql]:
    """The claims with the columns that decide their parts, and the expression that gives a row's part, or null."""
    cases = [
        f"when valued_as = {literal(segment)} and {condition} then {literal(part)}"
        for segment, split in splits.items()
        for part, condition in _conditions_of_parts(split).items()
    ]
    if not cases:
        return claims, Sql("null::varchar")
    thresholds = {segment: split.large_claims.get("threshold") for segment, split in splits.items()}
    marked_claims = script(
        "large_claims", claims=claims, date=scope.date, thresholds=Sql(f"({literal(thresholds)}::map(varchar, double))")
    )
    return Sql(f"({marked_claims})"), Sql(f"case {' '.join(cases)} end")


def _conditions_of_parts(split: SplitKeys) -> dict[str, str]:
    """A row belongs to the first part whose condition it meets: an event, then size, then the type of payment."""
    conditions = {}
    for event in split.events:
        if event.event_id:
            conditions[event.part] = f"event = lower({literal(event.event_id)})"
        else:
            last_day = event.last_day or event.first_day
            conditions[event.part] = f"accident_date between {literal(event.first_day)} and {literal(last_day)}"
    if split.large_claims:
        conditions["large_claims"] = "is_large"
    for part in split.apart:
        conditions[part] = f"payment_type = {literal(PAYMENT_TYPE_OF[part])}"
    return conditions


def _segments_without_claim_ids(
    claims: Rows[Claims], segment_of: Mapping[str, str | None], splits: Mapping[str, SplitKeys], db: Database
) -> list[str]:
    """The segments that have a row without a claim_id. Such a segment is refused if it reserves large claims apart."""
    spellings = db.frame(Sql(f"select distinct segment from {parquet(claims.files)} where claim_id is null"))["segment"]
    matches = {segment_of[spelling] for spelling in spellings}
    segments = sorted(segment for segment in matches if segment)
    for segment in segments:
        if splits[segment].large_claims:
            raise InputError(f"segments.{segment}.large_claims: every row of the claims needs a claim_id. Add them.")
    return segments


def _account_for_left_out(sums: pl.DataFrame, reconciliation: RowReconciliation) -> None:
    is_ignored = pl.col("segment").is_null()
    is_late = pl.col("origin").is_null()
    item = pl.when(is_ignored).then(pl.lit("ignored")).otherwise(pl.lit("after_valuation_date"))
    reconciliation.add_items("claims", sums.filter(is_ignored | is_late).with_columns(item=item), "paid")


def _notice_early_end(sums: pl.DataFrame, valuation_date: date, notices: NoticeLog) -> None:
    if sums.is_empty():
        return
    first_booked, last_booked = sums.select(pl.min("first_booked"), pl.max("last_booked")).row(0)
    usual_gap = (last_booked - first_booked).days / sums["rows"].sum()
    days_without_movements = (valuation_date - last_booked).days
    if is_unusual_pause(days_without_movements, usual_gap, least_days=7, most_days=60):
        notices.add(
            f"The claims extract stops on {last_booked}, {days_without_movements:,} days before the valuation "
            "date. The time since counts as having no payments; check that the extract is complete."
        )
