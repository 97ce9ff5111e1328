"""The average cost per claim method: the numbers of claims and their mean costs are developed apart."""

import numpy as np

from .arrays import Matrix, Vector, ratio


def mean_costs(amounts: Matrix, counts: Matrix) -> Matrix:
    """Each cell's cumulative amount over its cumulative number of claims. NaN where there are no claims."""
    return ratio(amounts, counts, where_nil=np.nan)


def average_cost_ultimates(ultimate_counts: Vector, latest_mean_costs: Vector, mean_cost_developed: Vector) -> Vector:
    """Ultimate = the ultimate number of claims x their ultimate mean cost.

    `mean_cost_developed` is the share of its ultimate value that each origin's mean cost is expected to have reached.
    """
    ultimate_mean_costs = latest_mean_costs / mean_cost_developed
    return ultimate_counts * ultimate_mean_costs
