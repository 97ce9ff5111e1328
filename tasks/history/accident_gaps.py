"""Finds the accident periods that a segment lacks, in its claims or in its triangle file."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ...errors import some
from ...methods.arrays import Index, Mask, Vector
from ...methods.gaps import (
    YEAR,
    Gap,
    chance_of_gap,
    chance_of_no_amount,
    expected_rows,
    gaps_in,
    is_yearly,
    recent_level,
)
from ...methods.periods import Periods
from ...schemas.record import NoticeLog
from ..shared.frames import vector
from .accident_months import Accidents
from .activity import Activity, Timeline, last_period_of_file, numbers_of_origins
from .booking_gaps import FEWEST_ROWS_TO_MISS
from .extract_history import ENOUGH_TO_TELL
from .findings import CHANCE_TO_NOTICE, CHANCE_TO_REFUSE, Finding

CHANCE_TO_NOTICE_A_YEAR = 0.01  # A book has far fewer years that could be empty than months.
NO_COVER = 0.1  # With less than this share of the premium before, a period may well have no claims.
FULL_COVER = 0.5
LONG_CLOSED = 24  # A segment without accidents for more months than this is plainly in run-off.
NEIGHBOURS = 6  # the origins that an absent one is compared with


@dataclass(frozen=True)
class Cover:
    """What a segment's premiums and policies say about when it was on risk."""

    periods: Periods
    earned_premium: dict[int, float]  # by origin
    policies: pl.DataFrame  # of `policies_by_month.sql`

    def share_of_premium_before(self, origins: range) -> float | None:
        """The mean premium of these origins over that of the origin before them, if all are known."""
        premiums = [self.earned_premium.get(origin, np.nan) for origin in origins]
        premium_before = self.earned_premium.get(origins.start - 1, 0.0)
        if not premiums or np.isnan(premiums).any() or premium_before <= 0:
            return None
        return float(np.mean(premiums)) / premium_before

    def policies_in_force(self, first_month: int, last_month: int) -> int:
        """Those that ran through all of these months."""
        throughout = self.policies.filter(pl.col("inception_month") <= first_month, pl.col("lapse_month") > last_month)
        return int(throughout["policies"].sum())


def may_lack_accidents(activity: Activity) -> bool:
    """Whether any month since the first accident is in doubt. If none is, the rows need not be counted."""
    has_begun = np.logical_or.accumulate(activity.has_accidents)
    return bool((has_begun & ~activity.has_accidents & ~np.isnan(activity.rows)).any())


def accident_gaps(
    activity: Activity, accidents: Accidents, explained: Mask, cover: Cover, is_by_accident: bool, timeline: Timeline
) -> list[Finding]:
    """A book that goes on after the gap has lost claims. One that doesn't may be in run-off, unless it has cover."""
    is_unknown = np.isnan(activity.rows) | (explained & (accidents.rows == 0))
    all_rows = np.where(is_unknown, np.nan, accidents.rows)
    early_rows = np.where(is_unknown, np.nan, accidents.early_rows)
    findings = []
    for gap in gaps_in(all_rows):
        # The latest accidents have had little time, so they compare only with earlier years' at the same age.
        counts = early_rows if gap.last >= timeline.length - YEAR else all_rows
        months = gap.last - gap.first + 1
        if gap.last < activity.matters_from or recent_level(counts, gap) * min(months, YEAR) < FEWEST_ROWS_TO_MISS:
            continue
        expected = np.nan_to_num(expected_rows(counts, gap))
        chance = chance_of_gap(counts, gap, expected)
        if is_yearly(all_rows) and expected.sum() >= ENOUGH_TO_TELL:
            chance = min(chance, _chance_of_absent_year(early_rows, gap))
        premium_share = cover.share_of_premium_before(_whole_origins(gap, cover.periods, timeline))
        chance_to_notice = CHANCE_TO_NOTICE_A_YEAR if months >= YEAR else CHANCE_TO_NOTICE
        if chance > chance_to_notice or (premium_share is not None and premium_share < NO_COVER):
            continue

        goes_on = np.nansum(all_rows[gap.last :]) >= ENOUGH_TO_TELL
        has_premium = premium_share is not None and premium_share >= FULL_COVER
        last_month = timeline.first_month + gap.last
        in_force = cover.policies_in_force(last_month - min(months, YEAR) + 1, last_month)
        was_on_risk = goes_on or has_premium or (is_by_accident and in_force >= ENOUGH_TO_TELL)
        if not was_on_risk and months > LONG_CLOSED:
            continue
        period = timeline.label(gap)
        origin = "accident" if is_by_accident else "policy begun"
        counted_rows = "payments" if accidents.are_payments else "claims"
        findings.append(
            Finding(
                kind="no_accidents",
                segment=activity.segments[0],
                period=period,
                fact=f"The {counted_rows} have no {origin} in {period}, where the other years lead one to expect "
                f"{expected.sum():,.0f} rows or more.",
                advice="Unless the segment had no cover then, the extract has left those claims out, or has them "
                "under another segment, and they would get no reserve. Check that the extract is complete.",
                is_refused=bool(was_on_risk and chance < CHANCE_TO_REFUSE),
            )
        )
    return findings


def absent_origins(
    segment: str,
    paid_cells: pl.DataFrame,
    oldest_kept: int,
    now: int,
    has_claims: bool,
    cover: Cover,
    notices: NoticeLog,
) -> list[Finding]:
    """The origins for which a triangle file has no row. Those that could have had no claims get a notice."""
    periods = cover.periods
    file_ends = last_period_of_file(paid_cells, periods) if has_claims else now
    cells = paid_cells.with_columns(origin=numbers_of_origins(paid_cells["origin"], periods))
    cells = cells.filter(pl.col("origin") + pl.col("development") <= file_ends)
    has_row = np.isin(np.arange(oldest_kept, file_ends + 1), cells["origin"].to_numpy())

    findings = []
    could_be_empty: list[str] = []
    for gap in gaps_in(has_row.astype(float)):
        origins = range(oldest_kept + gap.first, oldest_kept + gap.last + 1)
        labels = [periods.label(origin) for origin in origins]
        premium_share = cover.share_of_premium_before(origins)
        if origins[-1] < file_ends:
            was_on_risk = premium_share is None or premium_share >= NO_COVER
        else:
            was_on_risk = premium_share is not None and premium_share >= FULL_COVER
        if not was_on_risk or chance_of_no_amount(_neighbours(cells, origins)) >= CHANCE_TO_REFUSE:
            could_be_empty += labels
            continue
        period = labels[0] if len(labels) == 1 else f"{labels[0]} to {labels[-1]}"
        findings.append(
            Finding(
                kind="no_accidents",
                segment=segment,
                period=period,
                fact=f"The triangle has no row for origin {period}, although its neighbours have steady claims.",
                advice=f"The row may have been left out of {cells['file'][0]}, and the origin would get no reserve. "
                "Add it, with 0 if nothing was paid.",
                is_refused=True,
            )
        )
    if could_be_empty:
        notices.add(
            "origin_without_row",
            f"The triangle has no row for origin {some(could_be_empty)}, which gets no reserve.",
            segment,
        )
    return findings


def _chance_of_absent_year(early_rows: Vector, gap: Gap) -> float:
    """With one date a year there are too few months to compare, so the years are judged as a triangle's origins are."""
    years = np.flatnonzero(early_rows > 0)
    nearest = _nearest(years, gap.first, gap.last)
    if (early_rows[nearest] < ENOUGH_TO_TELL).any():
        return 1.0
    return chance_of_no_amount(early_rows[nearest])


def _nearest(numbers: Index, first: int, last: int) -> Index:
    """Those of the numbers that are nearest to a gap, in rising order."""
    distance = np.maximum(first - numbers, numbers - last)
    return np.sort(numbers[np.lexsort((numbers, distance))][:NEIGHBOURS])


def _whole_origins(gap: Gap, periods: Periods, timeline: Timeline) -> range:
    """The origins that lie wholly within the gap. The latest counts as far as the valuation date."""
    first = timeline.period(gap.first - 1, periods) + 1
    if gap.last == timeline.length - 1:
        return range(first, timeline.period(gap.last, periods) + 1)
    return range(first, timeline.period(gap.last + 1, periods))


def _neighbours(cells: pl.DataFrame, absent: range) -> Vector:
    """The amounts of the nearest origins, at the latest development that they all have."""
    nearest = _nearest(cells["origin"].unique().to_numpy(), absent[0], absent[-1])
    of_nearest = cells.filter(pl.col("origin").is_in(nearest.tolist()))
    shared = of_nearest.filter(pl.len().over("development") == len(nearest))
    return vector(shared.filter(pl.col("development") == pl.col("development").max()).sort("origin")["value"])
