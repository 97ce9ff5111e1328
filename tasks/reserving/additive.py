"""`method = "additive"`: each origin's volume, times the increments per unit of volume that are still to come."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ...errors import MethodError
from ...methods.additive import ShareOfVolume, incremental_rates, share_of_claims_so_far, volumes_behind
from ...methods.arrays import Mask, Matrix, Vector, floats, ratio
from ...methods.monthly_pattern import ByMonth
from ...methods.premium import trend_factors
from .experience import ORDINARY_ULTIMATE, Experience
from .factors import counted_increments
from .projection import Projection
from .tail_choice import choose_tail
from .within_period import (
    PartPeriod,
    RunOff,
    dated_cells,
    interpolated_part_period,
    measured_part_period,
    measured_pattern,
    part_period_of_diagonals,
    past_movements,
)

NEEDS_VOLUME = "it needs a premium or an exposure; give sources.premiums, or sources.policies.complete_from"


@dataclass(frozen=True)
class AdditiveProjection:
    """One measure's projection by the additive method."""

    steps: Vector  # what a unit of volume adds in each development period, with the tail's and a last one of nil
    volume: Vector  # of each origin. That of an unfinished period is carried to the whole period
    ahead: Matrix  # what a unit of volume adds in each future period, by origin and in the money of the day
    by_accident_month: Vector | None  # the sum of the steps for each month's accidents, if that is measured
    share_of_volume: ShareOfVolume | None  # that the newest origin has so far, if the months are measured

    @property
    def still_to_come(self) -> Vector:
        return floats(self.volume * self.ahead.sum(axis=1))


def project_additively(projection: Projection, measure: str, restated: bool = True) -> AdditiveProjection:
    """Under inflation, payments and volumes are both at today's prices unless `restated` is false."""
    experience = projection.experience
    if np.isnan(experience.volume.amounts).all():
        raise MethodError(NEEDS_VOLUME)
    is_restated = restated and projection.restates(measure)
    triangle = projection.triangle(measure, is_restated)
    volume = _comparable_volume(projection, is_restated)
    share_of_volume = None
    if experience.at_valuation_point and experience.accident_shares is not None:
        # The newest origin's first cell counts beside those of whole origins, so it needs a whole origin's volume too.
        share_of_volume = _share_of_volume_so_far(projection, measure, experience.accident_shares, is_restated)
        volume = np.where(experience.age == 0, volume / share_of_volume.taken, volume)
    counted = counted_increments(experience, triangle, measure, projection.keys) & ~np.isnan(volume)[:, None]

    # A development period that the oldest origin has only begun belongs to the tail.
    whole_periods = min(experience.width, int(experience.last_whole_period.max()) + 1)
    if not whole_periods:
        raise MethodError("it needs a whole period of claims")
    rates = incremental_rates(triangle, volume, counted)[:whole_periods]
    steps = np.concatenate([rates, _tail_steps(projection, measure, rates), [0.0]])

    # The older origins' run-off comes first, and that of the others then takes its place.
    run_offs = [(np.ones(len(volume), dtype=bool), RunOff.at_period_ends(steps))]
    by_accident_month = None
    part_period = None
    if experience.at_valuation_point:
        part_period = _from_shares(steps, experience, part_period_of_diagonals)
        by_accident_month = experience.accident_shares
    elif experience.ends_in_part_period:
        movements = movements_per_volume(experience, measure, volume, counted, is_restated)
        monthly = measured_pattern(steps, movements, experience)
        if monthly is None:
            part_period = _from_shares(steps, experience, interpolated_part_period)
        else:
            part_period = measured_part_period(monthly, experience)
            by_accident_month = monthly.steps.sum(axis=(0, 2))
            share_of_volume = _share_of_volume_so_far(projection, measure, by_accident_month, is_restated)
        # An interpolated pattern takes the accidents to come evenly.
        share = experience.elapsed if share_of_volume is None else share_of_volume.taken
        volume = np.where(experience.age == 0, volume / share, volume)
    if part_period is not None:
        run_offs.append((experience.age == experience.development, part_period.whole))
        run_offs.append((experience.age == 0, part_period.so_far))

    ahead = np.zeros((len(volume), len(steps)))
    in_earlier_period = np.zeros_like(ahead)
    for origins, run_off in run_offs:
        ahead[origins] = run_off.ahead(experience.development[origins], len(steps))
        in_earlier_period[origins] = run_off.in_earlier_period(experience.development[origins], len(steps))
    if is_restated:
        ahead = projection.at_future_prices(ahead, in_earlier_period)
    return AdditiveProjection(steps, volume, ahead, by_accident_month, share_of_volume)


def movements_per_volume(
    experience: Experience, measure: str, volume: Vector, counted: Mask, is_restated: bool = False
) -> ByMonth:
    """The past movements of each month, over the volume of the origins that have reached its period."""
    counted = counted & dated_cells(experience)
    movements = past_movements(experience, measure, counted, is_restated)
    return ratio(movements, volumes_behind(volume, counted)[:, None, None])


def _comparable_volume(projection: Projection, is_restated: bool) -> Vector:
    """The volumes with the yearly `trend` of claims per unit of volume, and at the same prices as the claims."""
    experience = projection.experience
    volume = experience.volume.amounts * trend_factors(
        projection.keys.trend, -experience.age / experience.periods.per_year
    )
    if not is_restated:
        return volume
    levels = projection.prices.levels
    return floats(volume * levels[0] / levels[experience.age])


def _tail_steps(projection: Projection, measure: str, rates: Vector) -> Vector:
    """The tail factor applies to the sum of the rates. A tail is fitted to the factors that the rates imply."""
    to_date = np.cumsum(rates)
    implied_factors = ratio(to_date[1:], to_date[:-1], where_nil=np.nan)
    tail = choose_tail(projection.keys.tail_of(measure), implied_factors, measure, projection.experience).tail
    if tail.factor == 1:
        return np.zeros(0)
    if tail.factors is not None:
        return floats(to_date[-1] * np.diff(np.cumprod(tail.factors), prepend=1.0))
    return np.full(projection.tail_periods, to_date[-1] * (tail.factor - 1) / projection.tail_periods)


def _from_shares(
    steps: Vector, experience: Experience, of_pattern: Callable[[Vector, Experience], PartPeriod]
) -> PartPeriod:
    """`of_pattern` works on a cumulative pattern that ends with 1."""
    total = float(steps.sum())
    if total == 0:
        raise MethodError("its rates add up to nil, so without dated movements it has no pattern to interpolate")
    shares = of_pattern(1 - RunOff.at_period_ends(steps).at_end / total, experience)
    return PartPeriod(
        whole=shares.whole.times(total),
        so_far=shares.so_far.times(total),
        ultimate_so_far=shares.ultimate_so_far * total,
        is_measured=shares.is_measured,
    )


def _share_of_volume_so_far(
    projection: Projection, measure: str, own_accidents: Vector, is_restated: bool
) -> ShareOfVolume:
    """The share of the claims is that of the ordinary claims, in the money of the day."""
    experience = projection.experience
    volume = experience.volume
    accidents = volume.by_accident_month
    if accidents is None and is_restated:
        accidents = project_additively(projection, measure, restated=False).by_accident_month
    trend = (1 + projection.keys.trend) ** (1 / experience.periods.per_year)
    by_claims = share_of_claims_so_far(
        own_accidents if accidents is None else accidents, experience.months_passed, volume.growth * trend
    )

    of_last_year = np.nan
    if volume.name != ORDINARY_ULTIMATE:  # which follows the claims by its nature
        last_year = volume.amounts[experience.age == experience.periods.per_year].sum()
        of_last_year = float(ratio(volume.amounts[experience.age == 0].sum(), last_year, where_nil=np.nan))
    return ShareOfVolume(by_claims, by_time=experience.elapsed, of_last_year=of_last_year)
