"""Sums and counts the claims in DuckDB, for the triangles."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import date

import polars as pl

from ...errors import InputError
from ...methods.periods import month_number
from ...params.reserving import SplitKeys
from ...params.segments import TriangleKeys
from ...params.valuation import ScopeKeys
from ...readers.source import place, refuse_any
from ...schemas.extracts import Claims
from ...schemas.table import Frame, Rows
from ...schemas.triangles import ReportingYears, WithinPeriods
from ...sql.database import Database, script
from ...sql.text import Sql, literal, parquet
from ..intake.row_reconciliation import RowReconciliation
from ..intake.segment_matching import match_segments, segments_table, spellings_of

PAYMENT_TYPE_OF = {"recoveries": "recovery", "allocated_expenses": "expense"}


@dataclass(frozen=True)
class MovementSums:
    """Each frame has a `segment`, and periods by their numbers."""

    whole: pl.DataFrame
    parts: pl.DataFrame
    counts: pl.DataFrame
    reporting: Frame[ReportingYears]
    earliest_accident: Callable[[str], str]
    within_periods: Callable[[Mapping[str, int]], Frame[WithinPeriods]]  # from each segment's oldest whole origin


def sum_movements(
    claims: Rows[Claims],
    segments: Mapping[str, TriangleKeys],
    splits: Mapping[str, SplitKeys],
    scope: ScopeKeys,
    account: RowReconciliation,
    db: Database,
) -> MovementSums:
    if (found := spellings_of(claims, db)).is_empty():
        none = pl.DataFrame(schema={"segment": pl.String, "origin": pl.Int64, "first_booked": pl.Date})
        return MovementSums(none, none, none, ReportingYears.stack([]), str, lambda _: WithinPeriods.stack([]))
    matched = match_segments(found, segments, scope, account.notices, "claims")
    months = pl.Series("months", [segments[name].months if name else 12 for name in matched.values()], pl.Int64)
    names = segments_table(matched).with_columns(months, place=pl.col("segment").rank("dense"))
    calendar = {"valuation_month": month_number(scope.date), "shift": scope.periods(12).shift, "date": scope.date}
    rows, part = _with_parts(by_origin_date(claims, matched, segments, db), splits, scope)
    is_new = Sql(f"{_span('report_date', 12, scope.date)} >= {_span('transaction_date', 12, scope.date)}")
    grains = [scope.periods(keys.months) for keys in segments.values()]
    finest = min((it.months for it in grains), default=12) if all(it.elapsed(scope.date) == 1 for it in grains) else 1
    summing = script(
        "sum_by_month",
        claims=rows,
        part=part,
        is_new=is_new,
        origin_span=_span("origin_date", finest, scope.date),
        booking_span=_span("transaction_date", finest, scope.date),
    )
    by_month = parquet([db.write(summing, segments=names)[0]])
    whole = db.frame(script("sum_movements", by_month=by_month, part=None, **calendar))
    _account_for(whole, scope, account)
    parts = whole.clear()
    if any(split.parts for split in splits.values()):
        parts = db.frame(script("sum_movements", by_month=by_month, part=Sql("part"), **calendar))
    unnamed = db.frame(Sql(f"select distinct segment from {parquet(claims.files)} where claim_id is null"))["segment"]
    without_ids = sorted({name for spelling in unnamed if (name := matched[spelling])})
    for name in without_ids:
        if splits[name].large_claims:
            raise InputError(f"segments.{name}.large_claims: every row of the claims needs a claim_id. Add them.")
    counted = names.filter(pl.col("segment").is_not_null(), ~pl.col("segment").is_in(without_ids))
    counts = pl.DataFrame(schema={"segment": pl.String})
    if counted.height:
        counts = db.frame(script("count_claims", claims=rows, part=part, **calendar), segments=counted)
    reporting = ReportingYears.of(db.frame(script("reporting_years", by_month=by_month, **calendar)))

    def earliest_accident(segment: str) -> str:
        spellings = literal([spelling for spelling, name in matched.items() if name == segment])
        rows = f"from {parquet(claims.files)} where segment in {spellings}"
        first = db.row(Sql(f"{rows} order by accident_date, file, line limit 1"))
        return f"{first['accident_date']}, in {place(first['file'], first['line'])}"

    def within_periods(oldest: Mapping[str, int]) -> Frame[WithinPeriods]:
        if not oldest:
            return WithinPeriods.stack([])
        origins = pl.DataFrame({"segment": list(oldest), "origin_number": list(oldest.values())})
        return WithinPeriods.of(db.frame(script("within_periods", by_month=by_month, **calendar), oldest=origins))

    return MovementSums(
        whole, parts.drop_nulls(["part", "origin"]), counts, reporting, earliest_accident, within_periods
    )


def _span(column: str, months: int, ending: date) -> Sql:
    """Numbers the spans of so many months, of which one ends on that day. A calendar year is quicker to find."""
    if months == ending.month == 12:
        return Sql(f"year({column})")
    return Sql(f"((month_number({column}) + {12 - ending.month}) // {months})::integer")


def by_origin_date(
    claims: Rows[Claims], matched: Mapping[str, str | None], segments: Mapping[str, TriangleKeys], db: Database
) -> Sql:
    """The claims, each with the `origin_date` that places it: its accident, or its policy's inception."""
    rows = parquet(claims.files)
    if not (written := [it for it, name in matched.items() if name and segments[name].basis == "underwriting"]):
        return Sql(f"(select *, accident_date as origin_date from {rows})")
    by_inception = f"segment in {literal(written)}"
    unplaced = f"from {rows} where {by_inception} and (inception_date <= accident_date) is not true"
    refuse_any(
        db.frame(Sql(f"select file, line {unplaced} order by all limit 1")),
        "its segment is on the underwriting basis, so the row needs an inception_date that is not after its accident. "
        "Add it, on every such row.",
    )
    return Sql(
        f"(select *, case when {by_inception} then inception_date else accident_date end as origin_date from {rows})"
    )


def _with_parts(claims: Sql, splits: Mapping[str, SplitKeys], scope: ScopeKeys) -> tuple[Sql, Sql]:
    """The rows, and the expression for a row's part. An event comes first, then size, then the type of payment."""
    cases = []
    for name, split in splits.items():
        conditions = {
            event.part: f"event = lower({literal(event.event_id)})"
            if event.event_id
            else f"accident_date between {literal(event.first_day)} and {literal(event.last_day or event.first_day)}"
            for event in split.events
        }
        conditions |= {"large_claims": "is_large"} if split.large_claims else {}
        conditions |= {part: f"payment_type = {literal(PAYMENT_TYPE_OF[part])}" for part in split.apart}
        cases += [f"when valued_as = {literal(name)} and {it} then {literal(part)}" for part, it in conditions.items()]
    if not cases:
        return claims, Sql("null::varchar")
    thresholds = {name: split.large_claims.get("threshold") for name, split in splits.items()}
    marked = script(
        "large_claims", claims=claims, date=scope.date, thresholds=Sql(f"({literal(thresholds)}::map(varchar, double))")
    )
    return Sql(f"({marked})"), Sql(f"case {' '.join(cases)} end")


def _account_for(sums: pl.DataFrame, scope: ScopeKeys, account: RowReconciliation) -> None:
    ignored, late = pl.col("segment").is_null(), pl.col("origin").is_null()
    item = pl.when(ignored).then(pl.lit("ignored")).otherwise(pl.lit("after_valuation_date"))
    account.add_items("claims", sums.filter(ignored | late).with_columns(item=item), "paid")
    if sums.height:
        first, last = sums.select(pl.min("first_booked"), pl.max("last_booked")).row(0)
        usual_gap = (last - first).days / sums["rows"].sum()
        if (scope.date - last).days > min(60, max(7, 20 * usual_gap)):
            account.notices.add(
                f"The claims extract stops on {last}, {(scope.date - last).days:,} days before the valuation "
                "date. The time since counts as having no payments; check that the extract is complete."
            )
