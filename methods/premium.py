"""Profit in premiums that are still to come in."""

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Vector, floats, ratio


def expected_profit_in_future_premiums(
    premium_due: ArrayLike, unearned_premium: ArrayLike, net_inflow: ArrayLike, outflow: ArrayLike
) -> Vector:
    """EPIFP (Art. 260): what the premium due brings in, less the cost of the cover that it buys.

    `premium_due` is undiscounted. `net_inflow` is its present value after acquisition costs, and
    `outflow` the present value of claims, handling and administration on all the unearned premium.
    """
    bought_by_premium_due = np.clip(ratio(premium_due, unearned_premium), 0.0, 1.0)
    return np.maximum(0.0, floats(net_inflow) - bought_by_premium_due * floats(outflow))
