"""The average cost per claim method, against sums worked by hand."""

import numpy as np
import pytest

from bestimate.methods.average_cost import average_cost_ultimates, mean_costs
from support import matrix


def test_by_hand_mean_costs_are_amounts_over_counts_and_unknown_without_claims():
    costs = mean_costs(amounts=matrix("100 300 / 0"), counts=matrix("10 20 / 0"))
    np.testing.assert_array_equal(costs, [[10, 15], [np.nan, np.nan]])


def test_by_hand_20_claims_whose_mean_cost_of_12_is_80_percent_developed_cost_300():
    assert average_cost_ultimates(np.array([20.0]), np.array([12.0]), np.array([0.8])) == pytest.approx([300])
