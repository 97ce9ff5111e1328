"""All that is known of one segment, as arrays with a row per origin."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from ...errors import InputError
from ...methods.arrays import Index, Mask, Matrix, Vector
from ...methods.chain_ladder import latest_development
from ...methods.periods import Periods
from ...readers.tabular.labels import periods_named


@dataclass(frozen=True)
class Opening:
    """An earlier version's figures for today's origins: NaN for one that it didn't have."""

    date: date
    parts: set[str]
    ultimate: Vector  # of the ordinary claims
    reserve: Vector
    premium: Vector
    shares: Vector  # its payment pattern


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
    elapsed: float  # the share of the period `now` that has passed
    within: pl.DataFrame  # how much usually comes by this point of a period
    earned_share: Vector  # of each origin's ultimate. Below 1 only on the underwriting basis
    cover: int = 0  # and there, the periods that a policy lasts
    opening: Opening | None = None
    levels: Vector | None = None  # of prices, running back from now
    parts: Mapping[str, Mapping[str, Matrix]] = field(default_factory=dict)
    within_parts: Mapping[str, pl.DataFrame] = field(default_factory=dict)
    before_any_claim: Sequence[str] = ()  # the origins with premium that are older than the triangle

    @cached_property
    def labels(self) -> list[str]:
        return [self.periods.label(self.now - int(age)) for age in self.age]

    @cached_property
    def development(self) -> Index:
        """The column of each origin's latest cell."""
        return latest_development(self.measures["paid"])

    @cached_property
    def whole_steps(self) -> Mask:
        """The steps from one development period to the next that don't end in a part of a period."""
        steps = np.arange(1, self.measures["paid"].shape[1])
        return np.asarray((steps < self.age[:, None]) | (self.elapsed == 1))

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
        own |= {"within": self.within_parts.get(name, self.within.clear()), "opening": None}
        return replace(self, key=f"{self.key}.{name}", parts={}, levels=None, **own)

    def without_parts(self) -> "Experience":
        measures = dict(self.measures)
        for part in self.parts.values():
            measures |= {measure: np.round(measures[measure] - matrix, 4) for measure, matrix in part.items()}
        return replace(self, measures=measures, parts={})

    def as_it_was(self, periods_back: int) -> "Experience":
        """At the end of an earlier period."""
        rows, age = self.age >= periods_back, self.age[self.age >= periods_back] - periods_back
        width = min(self.measures["paid"].shape[1], int(age.max(initial=0)) + 1)
        known = np.arange(width) <= age[:, None]
        by_origin: dict[str, Any] = {
            name: getattr(self, name)[rows] for name in ("early_payments", "premium", "exposure", "earned_share")
        }
        years, is_whole = periods_back // self.periods.per_year, self.elapsed == 1
        return replace(
            self,
            now=self.now - periods_back,
            age=age,
            measures={name: np.where(known, it[rows, :width], np.nan) for name, it in self.measures.items()},
            reporting=self.reporting.filter(pl.col("years_back") >= years, pl.lit(is_whole)),
            elapsed=1.0,
            opening=None,
            levels=None if self.levels is None else self.levels[periods_back:],
            **by_origin,
        )

    def span(self, label: str, key: str) -> range:
        try:
            return periods_named(label, self.periods)
        except ValueError as complaint:
            raise InputError(f'{self.key}.{key}: "{label}" {complaint}.') from None

    def origins_named(self, label: str, key: str) -> Mask:
        named = np.isin(self.now - self.age, self.span(label, key))
        if not named.any():
            known = f"Its origins run from {self.labels[0]} to {self.labels[-1]}" if self.labels else "It has none"
            raise InputError(f"{self.key}.{key}: there is no origin {label}. {known}.")
        return named
