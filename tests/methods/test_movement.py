"""The formulas of the analysis of change and of the bridge, worked by hand."""

import numpy as np
import pytest

from bestimate.methods.arrays import floats
from bestimate.methods.curve import Curve
from bestimate.methods.movement import (
    carried_adjustment,
    carried_reserve,
    forward_discount,
    premium_adequacy,
    run_off_within_period,
    share_by_history,
    share_on_earlier_accidents,
)


def test_forward_discount_factors_by_hand_within_and_beyond_the_curve():
    # v(1) = 0.8 and v(2) = 0.25. The last rate of 100% holds, so v(3) = 0.125.
    factors = forward_discount(Curve([0.25, 1.0]), floats([1, 2, 3]), passed=1)
    assert factors == pytest.approx([1, 0.25 / 0.8, 0.125 / 0.8])


def test_the_run_off_within_a_period_by_hand():
    # A reserve of 100 that falls to 25 is 50 at half time, so 50 of the period's 75 are paid.
    assert run_off_within_period(floats([0, 0.5, 1]), floats([0.25] * 3)) == pytest.approx([0, 50 / 75, 1])


def test_a_reserve_that_reaches_nil_or_stays_level_runs_off_in_a_straight_line():
    assert run_off_within_period(floats([0.3, 0.3]), floats([0, 1])) == pytest.approx([0.3, 0.3])


def test_the_share_on_earlier_accidents_by_hand():
    # A reserve halves in half a period, so the first half's accidents have 1 left for every 2 of the second half's.
    # Without a rate, the halves are equal.
    shares = share_on_earlier_accidents(floats([0.5, 0.5, 0, 1]), floats([1] * 4), floats([0.25, 0, 0.25, 0.25]))
    assert shares == pytest.approx([1 / 3, 1 / 2, 0, 1])


def test_the_adequacy_of_unearned_premium_by_hand():
    # The lines are short of premium, adequate, without valued cover, and without booked premium.
    adequacy = premium_adequacy(
        booked_unearned=floats([200, 200, 200, 0]),
        deferred_acquisition_costs=floats([30, 0, 0, 0]),
        valued_unearned=floats([100, 100, 0, 0]),
        outflows=floats([90, 90, 0, 0]),
        claims_provision=floats([210] * 4),
        risk_margin=floats([20] * 4),
    )
    assert adequacy.expected_cost == pytest.approx([180, 180, np.nan, 0], nan_ok=True)
    assert adequacy.risk_margin == pytest.approx([12, 12, np.nan, 0], nan_ok=True)  # 20 x 180 / 300
    assert adequacy.unexpired_risk_reserve == pytest.approx([180 + 12 - 170, 0, np.nan, 0], nan_ok=True)


def test_a_share_of_past_payments_is_unknown_where_they_cancel():
    shares = share_by_history(np.array([30, 100, 0.0]), np.array([120, 1, 0.0]), np.array([120, 199, 0.0]))
    assert shares == pytest.approx([0.25, np.nan, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("today", "due", "excess_paid", "carried"),
    [(1000, 500, 300, 1000), (700, 500, 500, 500), (1200, 0, 300, 1000), (200, 500, 800, 200), (400, 500, -50, 1000)],
)
def test_an_adjustment_is_carried_less_what_was_paid_on_it(today, due, excess_paid, carried):
    assert carried_adjustment(1000, today, due, excess_paid) == carried
    assert carried_adjustment(-1000, -today, -due, -excess_paid) == -carried


def test_a_hand_set_reserve_is_carried_until_it_is_used_up():
    assert carried_reserve(np.array([100, 100, -50.0]), np.array([30, 130, -20.0])).tolist() == [70, 0, -30]
