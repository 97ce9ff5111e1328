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
from ...schemas.annuities import AnnuityTransfers
from ...schemas.extracts import Claims
from ...schemas.table import Frame, Rows
from ...schemas.triangles import ClaimsByMonth, ReportingYears, WithinPeriods
from ...sql.database import Database, script
from ...sql.text import Sql, literal, parquet
from ..intake.row_reconciliation import RowReconciliation
from ..intake.segment_matching import match_segments, segments_table, spellings_of
from .claim_parts import classed_as_they_stood, classed_at, is_counted, part_of_row, with_transfers

NOTHING_MOVED = Sql("null::decimal(18, 4)")  # between the parts, where each claim keeps one class


@dataclass(frozen=True)
class MovementSums:
    """The claims extract in sums. Each table has a `segment`, and gives periods by their numbers."""

    whole: pl.DataFrame  # by origin and period of booking, which are null after the valuation date
    parts: pl.DataFrame  # the same, for each `part` that is reserved apart
    alternative_parts: pl.DataFrame  # the same, if the large claims that are held at case reserves were projected
    counts: pl.DataFrame  # of claims, by origin and by the periods in which they were reported and closed
    reporting: Frame[ReportingYears]
    transfers: Frame[AnnuityTransfers]
    activity: Frame[ClaimsByMonth]
    segment_of: dict[str, str | None]  # by each spelling in the extract
    # The sums by month behind `parts` and `alternative_parts`, as tables for further queries. None if there are none.
    by_month: Sql | None = None
    alternative_by_month: Sql | None = None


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
            whole=empty,
            parts=empty,
            alternative_parts=empty,
            counts=empty,
            reporting=ReportingYears.stack([]),
            transfers=AnnuityTransfers.stack([]),
            activity=ClaimsByMonth.stack([]),
            segment_of={},
        )

    segment_of = match_segments(spellings, segments, scope, reconciliation.notices, "claims")
    segment_table = segments_with_grains(segment_of, segments)
    without_ids = _segments_without_claim_ids(claims, segment_of, splits, db)
    calendar = _calendar(scope)
    span = _longest_common_span(segments, splits, scope)
    has_parts = any(split.parts for split in splits.values())
    part = part_of_row(splits)
    rows = with_transfers(by_origin_date(claims, segment_of, segments, db))
    if has_parts:
        rows = classed_at(scope.date, rows, splits)
    by_todays_class = _sum_by_month(rows, part, segment_table, span, scope.date, db)

    whole = db.frame(script("sum_movements", by_month=by_todays_class, part=None, **calendar))
    _account_for_left_out(whole, reconciliation)

    # Large claims that are projected are classed as they stood. For those that are held, that is the alternative.
    projected = [name for name, split in splits.items() if split.projects_large_claims]
    held = [name for name, split in splits.items() if split.large_claims and not split.projects_large_claims]
    by_month = by_todays_class
    alternative_by_month = None
    if projected or held:
        as_they_stood = classed_as_they_stood(scope.date, rows, splits)
        by_past_class = _sum_by_month(as_they_stood, part, segment_table, span, scope.date, db, moved=Sql("moved"))
        others = [name for name in segments if name not in projected]
        by_month = Sql(f"({_of_segments(by_todays_class, others)} union all {_of_segments(by_past_class, projected)})")
        alternative_by_month = _of_segments(by_past_class, held)

    def sums_by_part(sums_by_month: Sql | None) -> pl.DataFrame:
        if sums_by_month is None or not has_parts:
            return whole.clear()
        sums = db.frame(script("sum_movements", by_month=sums_by_month, part=Sql("part"), **calendar))
        return sums.drop_nulls(["part", "origin"])

    # Claims can be counted only in a segment whose every row has a claim_id.
    countable = segment_table.filter(pl.col("segment").is_not_null(), ~pl.col("segment").is_in(without_ids))
    counts = _count_claims(rows, splits, countable, calendar, db)

    transfers = AnnuityTransfers.stack([])
    if whole["transferred"].is_not_null().any():
        query = script("annuity_transfers", claims=rows, part=part, **calendar)
        transfers = AnnuityTransfers.of(db.frame(query, segments=segment_table))

    return MovementSums(
        whole=whole,
        parts=sums_by_part(by_month),
        alternative_parts=sums_by_part(alternative_by_month),
        counts=counts,
        reporting=ReportingYears.of(db.frame(script("reporting_years", by_month=by_todays_class, **calendar))),
        transfers=transfers,
        activity=ClaimsByMonth.of(db.frame(script("claims_by_month", by_month=by_todays_class, **calendar))),
        segment_of=segment_of,
        by_month=by_month,
        alternative_by_month=alternative_by_month,
    )


def within_periods(
    sums: MovementSums, oldest_whole_origins: Mapping[str, int], scope: ScopeKeys, db: Database
) -> Frame[WithinPeriods]:
    """The movements within the periods, for the named segments, from each one's oldest whole origin onwards."""
    tables = [WithinPeriods.stack([])]
    oldest = pl.DataFrame({"segment": list(oldest_whole_origins), "origin_number": list(oldest_whole_origins.values())})
    for by_month, is_alternative in ((sums.by_month, False), (sums.alternative_by_month, True)):
        if by_month is not None and oldest.height:
            query = script("within_periods", by_month=by_month, is_alternative=is_alternative, **_calendar(scope))
            tables.append(WithinPeriods.of(db.frame(query, oldest=oldest)))
    return WithinPeriods.of(pl.concat(tables))


def needs_months(keys: TriangleKeys, split: SplitKeys, scope: ScopeKeys) -> bool:
    """Whether a segment's reserve depends on the months in which its past movements were booked."""
    return scope.periods(keys.months).elapsed(scope.date) < 1 or split.is_early_close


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


def segments_with_grains(segment_of: Mapping[str, str | None], segments: Mapping[str, TriangleKeys]) -> pl.DataFrame:
    """Each spelling with its segment, the `months` in that segment's periods, and a number for it in `place`."""
    months = [segments[segment].months if segment else 12 for segment in segment_of.values()]
    return segments_table(segment_of).with_columns(
        months=pl.Series(months, dtype=pl.Int64), place=pl.col("segment").rank("dense")
    )


def _longest_common_span(
    segments: Mapping[str, TriangleKeys], splits: Mapping[str, SplitKeys], scope: ScopeKeys
) -> int:
    """How many months of accidents can be summed as one."""
    if any(needs_months(keys, splits[name], scope) for name, keys in segments.items()):
        return 1
    return min((keys.months for keys in segments.values()), default=12)


def _count_claims(
    rows: Sql, splits: Mapping[str, SplitKeys], segments: pl.DataFrame, calendar: CalendarValues, db: Database
) -> pl.DataFrame:
    """The numbers of claims by origin, and by the periods in which they were reported and closed."""
    if segments.is_empty():
        return pl.DataFrame(schema={"segment": pl.String})
    query = script("count_claims", claims=rows, is_counted=is_counted(splits), **calendar)
    return db.frame(query, segments=segments)


def _of_segments(by_month: Sql, segments: list[str]) -> Sql:
    return Sql(f"(from {by_month} where segment in {literal(segments)}::varchar[])")


def _sum_by_month(
    rows: Sql,
    part: Sql,
    segment_table: pl.DataFrame,
    months: int,
    valuation_date: date,
    db: Database,
    moved: Sql = NOTHING_MOVED,
) -> Sql:
    """Writes the sums for each span of so many months of accidents to a scratch file, and returns it as a table."""
    year_reported = _span_number("report_date", 12, valuation_date)
    year_booked = _span_number("transaction_date", 12, valuation_date)
    query = script(
        "sum_by_month",
        claims=rows,
        part=part,
        moved=moved,
        is_new=Sql(f"{year_reported} >= {year_booked}"),
        origin_span=_span_number("origin_date", months, valuation_date),
    )
    file, _ = db.write(query, segments=segment_table)
    return parquet([file])


def _span_number(column: str, months: int, ending: date) -> Sql:
    """Numbers the spans of so many months, of which one ends on that day. A calendar year is quicker to find."""
    if months == 12 and ending.month == 12:
        return Sql(f"year({column})")
    return Sql(f"((month_number({column}) + {12 - ending.month}) // {months})::integer")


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
