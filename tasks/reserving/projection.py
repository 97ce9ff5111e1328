"""A segment's experience seen through its keys. Each development is worked out once, when a method asks for it."""

from functools import cached_property

import numpy as np

from ...errors import InputError, MethodError
from ...methods import inflation
from ...methods.arrays import Matrix, Vector, floats, ratio, sum_by
from ...methods.prediction_error import MackModel
from ...params.reserving import ProjectionKeys
from ...params.segments import TimingOfClaimsKeys
from .development import Development, develop
from .experience import Experience

NEEDS = {
    "incurred": "it needs case reserves or an incurred triangle",
    "reported_count": "it needs the numbers of reported claims, from a claim_id or a reported_count",
    "closed_count": "it needs the numbers of closed claims, from a claim_id with case reserves or a closed_count",
}


class Projection:
    def __init__(self, experience: Experience, keys: ProjectionKeys, timing: TimingOfClaimsKeys) -> None:
        self.experience, self.keys, self.timing = experience, keys, timing
        self.paid = experience.latest("paid")
        self.is_restated = timing.inflation is not None and experience.levels is not None
        self.tail_periods = timing.tail_years * timing.per_year
        self._developments: dict[tuple[str, bool], Development] = {}

    def triangle(self, measure: str, restated: bool = True) -> Matrix:
        """Under inflation, payments are at today's prices unless `restated` is false."""
        if measure not in self.experience.measures:
            raise MethodError(NEEDS[measure])
        triangle, levels = self.experience.measures[measure], self.experience.levels
        if measure == "paid" and restated and self.is_restated and levels is not None:
            return inflation.restated(triangle, self.experience.age, levels) * self._drift
        return triangle

    @property
    def _drift(self) -> float:
        """Future prices count from half a period before the valuation date, which a part-period's middle is not."""
        return float(self.future_index(1)[0] ** ((self.experience.elapsed - 1) / 2))

    def latest(self, triangle: Matrix) -> Vector:
        return triangle[np.arange(len(triangle)), self.experience.development]

    def development(self, measure: str, restated: bool = True) -> Development:
        key = (measure, restated and self.is_restated and measure == "paid")
        if key not in self._developments:
            self._developments[key] = develop(
                self.experience, self.triangle(*key), measure, self.keys, self.tail_periods
            )
        return self._developments[key]

    def mack_model(self, measure: str) -> MackModel:
        found = self.development(measure)
        if found.benchmark is not None:
            raise MethodError("a benchmark pattern has no variance of its own")
        return MackModel.fit(found.factors.triangle, found.factors.used, found.factors.selected)

    def future_index(self, periods: int) -> Vector:
        rates = self.timing.inflation.future if self.timing.inflation else 0.0
        return inflation.future_index(rates, periods, self.timing.per_year)

    @cached_property
    def inflation_ahead(self) -> Vector:
        """For each origin, what future inflation adds to its payments, per unit of its ultimate at today's prices."""
        if not self.is_restated:
            return np.zeros(len(self.paid))
        shares = self.development("paid").shares_ahead()
        return floats(shares @ (self.future_index(shares.shape[1]) - 1))

    def reserve(self, ultimate: Vector, measure: str) -> Vector:
        """From an ultimate that was projected on `triangle(measure)`."""
        if measure != "paid":
            return ultimate - self.paid
        return ultimate * (1 + self.inflation_ahead) - self.latest(self.triangle("paid"))

    def developed(self, measure: str) -> Vector:
        """The share of each origin's ultimate that is expected by now, in money of the day."""
        found, levels = self.development(measure), self.experience.levels
        if measure != "paid" or not self.is_restated or levels is None:
            return found.developed
        age = self.experience.age
        origin, period = np.nonzero(np.arange(len(levels)) < age[:, None])
        own, other = (np.diff(found.by_ends(len(levels), it), prepend=0.0) for it in (False, True))
        shares = np.where(
            found.on_benchmark[origin], other[period], own[period] * (period <= self.experience.development[origin])
        )
        cheaper = sum_by(origin, shares * (levels[age[origin] - period] / levels[0] - 1), len(age))
        past = (found.developed + cheaper) / self._drift
        return ratio(past, past + 1 - found.developed + self.inflation_ahead, where_nil=np.nan)

    @cached_property
    def prior_loss_ratios(self) -> Vector:
        given, experience = self.keys.prior_loss_ratio, self.experience
        if isinstance(given, list) and len(given) != len(self.paid):
            raise InputError(
                f"{experience.key}.prior_loss_ratio: there are {len(given)} ratios for {len(self.paid)} origins. "
                "Give one for each, oldest first, or name them, as in { 2025 = 0.7 }."
            )
        if not isinstance(given, dict):
            return np.broadcast_to(floats(np.nan if given is None else given), self.paid.shape)
        ratios = np.full(len(self.paid), np.nan)
        # A year's ratio comes first, so that a quarter's own takes its place.
        for label in sorted(given, key=len):
            ratios[experience.origins_named(label, "prior_loss_ratio")] = given[label]
        return ratios
