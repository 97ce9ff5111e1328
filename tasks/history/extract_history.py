"""How far back the claims extract is complete, and the checks that no early payments are missing from it.

Reading missing payments as zeros would lift every development factor, and so overstate the reserve.
"""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date, timedelta

import polars as pl

from ...errors import InputError
from ...methods.arrays import Index, Matrix
from ...methods.periods import Periods, month_number
from ...methods.truncation import missing_start
from ...params.sources import ClaimsHistory
from ...schemas.record import NoticeLog

ENOUGH_TO_TELL = 30  # movements. Among fewer, a slow start may be chance.
USUAL_DELAY_IN_MONTHS = 6  # So long may pass after a segment's first accident before anything is booked.


@dataclass(frozen=True)
class ExtractHistory:
    """What the settings and the extract itself say about when the claims extract starts."""

    keys: ClaimsHistory
    first_movement: date  # of any segment that is valued
    earliest_accident: Callable[[str], str]  # a segment's earliest accident date and its row, for a message

    def first_whole_period(self, periods: Periods) -> int | None:
        """The first period that starts on or after `history_from`, or None if that key is not set."""
        if self.keys.history_from is None:
            return None
        return periods.containing(self.keys.history_from - timedelta(days=1)) + 1

    def reaches(self, day: date) -> bool:
        """Whether the first movement comes no later than a year after this day."""
        first = self.first_movement
        return (first.year - 1, first.month, first.day) <= (day.year, day.month, day.day)


def is_unusual_pause(days: int, usual_gap: float, least_days: int, most_days: int) -> bool:
    """Whether a time without movements is over twenty times the usual gap between two, within the given bounds."""
    return days > min(most_days, max(least_days, 20 * usual_gap))


def check_handover(
    sums: pl.DataFrame, segment: str, periods: Periods, history: ExtractHistory, file_origins: Index, file_ends: int
) -> None:
    """The claims must take over where the triangle file ends, with nothing lost and nothing counted twice.

    `file_ends` is the last period that the triangle file covers.
    """
    last_day_in_file = periods.last_day(file_ends)
    if history.keys.history_from:
        claims_begin = history.keys.history_from
        has_gap = claims_begin > periods.first_day(file_ends + 1)
    else:
        claims_begin = sums.select(pl.min("first_booked")).item()
        has_gap = claims_begin > periods.last_day(file_ends + 1)
    if has_gap:
        raise InputError(
            f"segments.{segment}: its triangle ends on {last_day_in_file}, but its claims begin on {claims_begin}. "
            "Extend one of them to close the gap. If the claims lack nothing, say so with sources.claims.history_from."
        )

    on_file_origins = sums.filter(pl.col("origin").is_in(file_origins.tolist()))
    has_balances_at_handover = (on_file_origins["booked"] <= file_ends).any()
    if history.keys.opening_balances and on_file_origins.height and not has_balances_at_handover:
        raise InputError(
            f"segments.{segment}: its claims' first balances hold payments that its triangle has too. Add the balances "
            f"at {last_day_in_file} to the claims, so that only what is paid later is added."
        )


def check_reaches_first_origin(first_origin: int, segment: str, periods: Periods, history: ExtractHistory) -> None:
    """Unless the settings say from when it is complete, the extract must reach back to the first origin it supplies."""
    start = periods.first_day(first_origin)
    if history.keys.history_from is None and not history.reaches(start):
        raise InputError(
            f"segments.{segment}: its origins start on {start}, but the first movement in the claims is on "
            f"{history.first_movement}. If earlier payments are missing, taking them as zero would overstate the "
            "reserve.\n"
            "Set sources.claims.history_from to the day from which the extract is complete (for one that lacks "
            f"nothing, {start}), keep fewer origins, or give the segment a paid_triangle for the earlier cells. "
            f"Or correct the earliest accident: {history.earliest_accident(segment)}."
        )


def notice_late_start(
    sums: pl.DataFrame,
    segment: str,
    periods: Periods,
    history: ExtractHistory,
    file_ends: int | None,
    notices: NoticeLog,
) -> None:
    """Points out a segment whose first movement comes long after the day from which its claims should be complete.

    `file_ends` is the last period that a triangle file covers, if the segment has one.
    """
    complete_from = history.keys.history_from if file_ends is None else periods.first_day(file_ends + 1)
    if complete_from is None or history.keys.opening_balances:
        return
    first_booked, last_booked = sums.select(pl.min("first_booked"), pl.max("last_booked")).row(0)
    first_accident_month = sums.select(pl.min("first_accident_month")).item()
    is_new_business = file_ends is None and month_number(first_booked) - first_accident_month <= USUAL_DELAY_IN_MONTHS
    if is_new_business:
        return
    usual_gap = (last_booked - first_booked).days / sums["rows"].sum()
    if is_unusual_pause((first_booked - complete_from).days, usual_gap, least_days=60, most_days=365):
        notices.add(
            "extract_starts_late",
            f"The claims should be complete from {complete_from}, but the first movement is on {first_booked}. The "
            "time between counts as having no payments; check that it had none.",
            segment,
        )


def check_first_diagonals(
    paid: Matrix, sums: pl.DataFrame, origins: Index, segment: str, periods: Periods, notices: NoticeLog
) -> None:
    """Looks in the paid triangle itself for a year or more of missing payments at its start.

    The extract's first movement does not settle that. One product may have moved to a new system later than the
    others, and one stray row proves no history.
    """
    missing_periods = missing_start(paid)
    if missing_periods < periods.per_year:
        return
    first_paying_period = int(origins[missing_periods])
    payments_begin = periods.first_day(first_paying_period)
    on_earlier_accidents = sums.filter(pl.col("origin") < first_paying_period)
    first_accident_month = on_earlier_accidents.select(pl.min("first_accident_month")).item()
    if month_number(payments_begin) - first_accident_month <= USUAL_DELAY_IN_MONTHS:
        return
    finding = (
        f"next to nothing is paid before {payments_begin} on the accidents before that date, although later accidents "
        "are paid sooner. If those payments are missing, the reserve is overstated. Set sources.claims.history_from "
        "to the day from which the extract is complete (for one that lacks nothing, "
        f"{periods.first_day(int(origins[0]))}), or keep fewer origins."
    )
    if on_earlier_accidents["rows"].sum() >= ENOUGH_TO_TELL:
        raise InputError(f"segments.{segment}: {finding}")
    notices.add("early_payments_missing", finding[0].upper() + finding[1:], segment)
