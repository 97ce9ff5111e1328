"""Counterparty default: the expected loss on recoverables, and the capital for the unexpected loss."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Index, Vector, floats, sum_by, years_begun


def default_adjustment(
    present_value: Vector,
    time: Vector,
    probability_of_default: ArrayLike,
    loss_given_default: ArrayLike = 0.5,
    group: Index | None = None,
    groups: int = 1,
) -> Vector:
    """The expected loss on each group of recoveries, as a negative amount (Art. 42).

    -LGD x max(0, sum of present value x (1 - (1 - PD)^ceil(time))). A group is one counterparty,
    segment and provision, numbered from 0; without `group`, all the flows form one.
    """
    defaulted_by_then = 1 - (1 - floats(probability_of_default)) ** years_begun(time)
    loss = floats(loss_given_default) * present_value * defaulted_by_then
    members = np.zeros(len(loss), dtype=np.int64) if group is None else group
    return 0.0 - np.maximum(0.0, sum_by(members, loss, groups))


def reinsurer_exposure(recoverables: ArrayLike, relief: ArrayLike, loss_rate: float = 0.5) -> Vector:
    """A reinsurer's loss-given-default: recoverables and half its risk-mitigating effect (Art. 192(2))."""
    return np.maximum(0.0, loss_rate * (floats(recoverables) + 0.5 * floats(relief)))


def type_1_variance(exposure: ArrayLike, probability_of_default: ArrayLike) -> float:
    """The variance of the losses on single names (Art. 201). The double sum includes j = k."""
    lgd, p = floats(exposure), floats(probability_of_default)
    lgd, p = lgd[p > 0], p[p > 0]
    spread = p * (1 - p)
    between = np.outer(spread, spread) / (1.25 * np.add.outer(p, p) - np.outer(p, p))
    within = 1.5 * spread / (2.5 - p)
    return float(lgd @ between @ lgd + within @ lgd**2)


def type_1_charge(exposure: ArrayLike, probability_of_default: ArrayLike) -> float:
    """Three or five standard deviations, or the whole exposure, by how wide the losses spread (Art. 200)."""
    total = float(np.sum(floats(exposure)))
    deviation = float(np.sqrt(type_1_variance(exposure, probability_of_default)))
    if deviation <= 0.07 * total:
        return 3 * deviation
    return 5 * deviation if deviation <= 0.20 * total else total


def type_2_charge(overdue: float, other: float) -> float:
    """Receivables from intermediaries overdue for more than three months, and all others (Art. 202)."""
    return 0.9 * overdue + 0.15 * other


def default_charge(type_1: float, type_2: float = 0.0) -> float:
    """The counterparty default module (Art. 189)."""
    return float(np.sqrt(type_1**2 + 1.5 * type_1 * type_2 + type_2**2))
