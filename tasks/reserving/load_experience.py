"""From the tables of earlier steps to each segment's experience."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from ...errors import InputError, MethodError
from ...methods import truncation
from ...methods.arrays import Index, Matrix, Vector, floats, ratio
from ...methods.chain_ladder import latest_development
from ...methods.inflation import whole_period_level
from ...methods.periods import Periods
from ...methods.premium import earned_share_of_yearly_policies
from ...params.segments import ReservingKeys
from ...params.valuation import CalendarKeys
from ...schemas.record import NoticeLog
from ...schemas.triangles import NEEDS_PAYMENTS, Premiums, PriceIndex
from ..shared.frames import as_matrix, by_segment, vector
from .experience import DECIMALS, Experience, Prices

MOST_YEARS_WITHOUT_CLAIMS = 100  # how far back a segment without claims has origins


@dataclass(frozen=True)
class HistoryTables:
    """The tables that experience is read from. Each is by segment, and has no rows if its step didn't run."""

    triangles: pl.DataFrame
    parts: pl.DataFrame
    origins: pl.DataFrame
    reporting: pl.DataFrame
    within: pl.DataFrame
    premiums: pl.DataFrame
    index: pl.DataFrame
    alternative_parts: pl.DataFrame

    @classmethod
    def of(
        cls,
        triangles: pl.DataFrame,
        parts: pl.DataFrame,
        origins: pl.DataFrame,
        reporting: pl.DataFrame,
        within: pl.DataFrame,
        premiums: pl.DataFrame | None,
        index: pl.DataFrame | None,
        alternative_parts: pl.DataFrame | None = None,
    ) -> "HistoryTables":
        """From a step's arguments, in which the table of a step that didn't run is None."""
        return cls(
            triangles=triangles,
            parts=parts,
            origins=origins,
            reporting=reporting,
            within=within,
            premiums=Premiums.or_empty(premiums),
            index=PriceIndex.or_empty(index),
            alternative_parts=parts.clear() if alternative_parts is None else alternative_parts,
        )

    def split(self, segments: list[str]) -> dict[str, "HistoryTables"]:
        """Each segment's own rows of every table."""
        split_tables = {name: by_segment(table, segments) for name, table in vars(self).items()}
        return {
            segment: HistoryTables(**{name: rows[segment] for name, rows in split_tables.items()})
            for segment in segments
        }


def experiences(
    segments: Mapping[str, ReservingKeys],
    calendar: CalendarKeys,
    tables: HistoryTables,
    notices: NoticeLog,
    may_lack_payments: bool = False,
) -> Iterator[tuple[str, Experience]]:
    """Each segment's name and experience."""
    for segment, own_tables in tables.split(list(segments)).items():
        experience = _experience(segment, segments[segment], calendar, own_tables, notices)
        if not (experience.has_payments or may_lack_payments):
            raise InputError(f"{experience.key}: it has incurred claims alone. {NEEDS_PAYMENTS}")
        yield segment, experience


def _experience(
    segment: str, keys: ReservingKeys, calendar: CalendarKeys, tables: HistoryTables, notices: NoticeLog
) -> Experience:
    periods = calendar.periods(keys.months)
    now = periods.containing(calendar.date)
    elapsed = periods.elapsed(calendar.date)

    if tables.origins.height:
        labels = tables.origins["origin"].to_list()
        age = tables.origins["age"].to_numpy()
        measures = _triangles(tables.triangles, labels)
        has_months = tables.origins["has_months"].to_numpy()
    else:
        # A segment that has earned premium has origins, even while nothing is paid on them.
        age = _ages(tables.premiums["origin"].to_list(), periods, now)
        labels = [periods.label(now - periods_back) for periods_back in age.tolist()]
        measures = {"paid": _nothing_paid(age)}
        has_months = np.zeros(len(age), dtype=bool)

    paid_in_data = measures["paid"]
    paid_from = tables.origins["paid_from"].to_numpy()
    measures["paid"] = _with_early_payments(paid_in_data, paid_from, age, elapsed, segment)
    early_payments = (measures["paid"] - paid_in_data)[np.arange(len(age)), latest_development(paid_in_data)]

    premium = by_origin(tables.premiums, "earned_premium", labels)
    earned_share = np.ones(len(age))
    cover = 0
    if keys.basis == "underwriting":
        # An underwriting period's ultimate is that of all its policies, so it is set against the written premium.
        written = by_origin(tables.premiums, "written_premium", labels)
        earned_share = _earned_share(premium, written, age, periods, elapsed, segment, notices)
        premium = np.where(np.isnan(written), ratio(premium, earned_share), written)
        cover = periods.per_year
    _notice_whole_premium(premium, elapsed, labels, segment, notices)

    at_valuation_point = bool(tables.origins["at_valuation_point"].any())
    if at_valuation_point and keys.inflation:
        raise InputError(
            f"segments.{segment}.inflation: payments can be restated only between diagonals at the periods' ends. Give "
            "the triangle at those, or remove the key."
        )
    accident_shares = None
    if not tables.origins["has_accident_months"].all():
        accident_shares = _accident_shares(keys.seasonality, periods, calendar.date, segment)

    whole = Experience(
        key=f"segments.{segment}",
        periods=periods,
        now=now,
        age=age,
        measures=measures,
        early_payments=early_payments,
        premium=premium,
        exposure=by_origin(tables.premiums, "exposure", labels),
        reporting=tables.reporting,
        elapsed=elapsed,
        within=tables.within,
        has_months=has_months,
        earned_share=earned_share,
        cover=cover,
        prices=_prices(tables.index, elapsed) if tables.index.height > age.max(initial=0) else None,
        before_any_claim=_origins_before_any_claim(tables.premiums, labels, keys),
        has_payments=tables.origins.is_empty() or "paid" in tables.triangles["measure"],
        at_valuation_point=at_valuation_point,
        accident_shares=accident_shares,
    )
    experience = _with_parts(whole, tables.parts, tables.within.filter(is_alternative=False))
    if tables.alternative_parts.is_empty():
        return experience
    as_they_stood = _with_parts(whole, tables.alternative_parts, tables.within.filter(is_alternative=True))
    return replace(experience, as_they_stood=as_they_stood)


def _accident_shares(seasonality: list[float] | None, periods: Periods, day: date, segment: str) -> Vector:
    """Each month's share of the claims of the current origin period. Without a `seasonality` they come evenly."""
    shares = floats(seasonality or [1.0])
    by_month_of_year = np.repeat(shares, 12 // len(shares))
    first_month = periods.containing(day) % periods.per_year * periods.months
    by_month = by_month_of_year[first_month : first_month + periods.months]
    if not by_month[: periods.months_passed(day)].sum():
        raise InputError(
            f"segments.{segment}.seasonality: it gives the current origin no claims by the valuation date. Give the "
            "months that have passed a share above nil."
        )
    return floats(by_month / by_month.sum())


def _with_parts(whole: Experience, cells: pl.DataFrame, within: pl.DataFrame) -> Experience:
    """The experience with the triangles and the monthly movements of the parts that are reserved apart."""
    within_by_part = {part: rows for (part,), rows in within.partition_by("part", as_dict=True).items()}
    cells_by_part = cells.partition_by("part", as_dict=True)
    return replace(
        whole,
        within=within_by_part.pop(None, within.clear()),
        within_parts=within_by_part,
        parts={str(part): _triangles(rows, whole.labels) for (part,), rows in cells_by_part.items()},
    )


def _prices(index: pl.DataFrame, elapsed: float) -> Prices:
    """The index's latest level is of the months that have passed. It is carried to that of the whole period."""
    levels = vector(index["level"])
    so_far = vector(index["level_so_far"])
    if elapsed == 1 or len(levels) < 2 or np.isnan(so_far[1]):
        return Prices(levels)
    latest = whole_period_level(levels[0], previous_so_far=so_far[1], previous_whole=levels[1])
    return Prices(np.append(latest, levels[1:]), recent_growth=latest / levels[1])


def by_origin(table: pl.DataFrame, column: str, labels: list[str]) -> Vector:
    """A column in the order of these origins, with NaN for an origin that has no value."""
    values = dict(zip(table["origin"].to_list(), table[column].to_list(), strict=True))
    return floats([values.get(label, np.nan) for label in labels])


def _triangles(cells: pl.DataFrame, labels: list[str]) -> dict[str, Matrix]:
    """A triangle for each measure, cut or padded to the width of the paid one."""
    cells_by_measure = cells.partition_by("measure", as_dict=True)
    triangles = {str(measure): as_matrix(rows, labels) for (measure,), rows in cells_by_measure.items()}
    if "paid" not in triangles:
        triangles["paid"] = triangles["incurred"]  # so that a reserve is the IBNR
    width = triangles["paid"].shape[1]
    unknown = np.full((len(labels), width), np.nan)
    triangles = {measure: np.hstack([triangle, unknown])[:, :width] for measure, triangle in triangles.items()}
    if "transferred" in triangles and "incurred" in triangles:
        triangles["incurred"] = np.round(triangles["incurred"] + np.nan_to_num(triangles["transferred"]), DECIMALS)
    return triangles


def _ages(labels: list[str], periods: Periods, now: int) -> Index:
    """The ages of those labels that name the period `now` or an earlier one."""
    if not labels:
        return np.zeros(0, dtype=np.int64)
    age_by_label = {periods.label(now - age): age for age in range(MOST_YEARS_WITHOUT_CLAIMS * periods.per_year)}
    return np.array([age_by_label[label] for label in labels if label in age_by_label], dtype=np.int64)


def _nothing_paid(age: Index) -> Matrix:
    is_observed = np.arange(age.max(initial=0) + 1) <= age[:, None]
    return np.where(is_observed, 0.0, np.nan)


def _origins_before_any_claim(premiums: pl.DataFrame, labels: list[str], keys: ReservingKeys) -> list[str]:
    """The origins with premium that are older than the triangle, unless the key `origins` has cut them off."""
    if keys.may_have_cut(len(labels)) or not labels:
        return []
    earned = premiums.select("origin", "earned_premium").rows()
    return [label for label, premium in earned if premium and label < labels[0]]


def _with_early_payments(paid: Matrix, paid_from: Index, age: Index, elapsed: float, segment: str) -> Matrix:
    """The paid triangle with an estimate of what was paid before the history starts."""
    if not paid_from.any():
        return paid
    try:
        if elapsed == 1:
            return truncation.with_early_payments(paid, paid_from)
        return truncation.with_early_payments_in_part_period(paid, paid_from, age)
    except MethodError as error:
        raise MethodError(
            f"segments.{segment}: before sources.claims.history_from, {error}. Keep fewer origins and set a tail, "
            "or give the segment a paid_triangle for the earlier cells."
        ) from None


def _earned_share(
    earned: Vector, written: Vector, age: Index, periods: Periods, elapsed: float, segment: str, notices: NoticeLog
) -> Vector:
    """Earned over written premium. Where that is unknown, the share of yearly policies that are written evenly."""
    assumed = earned_share_of_yearly_policies(age, elapsed, periods.per_year)
    stated = np.clip(ratio(earned, written, where_nil=np.nan), 0.0, 1.0)
    if (np.isnan(stated) & (assumed < 1)).any():
        notices.add(
            "earned_share_assumed",
            "The earned part of the newest underwriting periods is that of yearly policies, written evenly. For the "
            "true earned part, give written_premium in sources.premiums, or sources.policies.complete_from.",
            segment,
        )
    return np.where(np.isnan(stated), assumed, stated)


def _notice_whole_premium(premium: Vector, elapsed: float, labels: list[str], segment: str, notices: NoticeLog) -> None:
    """Warns if the premium of a part of a period looks like that of a whole period."""
    if elapsed == 1 or len(premium) < 2:
        return
    newest = premium[-1]
    previous = premium[-2]
    # The limit lies a third of the way from the previous premium's elapsed share to the whole of it.
    most_plausible = previous * (1 + 2 * elapsed) / 3
    if newest > most_plausible > 0:
        notices.add(
            "premium_of_whole_period",
            f"Origin {labels[-1]} has {newest / previous:.0%} of the previous one's premium after "
            f"{elapsed:.0%} of its time. Check that it is the premium so far, not that of the whole period.",
            segment,
        )
