"""The cost-of-capital risk margin."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MethodError
from .arrays import Vector, floats
from .curve import Curve


@dataclass(frozen=True)
class MarginRule:
    cost_of_capital: float
    decay: float = 1.0
    decay_floor: float = 0.0


def cost_of_capital_margin(scr: ArrayLike, curve: Curve, rule: MarginRule) -> float:
    """The cost of holding each future year's SCR, paid at that year's end (Art. 37).

    >>> cost_of_capital_margin([100, 50], Curve([0, 0]), MarginRule(0.06))
    9.0
    """
    held = floats(scr)
    years = np.arange(len(held))
    weights = np.maximum(rule.decay**years, rule.decay_floor)
    return rule.cost_of_capital * float(np.sum(weights * held * curve.discount(years + 1)))


def proportional_scr(scr_at_start: float, net_best_estimate: Vector) -> Vector:
    """The SCR runs off with the net best estimate (Guidelines, Technical Annex IV)."""
    if len(net_best_estimate) and (net_best_estimate[0] <= 0 or net_best_estimate.min() < -1e-9 * net_best_estimate[0]):
        raise MethodError(
            f"the net best estimate isn't positive at year {np.argmax(net_best_estimate <= 0)}, so the SCR "
            "can't follow it"
        )
    return scr_at_start * np.maximum(0.0, net_best_estimate) / net_best_estimate[:1]


def duration_margin(
    scr_at_start: float, amounts: Vector, time: Vector, discount: Vector, cost_of_capital: float, one_year_rate: float
) -> float:
    """CoC x the net flows' modified duration x SCR / (1 + r) (Guidelines, Technical Annex IV)."""
    value, weighted = amounts @ discount, amounts @ (time * discount ** (1 + 1 / time))
    if value <= 0 or weighted <= 0:
        raise MethodError("the net best estimate or its duration isn't positive")
    if weighted / value > time.max() * max(1.0, (discount ** (1 / time)).max()):
        raise MethodError("inflows so nearly offset the outflows that the duration lies beyond the last of them")
    return float(cost_of_capital * weighted / value * scr_at_start / (1 + one_year_rate))
