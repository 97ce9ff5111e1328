"""A segment's experience with the keys that say how to project it: all that a reserving method works from."""

from collections.abc import Iterable
from functools import cached_property

import numpy as np

from ...errors import InputError, MethodError
from ...methods import inflation
from ...methods.arrays import Matrix, Vector, floats
from ...methods.prediction_error import MackModel
from ...params import rules
from ...params.reserving import ProjectionKeys
from ...params.segments import ReservingKeys
from .development import Development, develop
from .experience import NEEDS, Experience, Prices
from .restatement import Restatement


class Projection:
    """Each measure's development is worked out once, when a method first asks for it.

    If the segment has an inflation index, its payments are restated to today's prices and developed at those
    prices. Future inflation is then added to the reserve. No other measure is restated.

    `keys` are those of the part that is projected, and `segment_keys` those of its whole segment.
    """

    def __init__(
        self,
        experience: Experience,
        keys: ProjectionKeys,
        segment_keys: ReservingKeys,
        shrinks_late_factors: bool = False,
    ) -> None:
        self.experience = experience
        self.keys = keys
        self.segment_keys = segment_keys
        self.shrinks_late_factors = shrinks_late_factors  # of the incurred triangle
        self.restatement = Restatement(experience, keys)
        self.paid = experience.latest("paid")  # with the estimate of any early payments
        self.settled = self.paid + experience.transferred  # the part of the incurred amount that needs no reserve
        self.is_restated = segment_keys.inflation is not None and experience.prices is not None
        self.tail_periods = segment_keys.tail_years * segment_keys.per_year
        self._developments: dict[tuple[str, bool], Development] = {}

    def require(self, measure: str) -> None:
        """Refuses a measure that the segment lacks."""
        if measure not in self.experience.measures:
            raise MethodError(NEEDS[measure])

    def triangle(self, measure: str, restated: bool = True) -> Matrix:
        """A measure's triangle, after any of Berquist and Sherman's restatements, which leave the latest diagonal.

        Under inflation, payments are at today's prices unless `restated` is false.
        """
        self.require(measure)
        triangle = self.experience.measures[measure]
        if restated and self.restates(measure):
            triangle = inflation.restated(triangle, self.experience.age, self.prices.levels)
        return self.restatement.of(measure, triangle)

    def latest(self, triangle: Matrix) -> Vector:
        """A triangle's latest diagonal."""
        return triangle[np.arange(len(triangle)), self.experience.development]

    def development(self, measure: str, restated: bool = True) -> Development:
        """The development of `triangle(measure, restated)`."""
        restated = restated and self.restates(measure)
        if (measure, restated) not in self._developments:
            triangle = self.triangle(measure, restated)
            shrinks = self.shrinks_late_factors and measure == "incurred"
            development = develop(self.experience, triangle, measure, self.keys, self.tail_periods, restated, shrinks)
            self._developments[measure, restated] = development
        return self._developments[measure, restated]

    @property
    def auto_model(self) -> int:
        return self.segment_keys.auto_model or 1

    @cached_property
    def by_auto(self) -> "Projection":
        """The projection of the second model of `auto`, whose factors lean to the recent years.

        It takes the average `recent` in the place of `volume`, and keeps any other average that has been chosen.
        """
        averages = {}
        for measure in ("paid", "incurred"):
            chosen = self.keys.averages_of(measure, self.experience.width)
            averages[measure] = ["recent" if average == "volume" else average for average in chosen]
        keys = self.keys.model_copy(update={"average": averages, "decay": self.keys.decay or rules.weighting(2).decay})
        return Projection(self.experience, keys, self.segment_keys, shrinks_late_factors=True)

    def mack_model(self, measure: str) -> MackModel:
        """Mack's model with the selected factors, and without a tail."""
        development = self.development(measure)
        if development.benchmark is not None:
            raise MethodError("a benchmark pattern has no variance of its own")
        factors = development.factors
        return MackModel.fit(factors.triangle, factors.used, factors.selected)

    def future_index(self, periods: int) -> Vector:
        """The price level of each future period over today's. Without an inflation index it is 1."""
        yearly_rates = self.segment_keys.inflation.future if self.segment_keys.inflation else 0.0
        return inflation.future_index(yearly_rates, periods, self.segment_keys.per_year)

    def at_future_prices(self, ahead: Matrix, in_earlier_period: Matrix) -> Matrix:
        """Future payments in the money of their day, from those at today's prices.

        The future rates apply from the middle of the months that have passed of the latest period. That period's
        level has the recent growth from there to its own middle, which the adjustment replaces.
        """
        if not self.is_restated:
            return ahead
        index = self.future_index(ahead.shape[1])
        adjustment = inflation.part_period_adjustment(self.prices.recent_growth / index[0], self.experience.elapsed)
        return inflation.at_future_prices(ahead, in_earlier_period, adjustment * np.append(1.0, index))

    @cached_property
    def payments_ahead(self) -> Matrix:
        """What each origin pays in each future period, in the money of the day, per unit of its projected ultimate."""
        development = self.development("paid")
        shares = development.shares_ahead()
        return self.at_future_prices(shares, development.shares_in_earlier_period(shares.shape[1]))

    @cached_property
    def inflation_ahead(self) -> Vector:
        """For each origin, what future inflation adds to its payments, per unit of its ultimate at today's prices."""
        if not self.is_restated:
            return np.zeros(len(self.paid))
        return floats((self.payments_ahead - self.development("paid").shares_ahead()).sum(axis=1))

    def reserve_in_money_of_the_day(self, ultimate: Vector, measure: str) -> Vector:
        """The reserve from an ultimate that isn't restated. Only incurred amounts hold what has gone to annuities."""
        if measure == "incurred":
            return ultimate - self.settled
        return ultimate - self.paid

    def reserve(self, ultimate: Vector, measure: str) -> Vector:
        """The reserve, with any future inflation, from an ultimate that was projected on `triangle(measure)`."""
        if measure != "paid":
            return ultimate - self.settled
        paid_at_todays_prices = self.latest(self.triangle("paid"))
        return inflation.reserve_with_future_inflation(ultimate, paid_at_todays_prices, self.inflation_ahead)

    def developed(self, measure: str) -> Vector:
        """The share of each origin's ultimate that is expected by now, with each amount in the money of its day."""
        development = self.development(measure)
        if not self.restates(measure):
            return development.developed

        periods = len(self.prices.levels)
        # On the triangle's own pattern, an origin counts as developed only up to its latest cell.
        is_reached = np.arange(periods) <= self.experience.development[:, None]
        own_shares = development.shares_by_period(periods) * is_reached
        benchmark_shares = development.shares_by_period(periods, benchmark=True)
        return inflation.developed_under_inflation(
            developed=development.developed,
            shares=np.where(development.on_benchmark[:, None], benchmark_shares, own_shares),
            age=self.experience.age,
            levels=self.prices.levels,
            added_ahead=self.inflation_ahead,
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
            for label in widest_first(given):
                ratios[self.experience.origins_named(label, "prior_loss_ratio")] = given[label]
            return ratios
        if isinstance(given, list) and len(given) != origins:
            raise InputError(
                f"{self.experience.key}.prior_loss_ratio: there are {len(given)} ratios for {origins} origins. "
                "Give one for each, oldest first, or name them, as in { 2025 = 0.7 }."
            )
        return np.broadcast_to(floats(given), origins)

    def restates(self, measure: str) -> bool:
        return self.is_restated and measure == "paid"

    @property
    def prices(self) -> Prices:
        prices = self.experience.prices
        assert prices is not None, "only a segment with an index is restated"
        return prices


def widest_first(labels: Iterable[str]) -> list[str]:
    """A year's label is shorter than a quarter's, so the quarter's own value comes later and takes its place."""
    return sorted(labels, key=len)
