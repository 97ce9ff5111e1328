"""A segment's triangles after Berquist and Sherman's restatements. The factors are then estimated from those."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...errors import MethodError, some
from ...methods import berquist_sherman
from ...methods.arrays import Mask, Matrix, floats
from ...methods.chain_ladder import ultimates
from ...params.development import DevelopmentKeys
from .experience import NEEDS, Experience
from .factors import select_factors, why_no_factor

KEY_OF_MEASURE = {
    "paid": "restate_settlement",
    "closed_count": "restate_settlement",
    "incurred": "restate_case_reserves",
}
NEGLIGIBLE_SCATTER = 1e-6


@dataclass(frozen=True)
class Restatement:
    """The restatements that a segment's keys ask for. A triangle that they don't touch stays as it is."""

    experience: Experience
    keys: DevelopmentKeys

    def touches(self, measure: str) -> bool:
        return measure in KEY_OF_MEASURE and getattr(self.keys, KEY_OF_MEASURE[measure]) is not None

    @cached_property
    def curve(self) -> str:
        """The curve of the payments that is named, or else the one that fits best."""
        settlement = self.keys.restate_settlement
        if settlement is not None and settlement.curve != "best_fit":
            return settlement.curve
        return berquist_sherman.best_curve(self.experience.measures["paid"], self.experience.closed_claims)

    def steadies(self, measure: str) -> bool:
        """Whether the restated ratios scatter no more than the booked ones, as they must if a change explains them."""
        booked = self.experience.measures[measure]
        scatter = berquist_sherman.scatter_of_ratios
        return scatter(self.of(measure, booked)) <= scatter(booked) + NEGLIGIBLE_SCATTER

    def of(self, measure: str, triangle: Matrix) -> Matrix:
        """`triangle` is the measure's own. Payments may be at today's prices."""
        if not self.touches(measure) or not len(triangle):
            return triangle
        self.refuse_unless_possible(measure)
        if measure == "paid":
            return self._paid(triangle)
        if measure == "closed_count":
            return self._closed
        return self._incurred()

    def refuse_unless_possible(self, measure: str) -> None:
        experience = self.experience
        key = KEY_OF_MEASURE[measure]
        if experience.has_short_last_diagonal:
            raise MethodError(
                f"{key} compares the latest diagonal with the earlier ones, and it ends within a period. Use a grain "
                'whose periods end on the valuation date, or method = "roll_forward"'
            )
        if not experience.has_payments or experience.early_payments.any():
            raise MethodError(f"{key} needs every payment from the start of each origin. Keep fewer origins")

        is_observed = np.arange(experience.width) <= experience.development[:, None]
        needed = ["paid", "reported_count", "closed_count"]
        if measure == "incurred":
            needed.append("incurred")
        for name in needed:
            if name not in experience.measures:
                raise MethodError(f"{key} is set, but {NEEDS[name]}")
        for name in needed:
            has_gap = np.asarray((np.isnan(experience.measures[name]) & is_observed).any(axis=1))
            if has_gap.any():
                raise MethodError(
                    f"{key} needs every cell of {name}, and origin {some(experience.labels_of(has_gap), 4)} lacks "
                    "some. Give those cells, or keep fewer origins"
                )
        self._refuse_if_open_claims_are_unknown(key, is_observed)

    def _refuse_if_open_claims_are_unknown(self, key: str, is_observed: Mask) -> None:
        experience = self.experience
        is_early = np.asarray((np.isnan(experience.closed_claims) & is_observed).any(axis=1))
        if is_early.any():
            raise MethodError(
                f"{key} needs to know which claims were open, and the first diagonals of origin "
                f"{some(experience.labels_of(is_early), 4)} have no open claim at all. Give the case reserves of those "
                f"dates, or remove the key. To restate the later origins alone, set origins = {int((~is_early).sum())} "
                "and a tail for the development beyond them"
            )
        # The last cell of an origin beyond the last column is a past one, and yet it must stay the latest amount.
        is_past_last_column = experience.age > experience.development
        has_open_claims = experience.latest("reported_count") > experience.latest("closed_count")
        if is_past_last_column.any() and has_open_claims[experience.development == experience.width - 1].any():
            raise MethodError(
                f"{key} can't restate the triangle's last column, in which claims are still open, for the origins "
                f"that are past it. Give the later columns too, or set origins = {experience.width}"
            )

    @cached_property
    def _closed(self) -> Matrix:
        """The ultimate numbers of claims are the chain ladder's, by the segment's keys."""
        measures = self.experience.measures
        if self.keys.restate_settlement is None:
            return measures["closed_count"]
        reported = measures["reported_count"]
        every_origin = np.ones(len(reported), dtype=bool)
        factors = select_factors(self.experience, reported, "reported_count", self.keys, every_origin)
        gap = why_no_factor(factors, "reported_count", self.keys)
        if gap:
            raise MethodError(f"restate_settlement needs the ultimate numbers of claims, and {gap}")
        return berquist_sherman.closed_at_latest_speed(measures["closed_count"], ultimates(reported, factors.selected))

    def _paid(self, paid: Matrix) -> Matrix:
        if self.keys.restate_settlement is None:
            return paid
        closed = self.experience.measures["closed_count"]
        return berquist_sherman.paid_at_latest_speed(paid, closed, self._closed, self.curve)

    def _incurred(self) -> Matrix:
        """The restated case reserves, with the payments and the open claims of any restated speed of settlement."""
        experience = self.experience
        measures = experience.measures
        assert self.keys.restate_case_reserves is not None
        case_reserves = berquist_sherman.case_reserves_at_latest_level(
            experience.case_reserves,
            open_claims=measures["reported_count"] - measures["closed_count"],
            trend=self.keys.restate_case_reserves.trend,
            per_year=experience.periods.per_year,
            restated_open=measures["reported_count"] - self._closed,
        )
        change_in_case_reserves = case_reserves - experience.case_reserves
        change_in_paid = self._paid(measures["paid"]) - measures["paid"]
        return floats(measures["incurred"] + change_in_paid + change_in_case_reserves)
