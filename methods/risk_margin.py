"""The cost-of-capital risk margin."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .arrays import floats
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
