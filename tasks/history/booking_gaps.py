"""Finds the months in which nothing is booked, as when a file or a snapshot of the claims is absent."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from typing import Literal, NamedTuple

import numpy as np
import polars as pl

from ...errors import some
from ...methods.arrays import Mask, Vector
from ...methods.gaps import YEAR, Gap, chance_of_gap, expected_rows, gaps_in, is_yearly, recent_level, snapshots_due
from ...schemas.record import NoticeLog
from .activity import Activity, Timeline, pooled
from .extract_history import is_unusual_pause
from .findings import CHANCE_TO_NOTICE, CHANCE_TO_REFUSE, Finding

# One claim may have a row in every month for years, so the months of a long gap are not independent evidence.
MONTHS_THAT_COUNT = 3
OPEN_SHARE_IF_UNKNOWN = 0.1  # of a snapshot's claims, those that the next one should still have
FEWEST_ROWS_TO_MISS = -math.log(CHANCE_TO_NOTICE)

Kind = Literal["no_payments", "no_balances"]
WHAT_IS_ABSENT: dict[Kind, str] = {"no_payments": "no payment", "no_balances": "no balance or case reserve"}
CONSEQUENCE: dict[Kind, str] = {
    "no_payments": "A file may be absent, or the extract cut short, and the time would count as having no payments.",
    "no_balances": "A file or a snapshot may be absent, and older balances would stand in for it.",
}


class Hole(NamedTuple):
    """A gap that is unlikely to be chance."""

    gap: Gap
    named: Gap  # the months to name: all of the gap, or those of the snapshots that it lacks
    expected: float  # rows
    is_refused: bool


@dataclass(frozen=True)
class BookingGaps:
    findings: list[Finding]
    explained: dict[str, Mask]  # by segment, the months that a finding covers, so that no other is made of them


def booking_gaps(activities: Sequence[Activity], are_balances: bool, timeline: Timeline) -> BookingGaps:
    """All segments are judged together first, since an absent file is one fault, and may not show in a thin segment."""
    findings: list[Finding] = []
    explained_in_all = np.zeros(timeline.length, dtype=bool)
    if len(activities) > 1:
        findings += _findings(pooled(activities), are_balances, explained_in_all, timeline)
    explained = {}
    for activity in activities:
        (name,) = activity.segments
        explained[name] = explained_in_all.copy()
        findings += _findings(activity, are_balances, explained[name], timeline)
    return BookingGaps(findings, explained)


def notice_early_end(by_month: pl.DataFrame, valuation_date: date, notices: NoticeLog) -> None:
    """Points out an extract that ends some days or weeks early, or that is too thin for a finding."""
    booked = by_month.filter(pl.col("rows") > 0)
    if booked.is_empty():
        return
    first_booked, last_booked = booked.select(pl.min("first_booked"), pl.max("last_booked")).row(0)
    usual_gap = (last_booked - first_booked).days / booked["rows"].sum()
    days_without_movements = (valuation_date - last_booked).days
    if is_unusual_pause(days_without_movements, usual_gap, least_days=7, most_days=60):
        notices.add(
            "extract_stops_early",
            f"The claims extract stops on {last_booked}, {days_without_movements:,} days before the valuation date. "
            'The time since counts as having no payments, except in a segment with payments_since = "expected". '
            "Unless this is an early close, check that the extract is complete.",
        )


def _findings(activity: Activity, are_balances: bool, explained: Mask, timeline: Timeline) -> list[Finding]:
    """Marks in `explained` the months of each finding."""
    findings = []
    kinds: list[Kind] = ["no_balances"] if are_balances else ["no_payments", "no_balances"]
    for kind in kinds:
        if are_balances:
            counts = activity.rows
            are_snapshots = activity.rows_are_snapshots
        elif kind == "no_balances":
            counts = activity.reserve_rows
            are_snapshots = activity.reserves_are_snapshots or is_yearly(counts)
        else:
            counts = activity.payments
            are_snapshots = is_yearly(counts)
        counts = np.where(explained & (counts == 0), np.nan, counts)

        for gap in gaps_in(counts):
            if gap.last < activity.matters_from:
                continue
            if are_snapshots:
                hole = _absent_snapshots(counts, gap, activity, timeline)
            else:
                hole = _absent_rows(counts, gap, activity)
            if hole:
                findings.append(_finding(kind, hole, activity, timeline))
                explained[gap.first : gap.last + 1] = True
    return findings


def _absent_rows(counts: Vector, gap: Gap, activity: Activity) -> Hole | None:
    level = recent_level(counts, gap)
    if level * min(gap.last - gap.first + 1, YEAR) < FEWEST_ROWS_TO_MISS:
        return None
    by_season = expected_rows(counts, gap)
    expected = np.nan_to_num(by_season, nan=level)
    if chance_of_gap(counts, gap, expected) > CHANCE_TO_NOTICE:
        return None

    # A month that no other year shows may be out of season.
    busiest_months = np.sort(np.nan_to_num(by_season))[-MONTHS_THAT_COUNT:]
    has_ended = not (counts[gap.last :] > 0).any()
    has_run_off = has_ended and activity.is_settled_before(gap)
    may_be_a_late_run = gap.first == gap.last and not has_ended and not activity.has_several_days[gap.first - 1]
    is_impossible = chance_of_gap(counts, gap, busiest_months) < CHANCE_TO_REFUSE
    return Hole(gap, gap, float(expected.sum()), is_refused=is_impossible and not has_run_off and not may_be_a_late_run)


def _absent_snapshots(counts: Vector, gap: Gap, activity: Activity, timeline: Timeline) -> Hole | None:
    """Only a snapshot at a period's end or at the valuation date shows in the triangles.

    A snapshot has one row for a claim, so its rows don't cluster, and the chance of none is exp(-expected).
    """
    periods = timeline.scope.periods(activity.months)
    due = snapshots_due(counts, gap)
    ends_a_period = [month for month in due if timeline.period(month, periods) < timeline.period(month + 1, periods)]
    is_needed = bool(ends_a_period) or timeline.length - 1 in due
    if not is_needed or activity.is_settled_before(gap):
        return None

    snapshots = np.flatnonzero(counts > 0)
    before = snapshots[snapshots < gap.first][-2:]
    after = snapshots[snapshots > gap.last][:2]
    expected = float(counts[[*before, *after]].min())
    if not len(after):
        expected *= _share_still_open(activity, int(before[0]), int(before[-1]))
    chance = math.exp(-expected)
    if chance > CHANCE_TO_NOTICE:
        return None
    return Hole(gap, Gap(due[0], due[-1]), expected * len(due), is_refused=chance < CHANCE_TO_REFUSE)


def _share_still_open(activity: Activity, last_but_one: int, last: int) -> float:
    """How far the book had run off from one snapshot to the next."""
    if not activity.has_case_reserves:
        return OPEN_SHARE_IF_UNKNOWN
    reserve = activity.case_reserve[last]
    return float(reserve / max(reserve, activity.case_reserve[last_but_one]))


def _finding(kind: Kind, hole: Hole, activity: Activity, timeline: Timeline) -> Finding:
    period = timeline.label(hole.named)
    is_one_segment = len(activity.segments) == 1
    claims = "The claims" if is_one_segment else f"The claims of {some(activity.segments, 5)}"
    return Finding(
        kind=kind,
        segment=activity.segments[0] if is_one_segment else None,
        period=period,
        fact=f"{claims} have {WHAT_IS_ABSENT[kind]} in {period}, where the other months lead one to expect "
        f"{hole.expected:,.0f} rows or more.",
        advice=f"{CONSEQUENCE[kind]} Check that the extract is complete.",
        is_refused=hole.is_refused,
    )
