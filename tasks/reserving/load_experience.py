"""From the tables of earlier steps to each segment's experience."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
import polars as pl

from ...errors import InputError, MethodError
from ...methods.arrays import Index, Matrix, Vector, ratio
from ...methods.chain_ladder import latest_development
from ...methods.periods import Periods
from ...methods.premium import earned_share_of_yearly_policies
from ...methods.truncation import with_early_payments
from ...params.segments import ReservingKeys
from ...params.valuation import CalendarKeys
from ...schemas.record import NoticeLog
from ...schemas.table import Table
from ...schemas.triangles import Origins, PartTriangles, Premiums, PriceIndex, ReportingYears, Triangles, WithinPeriods
from ..shared.frames import as_matrix, by_segment, vector
from .experience import Experience, Opening

MODELS: tuple[type[Table], ...] = (
    Triangles,
    PartTriangles,
    Origins,
    ReportingYears,
    WithinPeriods,
    Premiums,
    PriceIndex,
)


@dataclass(frozen=True)
class Tables:
    """Each is by segment, and has no rows if its step didn't run."""

    triangles: pl.DataFrame
    parts: pl.DataFrame
    origins: pl.DataFrame
    reporting: pl.DataFrame
    within: pl.DataFrame
    premiums: pl.DataFrame
    index: pl.DataFrame

    @classmethod
    def of(cls, *tables: pl.DataFrame | None) -> "Tables":
        return cls(*(model.stack([]) if it is None else it for model, it in zip(MODELS, tables, strict=True)))


def experiences(
    segments: Mapping[str, ReservingKeys], calendar: CalendarKeys, tables: Tables, notices: NoticeLog
) -> Iterator[tuple[str, Experience]]:
    split = [by_segment(table, segments) for table in vars(tables).values()]
    for name, keys in segments.items():
        own, periods = Tables(*(table[name] for table in split)), calendar.periods(keys.months)
        now, elapsed = periods.containing(calendar.date), periods.elapsed(calendar.date)
        by_origin = {row["origin"]: row for row in own.premiums.to_dicts()}
        if own.origins.height:
            labels, age = own.origins["origin"].to_list(), own.origins["age"].to_numpy()
            measures = _matrices(own.triangles, labels)
        else:
            labels, age, measures = _before_any_claim(list(by_origin), periods, now)
        paid = measures["paid"]
        measures["paid"] = _with_early_payments(paid, own.origins["paid_from"].to_numpy(), age, elapsed, name)
        early = (measures["paid"] - paid)[np.arange(len(age)), latest_development(paid)]
        premium, written, exposure = (
            np.array([by_origin.get(label, {}).get(column) for label in labels], dtype=float)
            for column in ("earned_premium", "written_premium", "exposure")
        )
        earned_share = np.ones(len(age))
        if keys.basis == "underwriting":
            earned_share = _earned_share(premium, written, age, periods, elapsed, name, notices)
            premium = np.where(np.isnan(written), ratio(premium, earned_share), written)
        levels = vector(own.index["level"]) if own.index.height > age.max(initial=0) else None
        apart = {
            str(part): _matrices(it, labels) for (part,), it in own.parts.partition_by("part", as_dict=True).items()
        }
        within = {part: it for (part,), it in own.within.partition_by("part", as_dict=True).items()}
        ordinary = within.pop(None, own.within.clear())
        figures = (measures, early, premium, exposure, own.reporting, elapsed, ordinary, earned_share)
        is_cut = keys.origins is not None and len(labels) >= keys.origins
        before = [it for it, row in by_origin.items() if row["earned_premium"] and labels and it < labels[0]]
        cover = periods.per_year * (keys.basis == "underwriting")
        _notice_whole_premium(premium, elapsed, labels, name, notices)
        known = Experience(f"segments.{name}", periods, now, age, *figures, cover, levels=levels, parts=apart)
        yield name, replace(known, within_parts=within, before_any_claim=[] if is_cut else before)


def _notice_whole_premium(premium: Vector, elapsed: float, labels: list[str], segment: str, notices: NoticeLog) -> None:
    if elapsed < 1 and len(premium) > 1 and premium[-1] > premium[-2] * (1 + 2 * elapsed) / 3 > 0:
        notices.add(
            f"Origin {labels[-1]} has {premium[-1] / premium[-2]:.0%} of the previous one's premium after "
            f"{elapsed:.0%} of its time. Check that it is the premium so far, not that of the whole period.",
            segment,
        )


def _earned_share(
    earned: Vector, written: Vector, age: Index, periods: Periods, elapsed: float, segment: str, notices: NoticeLog
) -> Vector:
    assumed = earned_share_of_yearly_policies(age, elapsed, periods.per_year)
    stated = np.clip(ratio(earned, written, where_nil=np.nan), 0.0, 1.0)
    if (np.isnan(stated) & (assumed < 1)).any():
        notices.add(
            "The earned part of the newest underwriting periods is that of yearly policies, written evenly. For the "
            "true one, give written_premium in sources.premiums, or sources.policies.complete_from.",
            segment,
        )
    return np.where(np.isnan(stated), assumed, stated)


def with_opening(
    experience: Experience, segment: str, day: date, parts: pl.DataFrame, ultimates: pl.DataFrame, pattern: pl.DataFrame
) -> Experience:
    parts, ultimates, pattern = (table.filter(segment=segment) for table in (parts, ultimates, pattern))
    if pattern.is_empty():
        return experience
    if parts.height and not set(parts["origin"]) & set(experience.labels):
        raise InputError(f"{experience.key}.from_version: that version has none of today's origins. Check the grain.")

    def aligned(table: pl.DataFrame, amount: pl.Expr) -> Vector:
        found = dict(table.select("origin", amount).rows())
        return np.array([found.get(label) for label in experience.labels], dtype=float)

    main = parts.filter(part="claims")
    figures = (
        aligned(main, pl.col("paid") + pl.col("reserve")),
        aligned(main, pl.col("reserve")),
        aligned(ultimates, pl.col("earned_premium")),
    )
    return replace(
        experience, opening=Opening(day, set(parts["part"]) - {"claims"}, *figures, vector(pattern["share"]))
    )


def _matrices(cells: pl.DataFrame, labels: list[str]) -> dict[str, Matrix]:
    found = {str(name): as_matrix(it, labels) for (name,), it in cells.partition_by("measure", as_dict=True).items()}
    width = found["paid"].shape[1]
    padded = {name: np.hstack([matrix, np.full((len(matrix), width), np.nan)]) for name, matrix in found.items()}
    return {name: matrix[:, :width] for name, matrix in padded.items()}


def _before_any_claim(
    with_premium: list[str], periods: Periods, now: int
) -> tuple[list[str], Index, dict[str, Matrix]]:
    """A segment that has earned premium has origins, even while nothing is paid on them."""
    ages = {periods.label(now - age): age for age in range(100 * periods.per_year if with_premium else 0)}
    age = np.array([ages[label] for label in with_premium if label in ages], dtype=np.int64)
    paid = np.where(np.arange(age.max(initial=0) + 1) <= age[:, None], 0.0, np.nan)
    return [periods.label(now - int(it)) for it in age], age, {"paid": paid}


def _with_early_payments(paid: Matrix, paid_from: Index, age: Index, elapsed: float, segment: str) -> Matrix:
    if not paid_from.any():
        return paid
    try:
        if elapsed == 1:
            return with_early_payments(paid, paid_from)
        past = np.where(np.arange(paid.shape[1]) < age[:, None], paid, np.nan)[:-1, :-1]
        restored, whole = with_early_payments(past, np.where(paid_from < age, paid_from, 0)[:-1]), paid.copy()
        whole[:-1] += np.nan_to_num(np.fmax.reduce(restored - past, axis=1))[:, None]
        whole[:-1, :-1] = np.where(np.isnan(restored), whole[:-1, :-1], restored)
        return whole
    except MethodError as error:
        raise MethodError(
            f"segments.{segment}: before sources.claims.history_from, {error}. Keep fewer origins and set a tail, "
            "or give the segment a paid_triangle for the earlier cells."
        ) from None
