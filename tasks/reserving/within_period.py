"""Where a pattern stands at a close within a period: measured on the dated movements, or else interpolated."""

from dataclasses import dataclass

import numpy as np

from ...methods import part_year
from ...methods.arrays import Index, Mask, Matrix, Vector, floats, ratio, sum_by
from ...methods.monthly_pattern import (
    EVERY_MONTH,
    ByMonth,
    MonthlyPattern,
    has_movements,
    monthly_pattern,
    over_accident_months,
)
from ..shared.frames import vector
from .experience import Experience

DECIMALS_OF_A_SHARE = 12  # so that a rounding error isn't taken for a share


@dataclass(frozen=True)
class RunOff:
    """What is still to come in each development period: at the point that the valuation date has reached, and at its
    end. Both end with nil."""

    at_point: Vector
    at_end: Vector

    @classmethod
    def at_period_ends(cls, steps: Vector) -> "RunOff":
        at_end = np.append(np.cumsum(steps[:0:-1])[::-1], 0.0)
        return cls(at_point=at_end, at_end=at_end)

    def times(self, factor: float) -> "RunOff":
        return RunOff(self.at_point * factor, self.at_end * factor)

    def ahead(self, place: Index, periods: int) -> Matrix:
        """For origins in these development periods, what comes in each period from the valuation date."""
        return -np.diff(self._from(self.at_point, place, periods + 1), axis=1)

    def in_earlier_period(self, place: Index, periods: int) -> Matrix:
        """The part of `ahead` that comes before the end of the development period in which it starts."""
        return self._from(self.at_point - self.at_end, place, periods)

    @staticmethod
    def _from(values: Vector, place: Index, periods: int) -> Matrix:
        development = place[:, None] + np.arange(periods)
        return floats(np.append(values, 0.0)[np.minimum(development, len(values))])


@dataclass(frozen=True)
class PartPeriod:
    """A pattern at a close within a period."""

    whole: RunOff  # of an origin that has had all its accidents
    so_far: RunOff  # of the accidents that the newest origin has had so far
    ultimate_so_far: float  # of those accidents, in the pattern's unit
    is_measured: bool


def past_movements(experience: Experience, measure: str, counted: Mask, is_restated: bool = False) -> ByMonth:
    """The movements in the cells that are `counted`, added up over the origins."""
    within = experience.within
    months = experience.periods.months
    shape = (experience.width, months, months)
    age = within["age"].to_numpy()
    development = within["development"].to_numpy()
    row = _rows_of(age, experience)

    amounts = np.where(counted[row, development], vector(within[measure]), 0.0)
    if is_restated and experience.prices:
        levels = experience.prices.levels
        amounts = amounts * levels[0] / levels[age - development]
    place = np.ravel_multi_index((development, within["accident_month"].to_numpy(), within["month"].to_numpy()), shape)
    return sum_by(np.asarray(place), amounts, int(np.prod(shape))).reshape(shape)


def in_rest_of_period(experience: Experience, measure: str) -> Matrix:
    """For each cell of a past period, what was booked after this point of the period."""
    later = experience.within.filter(experience.within["month"] >= experience.months_passed)
    row = _rows_of(later["age"].to_numpy(), experience)
    cell = row * experience.width + later["development"].to_numpy()
    shape = (len(experience.age), experience.width)
    return sum_by(cell, vector(later[measure]), shape[0] * shape[1]).reshape(shape)


def _rows_of(ages: Index, experience: Experience) -> Index:
    return np.searchsorted(-experience.age, -ages)


def dated_cells(experience: Experience) -> Mask:
    """The cells of past periods whose movements are known month by month."""
    is_past = np.arange(experience.width) < experience.age[:, None]
    return np.asarray(is_past & experience.has_months[:, None])


def movements_per_ultimate(
    experience: Experience, triangle: Matrix, measure: str, by_end: Vector, counted: Mask, is_restated: bool = False
) -> ByMonth:
    """The past movements as shares of the ultimate: movement x share developed / amount, both at the period's end."""
    counted = counted & dated_cells(experience)
    amounts = np.where(counted, triangle, 0.0).sum(axis=0)
    developed = np.append(by_end, np.ones(experience.width))[: experience.width]
    share_per_amount = ratio(developed, amounts)
    return past_movements(experience, measure, counted, is_restated) * share_per_amount[:, None, None]


def measured_pattern(steps: Vector, movements: ByMonth, experience: Experience) -> MonthlyPattern | None:
    """None unless the history reaches beyond the periods in which an origin still has accidents."""
    if not dated_cells(experience).any():
        return None
    early_periods = max(experience.cover, 1) + 1
    is_unknown = (np.nan_to_num(steps) != 0) & ~has_movements(movements, len(steps))
    if is_unknown[:early_periods].any():
        return None
    return MonthlyPattern(by_accident_month(monthly_pattern(steps, movements).steps, experience))


def by_accident_month(steps: ByMonth, experience: Experience) -> ByMonth:
    """The steps as they are if the data tells the months of the accidents apart, and else divided among those."""
    if experience.accident_shares is None:
        return steps
    return over_accident_months(steps, experience.accident_shares)


def columns_by_month(shares: ByMonth) -> dict[str, object]:
    """The shares that aren't nil, as the columns of a table whose `month` counts from the start of the origin."""
    development, accident_month, month = np.nonzero(shares)
    return {
        "accident_month": accident_month,
        "month": development * shares.shape[2] + month,
        "share": shares[development, accident_month, month],
    }


def measured_part_period(pattern: MonthlyPattern, experience: Experience) -> PartPeriod:
    months = experience.periods.months
    starts = months * np.arange(len(pattern.steps))
    so_far = slice(experience.months_passed)

    def run_off(accident_months: slice) -> RunOff:
        return RunOff(
            at_point=pattern.still_to_come(starts + experience.months_passed, accident_months),
            at_end=pattern.still_to_come(starts + months, accident_months),
        )

    ultimate_so_far = float(pattern.still_to_come(starts[:1], so_far)[0])
    return PartPeriod(run_off(EVERY_MONTH), run_off(so_far), ultimate_so_far, is_measured=True)


def interpolated_part_period(by_end: Vector, experience: Experience) -> PartPeriod:
    """`by_end` is a cumulative pattern that ends with 1. The accidents are taken to come evenly."""
    elapsed = experience.elapsed
    whole = part_year.interpolated(by_end, elapsed, experience.cover)
    so_far = part_year.of_accidents_so_far(by_end, elapsed, whole[0], experience.cover)
    so_far_by_end = so_far + (1 - elapsed) * np.diff(so_far, append=1.0)
    return PartPeriod(
        whole=RunOff(at_point=1 - whole, at_end=1 - by_end),
        so_far=RunOff(at_point=1 - so_far, at_end=1 - so_far_by_end).times(elapsed),
        ultimate_so_far=elapsed,
        is_measured=False,
    )


def part_period_of_diagonals(by_point: Vector, experience: Experience) -> PartPeriod:
    """`by_point` is the pattern of a triangle whose diagonals all lie at the valuation date's point. It ends with 1."""
    elapsed = experience.elapsed
    exposed = experience.share_of_accidents_so_far
    so_far = part_year.of_accidents_up_to_point(by_point, elapsed, exposed)
    return PartPeriod(
        whole=RunOff(at_point=1 - by_point, at_end=1 - part_year.at_period_ends(by_point, elapsed)),
        so_far=RunOff(at_point=1 - so_far, at_end=1 - part_year.at_period_ends(so_far, elapsed)).times(exposed),
        ultimate_so_far=exposed,
        is_measured=True,
    )


def steps_of_periods(steps: Vector, experience: Experience) -> Vector:
    """What develops within each period, from what develops from one of the triangle's columns to the next."""
    if not experience.at_valuation_point or not steps.sum():
        return steps
    by_point = np.cumsum(steps) / steps.sum()
    return floats(steps.sum() * np.diff(part_year.at_period_ends(by_point, experience.elapsed), prepend=0.0))
