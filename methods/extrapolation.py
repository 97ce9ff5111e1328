"""The extrapolation from a first smoothing point, which applies from 2027 (Art. 46)."""

from collections.abc import Mapping

import numpy as np

from ..errors import MethodError
from .arrays import Vector, floats
from .smith_wilson import Instruments


def bootstrapped(instruments: Instruments) -> Vector:
    """Spot rates for whole years, with a flat forward rate from each instrument's maturity to the next."""
    from scipy.optimize import brentq

    knots, logs = [0.0], [0.0]

    def excess(log: float, flows: Vector, price: float) -> float:
        return float(flows @ np.exp(np.interp(instruments.dates, knots, [*logs, log])) - price)

    for flows, price in zip(instruments.cash_flows.T, instruments.prices, strict=True):
        knots.append(float(instruments.dates[np.flatnonzero(flows)[-1]]))
        if excess(-50.0, flows, price) > 0:
            raise MethodError(f"the rate at {knots[-1]:g} years leaves no positive discount factor. Check it")
        logs.append(brentq(excess, -50.0, 5.0, (flows, price), xtol=1e-15))
    years = np.arange(1, int(knots[-1]) + 1)
    return floats(np.expm1(-np.interp(years, knots, logs) / years))


def last_liquid_forward(rates: Vector, first_smoothing_point: int, weights: Mapping[int, float]) -> float:
    """The weighted continuous forwards: over the year up to that point, and from it to each later maturity."""
    growth, point = np.append(0.0, np.arange(1, len(rates) + 1) * np.log1p(rates)), first_smoothing_point
    others = {maturity - (maturity == point): weight for maturity, weight in (weights or {point: 1.0}).items()}
    return float(sum(weight * (growth[it] - growth[point]) / (it - point) for it, weight in others.items()))


def extrapolated(liquid: Vector, forward: float, ufr: float, speed: float, last_maturity: int) -> Vector:
    """`liquid` runs up to the first smoothing point, and `forward` is the last liquid forward rate.

    >>> round(float(extrapolated(np.full(20, 0.03), 0.025, 0.033, 0.11, 30)[-1]), 10)
    0.0294438404
    """
    point, beyond = len(liquid), np.arange(1, last_maturity - len(liquid) + 1)
    mean_forward = np.log1p(ufr) - (forward - np.log1p(ufr)) * np.expm1(-speed * beyond) / (speed * beyond)
    return np.append(liquid, np.expm1((point * np.log1p(liquid[-1]) + beyond * mean_forward) / (point + beyond)))
