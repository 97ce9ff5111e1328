"""Formulas of the premium provision."""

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


def earned_share_of_yearly_policies(age: ArrayLike, elapsed: float = 1.0, per_year: int = 1) -> Vector:
    """Of the yearly policies that were written evenly over an underwriting period, or over what has passed of it.

    >>> earned_share_of_yearly_policies([1, 0])
    array([1. , 0.5])
    """
    oldest = (floats(age) + elapsed) / per_year
    youngest = np.maximum(0.0, oldest - 1 / per_year)
    unearned = (np.maximum(0.0, 1 - youngest) ** 2 - np.maximum(0.0, 1 - oldest) ** 2) / 2
    return floats(1 - unearned / (oldest - youngest))


def combined_ratio_provision(
    combined_ratio: float, unearned: float, future_premium: float, acquisition_ratio: float
) -> float:
    """CR x UPR + (CR - 1) x PVFP + AER x PVFP (Guidelines, Technical Annex III)."""
    return combined_ratio * unearned + (combined_ratio - 1 + acquisition_ratio) * future_premium


def accounting_provision(unearned: float, unexpired_risk: float, one_year_rate: float) -> float:
    """The accounts' provisions, which run off evenly over a year (QIS4's proxy)."""
    return (unearned + unexpired_risk) / (1 + one_year_rate / 3)


def monthly_overheads(last_year: float, next_year: float, settlement_months: int) -> Vector:
    """The overheads of the next twelve months that existing business causes (Guidelines, Technical Annex I)."""
    months = np.arange(1, 13)
    return floats(np.sqrt(last_year * next_year) * (settlement_months + 13 - months) / (12 * (settlement_months + 12)))


def trended_loss_ratio(ultimate: Vector, premium: Vector, years_until: Vector, trend: float) -> float:
    """The origins' loss ratios, each brought forward by the trend, and weighted by premium."""
    return float(np.sum(ultimate * (1 + trend) ** years_until) / premium.sum())
