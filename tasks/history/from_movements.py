"""From the sums of a segment's movements to its triangles."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import date, timedelta

import numpy as np
import polars as pl

from ...errors import InputError, some
from ...methods.arrays import Index, Mask, Matrix
from ...methods.chain_ladder import latest_diagonal
from ...methods.periods import Periods, month_number
from ...methods.truncation import missing_start
from ...params.sources import ClaimsHistory
from ...readers.tabular.limits import MOST_PERIODS
from ...schemas.record import NoticeLog
from ..shared.frames import vector
from .from_files import too_many_periods
from .segment_triangles import Triangle

ENOUGH_TO_TELL = 30  # movements. Among fewer, a slow start may be chance.


@dataclass(frozen=True)
class History:
    """How far back the claims extract can be believed."""

    keys: ClaimsHistory
    first_movement: date
    earliest_accident: Callable[[str], str]  # says where a segment's stands

    def first_whole_period(self, periods: Periods) -> int | None:
        start = self.keys.history_from
        return None if start is None else periods.containing(start - timedelta(days=1)) + 1

    def reaches(self, day: date) -> bool:
        """Whether the first movement comes within a year of this day."""
        first = self.first_movement
        return (first.year - 1, first.month, first.day) <= (day.year, day.month, day.day)


@dataclass(frozen=True)
class Legacy:
    """A triangle file that stands for the periods up to `ends`."""

    triangle: Triangle
    ends: int


def movement_triangle(
    sums: pl.DataFrame,
    segment: str,
    periods: Periods,
    now: int,
    oldest_kept: int,
    history: History,
    legacy: Legacy | None,
    notices: NoticeLog,
) -> tuple[Triangle, pl.DataFrame]:
    """The triangles, and the sums with the reconciliation's `item` for each."""
    inherited = legacy.triangle.origins if legacy else np.zeros(0, dtype=np.int64)
    first = max(oldest_kept, int(np.append(sums["origin"].to_numpy(), inherited).min()))
    if now - first >= MOST_PERIODS:
        raise too_many_periods(segment, periods, first)
    origins = np.arange(first, now + 1)
    whole_from = history.first_whole_period(periods)
    if legacy:
        _check_handover(sums, segment, periods, history, legacy)
    _check_history(origins[~np.isin(origins, inherited)], segment, periods, history)
    _notice_late_start(sums, segment, periods, history, legacy, notices)
    cut = (
        np.zeros(len(origins), dtype=bool)
        if whole_from is None
        else (origins < whole_from) & ~np.isin(origins, inherited)
    )
    if whole_from is not None and whole_from > now and not history.keys.opening_balances:
        raise InputError(f'sources.claims.history_from leaves segment "{segment}" no whole period. Correct the date.')

    origin, booked = pl.col("origin"), pl.col("booked")
    lost = [] if history.keys.opening_balances else origins[cut].tolist()
    sums = sums.with_columns(
        item=pl.when(origin < first)
        .then(pl.lit("too_old"))
        .when(origin.is_in(inherited.tolist()) & (booked <= (legacy.ends if legacy else 0)))
        .then(pl.lit("in_legacy_triangle"))
        .when(origin.is_in(lost) & (booked < (whole_from or 0)))
        .then(pl.lit("before_history"))
        .otherwise(pl.lit("valued"))
    )
    valued = sums.filter(pl.col("item") == "valued")
    measures = _amounts(valued, origins, now, with_case=sums["case_change"].is_not_null().any())
    if "incurred" in measures:
        measures["incurred"][np.isin(origins, [*lost, *inherited])] = np.nan  # their opening reserves are unknown

    if whole_from is None and legacy is None:
        _check_start(measures["paid"], valued, origins, segment, periods, notices)
    paid_from = None
    if history.keys.history_from is not None and whole_from is not None and cut.any():
        known_from = periods.containing(history.keys.history_from) if history.keys.opening_balances else whole_from
        for matrix in measures.values():
            matrix[cut[:, None] & (origins[:, None] + np.arange(len(origins)) < known_from)] = np.nan
        paid_from = np.where(np.isin(origins, lost), whole_from - origins, 0)
        notices.add(_truncation_notice(origins[cut], periods, known_from, history), segment)
    if legacy:
        _continue_from(legacy, measures, origins)
        notices.add(
            f"The triangle file supplies the cells up to {periods.last_day(legacy.ends)}, and the claims the rest.",
            segment,
        )
    too_old = sums.filter(origin < first).group_by("origin").agg(pl.col("paid", "case_change").sum())
    older = {origin: (float(paid), float(case or 0)) for origin, paid, case in too_old.iter_rows()}
    return Triangle(origins, measures, paid_from, older=older), sums


def _amounts(sums: pl.DataFrame, origins: Index, now: int, with_case: bool) -> dict[str, Matrix]:
    paid = _cumulative(sums, "paid", origins, now)
    return {"paid": paid} | (
        {"incurred": np.round(paid + _cumulative(sums, "case_change", origins, now), 4)} if with_case else {}
    )


def _cumulative(sums: pl.DataFrame, column: str, origins: Index, now: int, period: str = "booked") -> Matrix:
    """A period with no movement is a zero."""
    sums = sums.filter(pl.col("origin") >= origins[0], pl.col(period).is_not_null())
    steps = np.zeros((len(origins), len(origins)))
    development = (sums[period] - sums["origin"]).to_numpy()
    np.add.at(steps, (sums["origin"].to_numpy() - origins[0], development), vector(sums[column].fill_null(0)))
    observed = origins[:, None] + np.arange(len(origins)) <= now
    return np.where(observed, np.round(steps.cumsum(axis=1), 4), np.nan)


def with_counts(built: Triangle, counts: pl.DataFrame, whole: Mask, now: int) -> Triangle:
    """Only the `whole` origins are counted, whose claims are all in the extract."""
    measures = dict(built.measures)
    for name in ("reported", "closed")[: 1 + ("incurred" in measures)] if counts.height else ():
        counted = _cumulative(counts, "claims", built.origins, now, name)
        measures[f"{name}_count"] = np.where(whole[:, None], counted, measures.get(f"{name}_count", np.nan))
    return replace(built, measures=measures)


def with_parts(built: Triangle, sums: pl.DataFrame, names: list[str], now: int) -> Triangle:
    parts = {name: _amounts(sums.filter(part=name), built.origins, now, "incurred" in built.measures) for name in names}
    return replace(built, parts=parts)


def _continue_from(legacy: Legacy, measures: dict[str, Matrix], origins: Index) -> None:
    rows = legacy.triangle.origins - origins[0]
    in_legacy = (legacy.triangle.origins[:, None] + np.arange(len(origins))) <= legacy.ends
    later = measures["paid"][rows] + latest_diagonal(legacy.triangle.measures["paid"])[:, None]
    measures["paid"][rows] = np.where(in_legacy, np.nan, np.round(later, 4))
    for measure, known in legacy.triangle.measures.items():
        matrix = measures.setdefault(measure, np.full((len(origins), len(origins)), np.nan))
        width = known.shape[1]
        matrix[rows, :width] = np.where(in_legacy[:, :width], known, matrix[rows, :width])


def _check_handover(sums: pl.DataFrame, segment: str, periods: Periods, history: History, legacy: Legacy) -> None:
    """The claims must take over where the triangle file ends, with nothing lost and nothing counted twice."""
    stated, ends = history.keys.history_from, periods.last_day(legacy.ends)
    first_movement = sums.select(pl.min("first_booked")).item()
    if (stated or ends) > periods.first_day(legacy.ends + 1) or not (
        stated or first_movement <= periods.last_day(legacy.ends + 1)
    ):
        raise InputError(
            f"segments.{segment}: its triangle ends on {ends}, but its claims begin on {stated or first_movement}. "
            "Extend one of them to close the gap. If the claims lack nothing, say so with sources.claims.history_from."
        )
    inherited = sums.filter(pl.col("origin").is_in(legacy.triangle.origins.tolist()))
    if history.keys.opening_balances and inherited.height and not (inherited["booked"] <= legacy.ends).any():
        raise InputError(
            f"segments.{segment}: its claims' first balances hold payments that its triangle has too. Add the balances "
            f"at {ends} to the claims, so that only what is paid later is added."
        )


def _notice_late_start(
    sums: pl.DataFrame, segment: str, periods: Periods, history: History, legacy: Legacy | None, notices: NoticeLog
) -> None:
    start = periods.first_day(legacy.ends + 1) if legacy else history.keys.history_from
    first, last = sums.select(pl.min("first_booked"), pl.max("last_booked")).row(0)
    began = sums.select(pl.min("first_accident_month")).item()
    if start is None or history.keys.opening_balances or (legacy is None and began >= month_number(first) - 6):
        return
    if (first - start).days > min(365, max(60, 20 * (last - first).days / sums["rows"].sum())):
        notices.add(
            f"The claims should be complete from {start}, but the first movement is on {first}. The time between "
            "counts as having no payments; check that it had none.",
            segment,
        )


def _check_history(unsupplied: Index, segment: str, periods: Periods, history: History) -> None:
    """Reading missing payments as zeros would lift every factor."""
    stated, first_movement = history.keys.history_from, history.first_movement
    start = periods.first_day(int(unsupplied[0]))
    if stated is None and not history.reaches(start):
        raise InputError(
            f"segments.{segment}: its origins start on {start}, but the first movement in the claims is on "
            f"{first_movement}. If earlier payments are missing, taking them as zero would overstate the reserve.\n"
            "Set sources.claims.history_from to the day from which the extract is complete (for one that lacks "
            f"nothing, {start}), keep fewer origins, or give the segment a paid_triangle for the earlier cells. "
            f"Or correct the earliest accident: {history.earliest_accident(segment)}."
        )


def _check_start(
    paid: Matrix, sums: pl.DataFrame, origins: Index, segment: str, periods: Periods, notices: NoticeLog
) -> None:
    """One product may have moved to a new system later than the others, and one stray row proves no history."""
    if (missing := missing_start(paid)) < periods.per_year:
        return
    resumes, early = periods.first_day(int(origins[missing])), sums.filter(pl.col("origin") < origins[missing])
    if month_number(resumes) - early.select(pl.min("first_accident_month")).item() <= 6:
        return
    finding = (
        f"next to nothing is paid before {resumes} on the accidents before it, unlike on later ones. If those "
        "payments are missing, the reserve is overstated. Set sources.claims.history_from to the day from which "
        f"the extract is complete (for one that lacks nothing, {periods.first_day(int(origins[0]))}), or keep "
        "fewer origins."
    )
    if early["rows"].sum() >= ENOUGH_TO_TELL:
        raise InputError(f"segments.{segment}: {finding}")
    notices.add(finding[0].upper() + finding[1:], segment)


def _truncation_notice(origins: Index, periods: Periods, known_from: int, history: History) -> str:
    named = some([periods.label(origin) for origin in origins], 4)
    unknown = f"The cells before {periods.label(known_from)} are unknown, for origin {named}."
    if history.keys.opening_balances:
        return unknown
    return (
        f"{unknown} Their paid amounts count from then on, and the chain ladder estimates the earlier payments "
        "from the pattern. A legacy triangle would be more reliable."
    )
