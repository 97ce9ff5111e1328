"""A segment's experience with the keys that say how to project it: all that a reserving method works from."""

from functools import cached_property

import numpy as np

from ...errors import InputError, MethodError
from ...methods import inflation
from ...methods.arrays import Matrix, Vector, floats
from ...methods.prediction_error import MackModel
from ...params.reserving import ProjectionKeys
from ...params.segments import TimingOfClaimsKeys
from .development import Development, develop
from .experience import Experience

# Why a method can't apply to a segment that lacks the measure.
NEEDS = {
    "incurred": "it needs case reserves or an incurred triangle",
    "reported_count": "it needs the numbers of reported claims, from a claim_id or a reported_count",
    "closed_count": "it needs the numbers of closed claims, from a claim_id with case reserves or a closed_count",
}


class Projection:
    """Each measure's development is worked out once, when a method first asks for it.

    If the segment has an inflation index, its payments are restated to today's prices and developed at those
    prices. Future inflation is then added to the reserve. No other measure is restated.
    """

    def __init__(self, experience: Experience, keys: ProjectionKeys, timing: TimingOfClaimsKeys) -> None:
        self.experience = experience
        self.keys = keys
        self.timing = timing
        self.paid = experience.latest("paid")  # with the estimate of any early payments
        self.is_restated = timing.inflation is not None and experience.levels is not None
        self.tail_periods = timing.tail_years * timing.per_year
        self._developments: dict[tuple[str, bool], Development] = {}

    def require(self, measure: str) -> None:
        """Refuses a measure that the segment lacks."""
        if measure not in self.experience.measures:
            raise MethodError(NEEDS[measure])

    def triangle(self, measure: str, restated: bool = True) -> Matrix:
        """A measure's triangle. Under inflation, payments are at today's prices unless `restated` is false."""
        self.require(measure)
        triangle = self.experience.measures[measure]
        if restated and self._restates(measure):
            at_latest_prices = inflation.restated(triangle, self.experience.age, self._past_levels)
            return at_latest_prices * self._part_period_adjustment
        return triangle

    def latest(self, triangle: Matrix) -> Vector:
        """A triangle's latest diagonal."""
        return triangle[np.arange(len(triangle)), self.experience.development]

    def development(self, measure: str, restated: bool = True) -> Development:
        """The development of `triangle(measure, restated)`."""
        restated = restated and self._restates(measure)
        if (measure, restated) not in self._developments:
            triangle = self.triangle(measure, restated)
            development = develop(self.experience, triangle, measure, self.keys, self.tail_periods)
            self._developments[measure, restated] = development
        return self._developments[measure, restated]

    def mack_model(self, measure: str) -> MackModel:
        """Mack's model with the selected factors, and without a tail."""
        development = self.development(measure)
        if development.benchmark is not None:
            raise MethodError("a benchmark pattern has no variance of its own")
        factors = development.factors
        return MackModel.fit(factors.triangle, factors.used, factors.selected)

    def future_index(self, periods: int) -> Vector:
        """The price level of each future period over today's. Without an inflation index it is 1."""
        yearly_rates = self.timing.inflation.future if self.timing.inflation else 0.0
        return inflation.future_index(yearly_rates, periods, self.timing.per_year)

    @cached_property
    def inflation_ahead(self) -> Vector:
        """For each origin, what future inflation adds to its payments, per unit of its ultimate at today's prices."""
        if not self.is_restated:
            return np.zeros(len(self.paid))
        shares_ahead = self.development("paid").shares_ahead()
        return inflation.added_by_future_inflation(shares_ahead, self.future_index(shares_ahead.shape[1]))

    def reserve(self, ultimate: Vector, measure: str) -> Vector:
        """The reserve, with any future inflation, from an ultimate that was projected on `triangle(measure)`."""
        if measure != "paid":
            return ultimate - self.paid
        paid_at_todays_prices = self.latest(self.triangle("paid"))
        return inflation.reserve_with_future_inflation(ultimate, paid_at_todays_prices, self.inflation_ahead)

    def developed(self, measure: str) -> Vector:
        """The share of each origin's ultimate that is expected by now, with each amount in the money of its day."""
        development = self.development(measure)
        if not self._restates(measure):
            return development.developed

        periods = len(self._past_levels)
        # On the triangle's own pattern, an origin counts as developed only up to its latest cell.
        is_reached = np.arange(periods) <= self.experience.development[:, None]
        own_shares = development.shares_by_period(periods) * is_reached
        benchmark_shares = development.shares_by_period(periods, benchmark=True)
        return inflation.developed_under_inflation(
            developed=development.developed,
            shares=np.where(development.on_benchmark[:, None], benchmark_shares, own_shares),
            age=self.experience.age,
            levels=self._past_levels,
            added_ahead=self.inflation_ahead,
            adjustment=self._part_period_adjustment,
        )

    @cached_property
    def prior_loss_ratios(self) -> Vector:
        """Each origin's prior loss ratio, or NaN. The key holds one ratio, a list, or ratios by the origins' names."""
        given = self.keys.prior_loss_ratio
        origins = len(self.paid)
        if given is None:
            return np.full(origins, np.nan)
        if isinstance(given, dict):
            ratios = np.full(origins, np.nan)
            # A year's label is shorter than a quarter's, so the quarter's own ratio comes later and takes its place.
            for label in sorted(given, key=len):
                ratios[self.experience.origins_named(label, "prior_loss_ratio")] = given[label]
            return ratios
        if isinstance(given, list) and len(given) != origins:
            raise InputError(
                f"{self.experience.key}.prior_loss_ratio: there are {len(given)} ratios for {origins} origins. "
                "Give one for each, oldest first, or name them, as in { 2025 = 0.7 }."
            )
        return np.broadcast_to(floats(given), origins)

    def _restates(self, measure: str) -> bool:
        return self.is_restated and measure == "paid"

    @property
    def _past_levels(self) -> Vector:
        levels = self.experience.levels
        assert levels is not None, "only a segment with an index is restated"
        return levels

    @property
    def _part_period_adjustment(self) -> float:
        growth = self.future_index(1)[0]
        return inflation.part_period_adjustment(growth, self.experience.elapsed)
