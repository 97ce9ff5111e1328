"""All that is known of one segment, as arrays with a row per origin."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from ...errors import InputError, MethodError
from ...methods.arrays import Index, Mask, Matrix, Vector
from ...methods.chain_ladder import latest_development
from ...methods.periods import Periods
from ...methods.truncation import with_early_payments
from ...params.segments import GrainKeys
from ...params.valuation import CalendarKeys
from ...readers.labels import calendar_label
from ...schemas.table import Frame
from ...schemas.triangles import Origins, PartTriangles, Premiums, PriceIndex, ReportingYears, Triangles
from .._frames import as_matrix, by_segment, vector


@dataclass(frozen=True)
class Experience:
    key: str  # where its settings stand, for messages
    periods: Periods
    now: int
    age: Index
    measures: Mapping[str, Matrix]  # cumulative, all of one shape
    early_payments: Vector  # the estimate that `paid` holds of what a truncated history lacks
    premium: Vector  # NaN where it is unknown
    exposure: Vector
    reporting: pl.DataFrame
    levels: Vector | None = None  # of prices, running back from now
    parts: Mapping[str, Mapping[str, Matrix]] = field(default_factory=dict)

    @cached_property
    def labels(self) -> list[str]:
        return [self.periods.label(self.now - int(age)) for age in self.age]

    @cached_property
    def development(self) -> Index:
        """The column of each origin's latest cell."""
        return latest_development(self.measures["paid"])

    def latest(self, measure: str) -> Vector:
        if measure not in self.measures:
            return np.full(len(self.age), np.nan)
        return self.measures[measure][np.arange(len(self.age)), self.development]

    @property
    def paid_to_date(self) -> Vector:
        return np.round(self.latest("paid") - self.early_payments, 4)

    @property
    def case_reserve(self) -> Vector:
        return np.round(self.latest("incurred") - self.latest("paid"), 4)

    def part(self, name: str) -> "Experience":
        """Recoveries are negative, so a prior for them is a share of the premium that comes back."""
        premium = -self.premium if name == "recoveries" else self.premium
        own: dict[str, Any] = {"measures": self.parts[name], "premium": premium, "reporting": self.reporting.clear()}
        return replace(self, key=f"{self.key}.{name}", parts={}, levels=None, **own)

    def without_parts(self) -> "Experience":
        measures = dict(self.measures)
        for part in self.parts.values():
            measures |= {measure: np.round(measures[measure] - matrix, 4) for measure, matrix in part.items()}
        return replace(self, measures=measures, parts={})

    def span(self, label: str, key: str) -> range:
        """The numbers of the periods that a label names. A year names all its quarters or months."""
        try:
            if (found := calendar_label(label)) is None:
                raise ValueError("is not a period. Write a year, such as 2025, or 2025H2, 2025Q4 or 2025-12")
            if found.months == 12:
                return range(found.year * self.periods.per_year, (found.year + 1) * self.periods.per_year)
            period = found.period(self.periods)
        except ValueError as complaint:
            raise InputError(f'{self.key}.{key}: "{label}" {complaint}.') from None
        return range(period, period + 1)

    def origins_named(self, label: str, key: str) -> Mask:
        named = np.isin(self.now - self.age, self.span(label, key))
        if not named.any():
            known = f"Its origins run from {self.labels[0]} to {self.labels[-1]}" if self.labels else "It has none"
            raise InputError(f"{self.key}.{key}: there is no origin {label}. {known}.")
        return named


def experiences(
    segments: Mapping[str, GrainKeys],
    calendar: CalendarKeys,
    triangles: Frame[Triangles],
    parts: Frame[PartTriangles],
    origins: Frame[Origins],
    reporting: Frame[ReportingYears],
    premiums: Frame[Premiums] | None,
    index: Frame[PriceIndex] | None,
) -> Iterator[tuple[str, Experience]]:
    tables = (triangles, parts, origins, reporting, Premiums.stack([]) if premiums is None else premiums)
    cells, part_cells, rows, years, earned = (by_segment(table, segments) for table in tables)
    prices = by_segment(PriceIndex.stack([]) if index is None else index, segments)
    for name, keys in segments.items():
        periods = calendar.periods(keys.months)
        now, by_origin = periods.containing(calendar.date), {row["origin"]: row for row in earned[name].to_dicts()}
        if rows[name].height:
            labels, age = rows[name]["origin"].to_list(), rows[name]["age"].to_numpy()
            measures = _matrices(cells[name], labels)
        else:
            labels, age, measures = _before_any_claim(list(by_origin), periods, now)
        paid, paid_from = measures["paid"], rows[name]["paid_from"].to_numpy()
        measures["paid"] = _with_early_payments(paid, paid_from, name)
        early = (measures["paid"] - paid)[np.arange(len(age)), latest_development(paid)]
        premium, exposure = (
            np.array([by_origin.get(label, {}).get(column) for label in labels], dtype=float)
            for column in ("earned_premium", "exposure")
        )
        levels = vector(prices[name]["level"]) if prices[name].height > age.max(initial=0) else None
        apart = {
            str(part): _matrices(it, labels)
            for (part,), it in part_cells[name].partition_by("part", as_dict=True).items()
        }
        yield (
            name,
            Experience(
                f"segments.{name}", periods, now, age, measures, early, premium, exposure, years[name], levels, apart
            ),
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


def _with_early_payments(paid: Matrix, paid_from: Index, segment: str) -> Matrix:
    try:
        return with_early_payments(paid, paid_from)
    except MethodError as error:
        raise MethodError(
            f"segments.{segment}: before sources.claims.history_from, {error}. Keep fewer origins and set a tail, "
            "or give the segment a paid_triangle for the earlier cells."
        ) from None
