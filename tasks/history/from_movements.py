"""From the sums of a segment's movements to its triangles.

Periods go by their numbers, and `now` is the period that holds the valuation date. The sums have a row for each
`origin` and each period in which something was `booked`.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ...errors import InputError, some
from ...methods.arrays import Index, Mask, Matrix
from ...methods.chain_ladder import latest_diagonal
from ...methods.periods import Periods
from ...schemas.record import NoticeLog
from ..shared.frames import vector
from .extract_history import (
    ExtractHistory,
    check_first_diagonals,
    check_handover,
    check_reaches_first_origin,
    notice_late_start,
)
from .segment_triangles import OlderOrigin, SegmentTriangles, refuse_too_many_periods

MONEY_DECIMALS = 4  # The sources hold this many, so rounding to them removes only float error.


@dataclass(frozen=True)
class LegacyFile:
    """The triangles of a file that covers the periods up to `ends`. The claims extract takes over after that."""

    triangles: SegmentTriangles
    ends: int


def triangles_from_movements(
    sums: pl.DataFrame,
    segment: str,
    periods: Periods,
    now: int,
    oldest_kept: int,
    history: ExtractHistory,
    legacy: LegacyFile | None,
    notices: NoticeLog,
) -> tuple[SegmentTriangles, pl.DataFrame]:
    """The segment's triangles, and its sums with the reconciliation's `item` for each."""
    legacy_origins = legacy.triangles.origins if legacy else np.zeros(0, dtype=np.int64)
    oldest_known = int(np.append(sums["origin"].to_numpy(), legacy_origins).min())
    first_origin = max(oldest_kept, oldest_known)
    refuse_too_many_periods(segment, periods, first_origin, now)
    origins = np.arange(first_origin, now + 1)
    in_legacy = np.isin(origins, legacy_origins)

    if legacy:
        check_handover(sums, segment, periods, history, legacy_origins, legacy.ends)
    check_reaches_first_origin(int(origins[~in_legacy][0]), segment, periods, history)
    notice_late_start(sums, segment, periods, history, legacy.ends if legacy else None, notices)

    # A truncated origin began before the extract is complete, and no triangle file supplies its early cells.
    # Its early payments are lost too, unless the extract opens with balances that hold them.
    first_whole_period = history.first_whole_period(periods)
    is_truncated = np.zeros(len(origins), dtype=bool)
    lacks_early_payments = np.zeros(len(origins), dtype=bool)
    if first_whole_period is not None:
        is_truncated = (origins < first_whole_period) & ~in_legacy
        if not history.keys.opening_balances:
            if first_whole_period > now:
                raise InputError(
                    f'sources.claims.history_from leaves segment "{segment}" no whole period. Correct the date.'
                )
            lacks_early_payments = is_truncated

    sums = _with_items(sums, first_origin, legacy, origins[lacks_early_payments], first_whole_period)
    valued = sums.filter(item="valued")
    measures = _amounts(valued, origins, now, _measures_in(sums))
    for measure in measures.keys() - {"paid"}:
        measures[measure][lacks_early_payments | in_legacy] = np.nan  # Their opening case reserves are unknown.
    if first_whole_period is None and legacy is None:
        check_first_diagonals(measures["paid"], valued, origins, segment, periods, notices)

    paid_from = None
    if first_whole_period is not None and is_truncated.any():
        known_from = _first_known_period(history, periods, first_whole_period)
        is_unknown = is_truncated[:, None] & (_calendar_periods(origins, len(origins)) < known_from)
        for triangle in measures.values():
            triangle[is_unknown] = np.nan
        paid_from = np.where(lacks_early_payments, first_whole_period - origins, 0)
        notices.add(
            "history_truncated", _truncation_notice(origins[is_truncated], periods, known_from, history), segment
        )
    if legacy:
        _join_to_legacy(measures, origins, legacy)
        notices.add(
            "sources_joined",
            f"The triangle file supplies the cells up to {periods.last_day(legacy.ends)}, and the claims the rest.",
            segment,
        )
    return SegmentTriangles(origins, measures, paid_from=paid_from, older=_older_origins(sums, first_origin)), sums


def with_counts(triangles: SegmentTriangles, counts: pl.DataFrame, is_whole: Mask, now: int) -> SegmentTriangles:
    """Adds the numbers of claims reported and closed, for the origins whose claims are all in the extract.

    The other origins keep any counts that a triangle file gave. Only case reserves can show that a claim is closed.
    """
    if counts.is_empty():
        return triangles
    measures = dict(triangles.measures)
    events = ["reported", "closed"] if "incurred" in measures else ["reported"]
    for event in events:
        from_extract = _cumulative(counts, "claims", triangles.origins, now, period_column=event)
        from_file = measures.get(f"{event}_count", np.nan)
        measures[f"{event}_count"] = np.where(is_whole[:, None], from_extract, from_file)
    return replace(triangles, measures=measures)


def part_triangles(
    triangles: SegmentTriangles, sums: pl.DataFrame, names: list[str], now: int
) -> dict[str, dict[str, Matrix]]:
    """The triangles of each part that is reserved apart, such as the large claims or an event."""
    measures = list(triangles.measures)
    if "incurred" in measures and sums["moved"].is_not_null().any():
        measures.append("moved")
    return {name: _amounts(sums.filter(part=name), triangles.origins, now, measures) for name in names}


def _with_items(
    sums: pl.DataFrame,
    first_origin: int,
    legacy: LegacyFile | None,
    origins_lacking_early_payments: Index,
    first_whole_period: int | None,
) -> pl.DataFrame:
    """Marks each sum with its `item` of the reconciliation: "valued", or the reason why it is left out."""
    origin = pl.col("origin")
    booked = pl.col("booked")
    is_in_legacy_file = pl.lit(False)
    if legacy:
        is_in_legacy_file = origin.is_in(legacy.triangles.origins.tolist()) & (booked <= legacy.ends)
    is_before_history = pl.lit(False)
    if first_whole_period is not None:
        is_before_history = origin.is_in(origins_lacking_early_payments.tolist()) & (booked < first_whole_period)
    return sums.with_columns(
        item=pl.when(origin < first_origin)
        .then(pl.lit("too_old"))
        .when(is_in_legacy_file)
        .then(pl.lit("in_legacy_triangle"))
        .when(is_before_history)
        .then(pl.lit("before_history"))
        .otherwise(pl.lit("valued"))
    )


def _measures_in(sums: pl.DataFrame) -> list[str]:
    """An extract without case reserves gives no incurred triangle, and one without annuities transfers nothing."""
    measures = ["paid"]
    if sums["case_change"].is_not_null().any():
        measures.append("incurred")
    if sums["transferred"].is_not_null().any():
        measures.append("transferred")
    return measures


def _amounts(sums: pl.DataFrame, origins: Index, now: int, measures: Collection[str]) -> dict[str, Matrix]:
    """Incurred = paid + case reserves.

    The case reserves that have gone to annuities are "transferred". What a part has gained by claims that crossed the
    threshold of the large claims is "moved".
    """
    triangles = {"paid": _cumulative(sums, "paid", origins, now)}
    if "incurred" in measures:
        case_reserves = _cumulative(sums, "case_change", origins, now)
        triangles["incurred"] = np.round(triangles["paid"] + case_reserves, MONEY_DECIMALS)
    for measure in ("transferred", "moved"):
        if measure in measures:
            triangles[measure] = _cumulative(sums, measure, origins, now)
    return triangles


def _cumulative(sums: pl.DataFrame, column: str, origins: Index, now: int, period_column: str = "booked") -> Matrix:
    """The square cumulative triangle of a column. An observed period without a movement adds zero."""
    sums = sums.filter(pl.col("origin") >= origins[0], pl.col(period_column).is_not_null())
    row = sums["origin"].to_numpy() - origins[0]
    development = (sums[period_column] - sums["origin"]).to_numpy()
    increments = np.zeros((len(origins), len(origins)))
    np.add.at(increments, (row, development), vector(sums[column].fill_null(0)))
    is_observed = _calendar_periods(origins, len(origins)) <= now
    return np.where(is_observed, np.round(increments.cumsum(axis=1), MONEY_DECIMALS), np.nan)


def _calendar_periods(origins: Index, developments: int) -> Index:
    """The calendar period of each cell of a triangle, which is its origin plus its development."""
    return origins[:, None] + np.arange(developments)


def _first_known_period(history: ExtractHistory, periods: Periods, first_whole_period: int) -> int:
    """Opening balances make the cells known at the end of the period in which the extract starts, whole or not."""
    if history.keys.opening_balances and history.keys.history_from:
        return periods.containing(history.keys.history_from)
    return first_whole_period


def _truncation_notice(origins: Index, periods: Periods, known_from: int, history: ExtractHistory) -> str:
    labels = some([periods.label(origin) for origin in origins], 4)
    notice = f"The cells before {periods.label(known_from)} are unknown, for origin {labels}."
    if history.keys.opening_balances:
        return notice
    return (
        f"{notice} The paid amounts of such an origin count only from {periods.label(known_from)}, and the chain "
        "ladder estimates the earlier payments from the pattern. A legacy triangle would be more reliable."
    )


def _join_to_legacy(measures: dict[str, Matrix], origins: Index, legacy: LegacyFile) -> None:
    """Writes the file's cells into `measures`. Later payments on the file's origins add to its last diagonal."""
    size = len(origins)
    rows = legacy.triangles.origins - origins[0]
    is_in_file = _calendar_periods(legacy.triangles.origins, size) <= legacy.ends

    paid_at_handover = latest_diagonal(legacy.triangles.measures["paid"])
    paid_to_date = measures["paid"][rows] + paid_at_handover[:, None]
    measures["paid"][rows] = np.where(is_in_file, np.nan, np.round(paid_to_date, MONEY_DECIMALS))

    for measure, from_file in legacy.triangles.measures.items():
        triangle = measures.setdefault(measure, np.full((size, size), np.nan))
        width = from_file.shape[1]
        triangle[rows, :width] = np.where(is_in_file[:, :width], from_file, triangle[rows, :width])


def _older_origins(sums: pl.DataFrame, first_origin: int) -> dict[int, OlderOrigin]:
    totals = sums.filter(pl.col("origin") < first_origin).group_by("origin").agg(pl.col("paid", "case_change").sum())
    return {
        origin: OlderOrigin(paid=float(paid), case_reserve=float(case_reserve or 0))
        for origin, paid, case_reserve in totals.iter_rows()
    }
