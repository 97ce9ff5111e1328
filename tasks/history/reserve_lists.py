"""Finds lists of case reserves that are cut short, or that start later than the payments."""

import math
from collections.abc import Mapping

import numpy as np
import polars as pl

from ...methods.arrays import Mask, Vector
from ...methods.gaps import YEAR, Gap
from ...methods.plausibility import chance_of_so_many
from ...params.keys import folded
from .activity import Activity, Timeline
from .findings import CHANCE_TO_REFUSE, Finding

CLOSING_RATE_IF_UNKNOWN = 0.5
# A real list may close this share of the claims that usually stay open, on top of those that usually close.
MOST_CLOSED_BESIDES = 1 / 3
SELDOM_CLOSED_BESIDES = 0.05
# A list is short if it has less than these shares of the rows of the list before.
FAR_SHORTER = 0.6
SHORTER = 0.9


def faulty_lists(lists: pl.DataFrame, activities: Mapping[str, Activity], timeline: Timeline) -> list[Finding]:
    """`lists` is the table `ReserveLists`."""
    known = lists.filter(pl.col("month").is_between(timeline.first_month, timeline.first_month + timeline.length - 1))
    if known.is_empty():
        return []
    findings = _late_start(timeline.spread(known["month"], known["listed"]), activities, timeline)
    for name, activity in activities.items():
        spellings = [spelling for spelling in known["spelling"].unique() if folded(spelling) == folded(name)]
        own = known.filter(pl.col("spelling").is_in(spellings))
        if own["absent"].sum():
            listed, absent, released = (
                timeline.spread(own["month"], own[it]) for it in ("listed", "absent", "released")
            )
            findings += _short_lists(name, listed, absent, released, _is_in_triangles(activity, timeline), timeline)
    return findings


def _is_in_triangles(activity: Activity, timeline: Timeline) -> Mask:
    """The months whose case reserves count: the ends of periods, and the valuation date's month in each year."""
    months = np.arange(timeline.length)
    periods = timeline.scope.periods(activity.months)
    ends_a_period = np.diff([timeline.period(month, periods) for month in range(timeline.length + 1)]) > 0
    is_anniversary = (timeline.length - 1 - months) % YEAR == 0
    is_valued = (months >= activity.matters_from) & ~np.isnan(activity.rows)
    return np.asarray((ends_a_period | is_anniversary) & is_valued)


def _late_start(listed: Vector, activities: Mapping[str, Activity], timeline: Timeline) -> list[Finding]:
    months_listed = np.flatnonzero(listed)
    if not len(months_listed):
        return []
    first_list = int(months_listed[0])
    lacks_reserves = np.zeros(timeline.length, dtype=bool)
    for activity in activities.values():
        has_paid = np.logical_or.accumulate(activity.payments > 0)
        lacks_reserves |= has_paid & _is_in_triangles(activity, timeline)
    months = np.flatnonzero(lacks_reserves[:first_list])
    if not len(months):
        return []
    # Lists that are kept less often than the triangles have periods may be complete, though the triangles aren't.
    months_between_lists = np.gcd.reduce([YEAR, *np.diff(months_listed[:-1])])
    was_due = bool(((first_list - months) % months_between_lists == 0).any())
    period = timeline.label(Gap(int(months[0]), int(months[-1])))
    finding = Finding(
        kind="no_balances",
        segment=None,
        period=period,
        fact=f"sources.case_reserves starts in {timeline.label(Gap(first_list, first_list))}, so the triangles have "
        f"payments but no case reserves in {period}.",
        advice="Factors on incurred claims would be too high. Give the earlier balances, or use only paid claims.",
        is_refused=was_due and math.exp(-listed[first_list]) < CHANCE_TO_REFUSE,
    )
    return [finding]


def _short_lists(
    segment: str, listed: Vector, absent: Vector, released: Vector, counts: Mask, timeline: Timeline
) -> list[Finding]:
    """A list that is cut short closes far more claims than the segment's other lists do, and has far fewer rows."""
    months_listed = np.flatnonzero(listed)
    closing_months = [int(month) for month in np.flatnonzero(absent) if month > months_listed[0]]
    listed_before = {month: listed[months_listed[months_listed < month][-1]] for month in closing_months}
    closing_rates = {month: absent[month] / listed_before[month] for month in closing_months if listed[month]}

    findings = []
    for month, open_before in listed_before.items():
        next_list = min(months_listed[months_listed > month], default=timeline.length)
        last_month_affected = month if listed[month] else next_list - 1
        if listed[month] >= SHORTER * open_before or not counts[month : last_month_affected + 1].any():
            continue
        usual_rate = _usual_closing_rate(closing_rates, month)
        cases = int(absent[month])
        trials = max(cases, int(open_before))
        if chance_of_so_many(cases, trials, usual_rate + SELDOM_CLOSED_BESIDES * (1 - usual_rate)) > CHANCE_TO_REFUSE:
            continue
        chance = chance_of_so_many(cases, trials, usual_rate + MOST_CLOSED_BESIDES * (1 - usual_rate))
        period = timeline.label(Gap(month, month))
        findings.append(
            Finding(
                kind="short_list",
                segment=segment,
                period=period,
                fact=f"The list of case reserves of {period} lacks {cases:,} of the {trials:,} claims in the one "
                f"before, where {usual_rate:.0%} is usual. That releases {released[month]:,.2f}.",
                advice="A file may be absent or cut short. Check that the list is complete.",
                is_refused=bool(chance < CHANCE_TO_REFUSE and listed[month] < FAR_SHORTER * open_before),
            )
        )
    return findings


def _usual_closing_rate(closing_rates: Mapping[int, float], month: int) -> float:
    """That of the other lists, or of the same month in other years if that is higher, as after a yearly review."""
    others = {other: rate for other, rate in closing_rates.items() if other != month}
    if not others:
        return CLOSING_RATE_IF_UNKNOWN
    of_same_month = [rate for other, rate in others.items() if (other - month) % YEAR == 0]
    usual = max(np.median(list(others.values())), np.median(of_same_month or [0.0]))
    return min(float(usual), 1.0)
