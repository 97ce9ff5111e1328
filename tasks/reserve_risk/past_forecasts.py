"""Cuts the last years off a segment's triangles, and forecasts the payments of those years by each method.

`today` is the whole experience, and `then` is the experience as it was at the cut.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import product

import numpy as np

from ...errors import BestimateError, MethodError, counted
from ...methods.arrays import Index, Matrix, Vector, floats, ratio
from ...methods.averages import AVERAGES
from ...methods.pattern import spread_reserve
from ...params.development import TailFit
from ...params.segments import ReservingKeys
from ..reserving.experience import Experience
from ..reserving.methods import METHODS, apply
from ..reserving.projection import Projection
from ..reserving.selection import AUTO, Choice, stated_weights, without_auto
from ..reserving.tail_choice import TAILS

SELECTION = "selection"  # the kind of the actuary's own selection
PAID_CHAIN_LADDER = ("chain_ladder", "paid")
Weights = dict[Choice, Vector]  # of each method and measure, by origin


@dataclass(frozen=True)
class Contender:
    """One way to reserve at the cut."""

    kind: str
    method: str
    projection: Projection
    weights: Weights


@dataclass(frozen=True)
class PastForecast:
    """A contender's forecast and the payments made, with an entry for each year after the cut."""

    kind: str
    method: str
    year_ends: list[str]
    forecast: Vector
    actual: Vector
    missed_within: Vector  # forecast less actual, in the developments that the cut triangle has


def past_forecasts(today: Experience, keys: ReservingKeys, years: int) -> list[PastForecast]:
    """The forecast of each contender that has a result without the last `years` years."""
    today.require_diagonals_at_period_ends()
    periods = years * keys.per_year
    periods_cut = periods
    if today.elapsed < 1:  # the unfinished period goes too, and is not compared
        periods_cut += 1
    then = today.as_it_was(periods_cut)
    if len(then.age) < 2 or then.measures["paid"].shape[1] < 2:
        raise MethodError(f"too little is left of its triangle without the last {counted(years, 'year')}")

    # The matrices have a row for each origin, and a column for each period after the cut.
    actual = _actual_payments(today, then, periods)
    development = then.age[:, None] + np.arange(1, periods + 1)
    is_in_cut_triangle = development < then.measures["paid"].shape[1]
    # Today's triangle says nothing of the developments beyond its last column.
    is_observed = development < today.measures["paid"].shape[1]

    def by_year(payments: Matrix) -> Vector:
        by_period = (payments * is_observed).sum(axis=0)
        return floats(by_period.reshape(years, -1).sum(axis=1))

    year_ends = [then.periods.label(then.now + keys.per_year * year) for year in range(1, years + 1)]
    forecasts = []
    for contender in _contenders(today, then, keys):
        with suppress(BestimateError), np.errstate(all="ignore"):
            weights = without_auto(contender.weights, contender.projection)
            forecast = _forecast_payments(contender.projection, weights, periods)
            if np.isfinite(forecast).all():
                forecasts.append(
                    PastForecast(
                        kind=contender.kind,
                        method=contender.method,
                        year_ends=year_ends,
                        forecast=by_year(forecast),
                        actual=by_year(actual),
                        missed_within=by_year((forecast - actual) * is_in_cut_triangle),
                    )
                )
    if not forecasts:
        raise MethodError("no method has a result on the shorter triangle")
    return forecasts


def _actual_payments(today: Experience, then: Experience, periods: int) -> Matrix:
    """The payments made, by origin and period after the cut."""
    paid = today.measures["paid"]
    origins = np.arange(len(then.age))[:, None]
    columns = np.minimum(then.age[:, None] + np.arange(periods + 1), paid.shape[1] - 1)
    payments = floats(np.diff(paid[origins, columns], axis=1))
    if np.isnan(payments).any():
        raise MethodError("some payments of those years are unknown")
    return payments


def _contenders(today: Experience, then: Experience, keys: ReservingKeys) -> Iterator[Contender]:
    """The actuary's selection, each method on the segment's settings, and each average with each tail."""
    todays_projection = Projection(today, keys, keys)
    # For each origin at the cut, the origin that is nearest to that age today.
    same_age = np.abs(then.age[:, None] - today.age).argmin(axis=1)
    keys = _keys_at_cut(keys, then, todays_projection.prior_loss_ratios, same_age)
    projection = Projection(then, keys, keys)

    # The actuary's weights go by an origin's age.
    own_weights = {choice: weights[same_age] for choice, weights in stated_weights(todays_projection).items()}
    yield Contender(SELECTION, "own selection", projection, own_weights)

    full_weight = np.ones(len(then.age))
    automatic = keys.model_copy(update={"method": "auto"})
    yield Contender("method", "auto", Projection(then, automatic, keys), {AUTO: full_weight})
    for name, method in METHODS.items():
        if method.is_of_auto:
            continue
        for measure in method.measures:
            yield Contender("method", f"{name} {measure}", projection, {(name, measure): full_weight})

    for average, tail in product(AVERAGES, [None, *TAILS]):
        plain = ReservingKeys(grain=keys.grain, average=average, tail=tail and TailFit(method=tail))  # type: ignore[arg-type]
        description = f"{average} average, {tail or 'no'} tail"
        yield Contender("grid", description, Projection(then, plain, plain), {PAID_CHAIN_LADDER: full_weight})


def _keys_at_cut(keys: ReservingKeys, then: Experience, todays_priors: Vector, same_age: Index) -> ReservingKeys:
    """The actuary's exclusions, priors and factors stay, as far as the cut triangle reaches.

    An origin without a prior loss ratio of its own takes that of the origin which has the same age today.
    """
    own_priors = todays_priors[: len(then.age)]
    priors = np.where(np.isnan(own_priors), todays_priors[same_age], own_priors)
    by_origin = {label: float(prior) for label, prior in zip(then.labels, priors, strict=True) if not np.isnan(prior)}
    factor_count = then.measures["paid"].shape[1] - 1
    factors = [factor for factor in keys.factors if factor.development < factor_count]
    return keys.model_copy(update={"prior_loss_ratio": by_origin, "factors": factors})


def _forecast_payments(projection: Projection, weights: Weights, periods: int) -> Matrix:
    """The payments that the weighted methods forecast, by origin and period after the cut."""
    pattern = projection.development("paid")
    shares_ahead = np.pad(pattern.shares_ahead(), ((0, 0), (0, periods + projection.tail_periods)))
    inflated_shares = shares_ahead * projection.future_index(shares_ahead.shape[1])
    payments = np.zeros_like(shares_ahead)
    for (method, measure), weight in weights.items():
        if (method, measure) == PAID_CHAIN_LADDER:
            ultimate = ratio(projection.latest(projection.triangle("paid")), pattern.developed, where_nil=np.nan)
            by_method = ultimate[:, None] * inflated_shares
        else:
            reserves = apply(projection, method, measure).reserves
            by_method = spread_reserve(reserves, inflated_shares, projection.tail_periods)
        # A method may have no result for an origin in which it has no weight.
        has_weight = weight > 0
        payments[has_weight] += (weight[:, None] * by_method)[has_weight]
    return payments[:, :periods]
