"""The extrapolation of 2027, against EIOPA's example of 19 May 2026, which is known at second hand."""

import numpy as np
import pytest

from bestimate.methods.arrays import floats
from bestimate.methods.extrapolation import (
    bootstrapped,
    extrapolated,
    last_liquid_forward,
    last_liquid_forward_with_adjustment,
    rates_with_adjustment,
    start_of_first_forward,
)
from bestimate.methods.smith_wilson import Instruments

MATURITIES = [*range(1, 14), 15, 20, 25, 30, 40, 50]
SWAP_RATES_TO_10_YEARS = [0.02176, 0.022621, 0.023795, 0.0248, 0.02569, 0.02651, 0.02732, 0.028, 0.028631, 0.02927]
LONGER_SWAP_RATES = [0.02979, 0.03027, 0.030779, 0.03143, 0.03233, 0.0325, 0.032431, 0.03206, 0.03131]
CREDIT_RISK_ADJUSTMENT = 0.001
WEIGHTS = {20: 0.33, 25: 0.12, 30: 0.48, 40: 0.04, 50: 0.03}


def test_swaps_give_the_last_liquid_forward_and_the_rates_of_eiopa_s_example():
    swap_rates = floats(SWAP_RATES_TO_10_YEARS + LONGER_SWAP_RATES) - CREDIT_RISK_ADJUSTMENT
    spot_rates = bootstrapped(Instruments.par_swaps(MATURITIES, swap_rates))
    forward = last_liquid_forward(spot_rates, 20, WEIGHTS)
    rates = extrapolated(spot_rates[:20], forward, 0.033, 0.11, 150)
    assert forward == pytest.approx(0.032248871278304, abs=1e-9)
    assert rates[[0, 19, 49, 59, 149]] == pytest.approx([0.02076, 0.03209, 0.03260, 0.03266, 0.03287], abs=5.1e-6)


@pytest.mark.parametrize(("weights", "share"), [(WEIGHTS, 0.33), ({}, 1.0), ({25: 1.0}, 0.0)])
def test_a_volatility_adjustment_counts_by_the_first_smoothing_point_s_weight_by_hand(weights, share):
    assert last_liquid_forward_with_adjustment(0.03, 0.002, 20, weights) == pytest.approx(0.03 + share * 0.001998003)


@pytest.mark.parametrize("weights", [WEIGHTS, {}])
@pytest.mark.parametrize("adjustment", [0.0034, -0.001])
def test_the_adjustment_s_closed_form_equals_raising_the_forwards_and_extrapolating_again(weights, adjustment):
    liquid = np.linspace(-0.004, 0.03, 20)
    years = np.arange(1, 21)
    forwards = np.diff(years * np.log1p(liquid), prepend=0.0)
    raised = np.expm1(np.cumsum(forwards + np.log1p(adjustment)) / years)
    raised_last_forward = last_liquid_forward_with_adjustment(0.025, adjustment, 20, weights)
    expected = extrapolated(raised, raised_last_forward, 0.033, 0.2, 150)

    basic = extrapolated(liquid, 0.025, 0.033, 0.2, 150)
    assert rates_with_adjustment(basic, adjustment, 20, weights, 0.2) == pytest.approx(expected, abs=1e-14)


@pytest.mark.parametrize(
    ("maturities", "start"), [(MATURITIES, 15), ([10, 25], 10), ([12.5, 20], 13), ([19.5, 20], 19), ([20, 30], 0)]
)
def test_the_first_forward_starts_at_the_last_liquid_year_before_the_first_smoothing_point(maturities, start):
    assert start_of_first_forward(maturities, 20) == start
