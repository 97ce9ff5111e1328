"""The step that looks for what the sources lack, and for figures that can't be what they are read as (Art. 19).

It gives only notices, so no revaluation runs it: a scenario or an earlier version is valued on its data as it is.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial

import polars as pl

from ...methods.periods import month_number
from ...params.confirmed import Confirmed
from ...params.keys import folded
from ...params.reserving import SplitKeys
from ...params.segments import PolicyUseKeys, TriangleKeys
from ...params.sources import ClaimsHistory, ClaimsInTables, ClaimsShape, IndexFile, MortalityFile
from ...params.valuation import ScopeKeys
from ...readers.source import Source
from ...schemas.extracts import Claims, MonthDates, MonthDatesOfDetails, Policies, ReserveLists
from ...schemas.record import NoticeLog, Notices
from ...schemas.table import Frame, Rows
from ...schemas.triangles import ClaimsByMonth, Origins, Premiums, TriangleCells, Triangles
from ...sql.database import Database, script
from ..shared.frames import by_segment
from ..step import step
from .accident_gaps import Cover, absent_origins, accident_gaps, may_lack_accidents
from .accident_months import accidents_by_month, has_accidents_as_before
from .activity import Activity, Timeline, activities, numbers_of_origins
from .booking_gaps import booking_gaps, notice_early_end
from .claims_shape import claims_shape
from .dates_by_month import LimitsWithinMonths, dates_by_month
from .findings import Finding, settle
from .incurred_below_paid import incurred_below_paid
from .negative_totals import negative_payments, negative_premium
from .outsized_movements import notice_outsized_movements
from .rate_tables import indices_of_rates, survival_rates
from .reserve_lists import faulty_lists
from .stale_policies import stale_policies


@dataclass(frozen=True)
class _Book:
    """What the checks of the claims and of the triangle files share."""

    claims: Rows[Claims]
    db: Database
    scope: ScopeKeys
    segments: Mapping[str, TriangleKeys]
    paid_cells: Mapping[str, pl.DataFrame]  # of each segment's triangle file
    covers: Mapping[str, Cover]
    has_other_tables: bool  # of claims, beside that of the payments


@step
def completeness(
    claims: Rows[Claims],
    policies: Rows[Policies],
    by_month: Frame[ClaimsByMonth],
    triangles: Frame[Triangles],
    file_cells: Frame[TriangleCells],
    origins: Frame[Origins],
    premiums: Frame[Premiums] | None,
    shape: ClaimsShape | None,
    history: ClaimsHistory | None,
    indices: dict[str, Source[IndexFile]],
    mortality: dict[str, Source[MortalityFile]],
    scope: ScopeKeys,
    segments: dict[str, TriangleKeys],
    splits: dict[str, SplitKeys],
    policy_uses: dict[str, PolicyUseKeys],
    confirmed: list[Confirmed],
    lists: Frame[ReserveLists],
    tables: ClaimsInTables,
    limits: LimitsWithinMonths,
    month_dates: Frame[MonthDates],
    month_dates_of_details: Frame[MonthDatesOfDetails] | None,
    db: Database,
) -> Frame[Notices]:
    """Refuses gaps and figures that can't be right, unless the settings confirm them (Art. 19).

    It gives no table, only refusals and notices.
    """
    notices = NoticeLog()
    premiums = Premiums.or_empty(premiums)
    policies_of = _policies_by_segment(policies, policy_uses, scope, db)
    book = _Book(
        claims=claims,
        db=db,
        scope=scope,
        segments=segments,
        paid_cells=by_segment(file_cells.filter(measure="paid"), segments),
        covers=_covers(premiums, policies_of, segments, scope),
        has_other_tables=tables.has_other_tables,
    )

    findings: list[Finding] = []
    known_months = by_month.filter(pl.col("month") <= month_number(scope.date))
    if shape and history and known_months.height:
        are_balances = shape.shape == "balances"
        timeline = Timeline(int(known_months["month"].to_numpy().min()), scope)
        activity_of = activities(known_months, book.paid_cells, segments, splits, history, timeline)
        findings += claims_shape(claims, int(by_month["rows"].sum()), are_balances, db)
        findings += _gaps_in_claims(book, activity_of, by_month, are_balances, timeline, notices)
        findings += faulty_lists(lists, activity_of, timeline)
        columns_by_month = {*month_dates["column"], *MonthDatesOfDetails.or_empty(month_dates_of_details)["column"]}
        findings += dates_by_month(claims, "accident_date" in columns_by_month, limits, db)
        notice_outsized_movements(claims, known_months, segments, scope.date, notices, db)

    findings += _gaps_in_files(book, origins, set(known_months["segment"]), notices)
    valued_by_policy = {name: rows for name, rows in policies_of.items() if policy_uses[name].is_by_policy}
    findings += stale_policies(valued_by_policy, partial(has_accidents_as_before, claims, segments, scope, db), scope)
    findings += negative_payments(triangles, origins)
    findings += incurred_below_paid(file_cells)
    findings += negative_premium(premiums, valued_by_policy)
    findings += indices_of_rates(indices, db)
    findings += survival_rates(mortality, db)
    settle(findings, confirmed, notices)
    return notices.table()


def _policies_by_segment(
    policies: Rows[Policies], segments: Mapping[str, PolicyUseKeys], scope: ScopeKeys, db: Database
) -> dict[str, pl.DataFrame]:
    """Each segment's rows of `policies_by_month.sql`. Segments that share a premium have the same rows."""
    by_month = db.frame(script("policies_by_month", policies=policies, date=scope.date))
    folded_names = {spelling: folded(spelling) for spelling in by_month["spelling"].unique()}
    by_month = by_month.with_columns(segment=pl.col("spelling").replace(folded_names))
    source_of = {name: folded(keys.premium_source(name)[0]) for name, keys in segments.items()}
    rows_of_source = by_segment(by_month, source_of.values())
    return {name: rows_of_source[source] for name, source in source_of.items()}


def _covers(
    premiums: pl.DataFrame, policies: Mapping[str, pl.DataFrame], segments: Mapping[str, TriangleKeys], scope: ScopeKeys
) -> dict[str, Cover]:
    covers = {}
    for name, rows in by_segment(premiums, segments).items():
        periods = scope.periods(segments[name].months)
        earned_premium = dict(zip(numbers_of_origins(rows["origin"], periods), rows["earned_premium"], strict=True))
        covers[name] = Cover(periods, earned_premium, policies[name])
    return covers


def _gaps_in_claims(
    book: _Book,
    activity_of: Mapping[str, Activity],
    by_month: pl.DataFrame,
    are_balances: bool,
    timeline: Timeline,
    notices: NoticeLog,
) -> list[Finding]:
    in_bookings = booking_gaps(list(activity_of.values()), are_balances, timeline)
    is_end_explained = all(explained[-1] for explained in in_bookings.explained.values())
    if not is_end_explained:
        notice_early_end(by_month, book.scope.date, notices)
    findings = list(in_bookings.findings)

    def absent_accidents(names: list[str], only_payments: bool) -> list[Finding]:
        segments = {name: book.segments[name] for name in names}
        gaps = []
        for name, accidents in accidents_by_month(book.claims, segments, timeline, book.db, only_payments).items():
            is_by_accident = segments[name].basis == "accident"
            explained = in_bookings.explained[name]
            gaps += accident_gaps(activity_of[name], accidents, explained, book.covers[name], is_by_accident, timeline)
        return gaps

    in_doubt = [name for name, activity in activity_of.items() if may_lack_accidents(activity)]
    without_rows = absent_accidents(in_doubt, only_payments=False)
    findings += without_rows
    if book.has_other_tables:  # whose rows would hide that the payments lack some accidents
        others = [name for name in activity_of if name not in {finding.segment for finding in without_rows}]
        findings += absent_accidents(others, only_payments=True)
    return findings


def _gaps_in_files(book: _Book, origins: pl.DataFrame, with_claims: set[str], notices: NoticeLog) -> list[Finding]:
    findings = []
    for name, kept in by_segment(origins, book.segments).items():
        if book.paid_cells[name].height and kept.height:
            cover = book.covers[name]
            now = cover.periods.containing(book.scope.date)
            oldest_kept = now - int(kept["age"].to_numpy().max())
            has_claims = name in with_claims
            findings += absent_origins(name, book.paid_cells[name], oldest_kept, now, has_claims, cover, notices)
    return findings
