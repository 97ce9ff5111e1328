"""The roll-forward, against sums worked by hand."""

import numpy as np
import pytest

from bestimate.methods import roll_forward

SHARES = np.array([0.6, 0.3, 0.1])


def test_by_hand_an_ultimate_of_100_and_new_claims_of_20_leave_50_once_70_is_paid():
    assert roll_forward.after_actual_payments(np.array([100.0]), np.array([20.0]), np.array([70.0])) == [50]


def test_by_hand_a_reserve_runs_off_with_its_pattern_and_stays_if_the_pattern_has_ended():
    reserves = roll_forward.after_expected_payments(
        earlier_reserves=np.array([7.0, 80.0, np.nan]),
        new_claims=np.array([0.0, 0.0, 50.0]),
        unpaid_then=np.array([0.0, 0.4, 0.4]),
        unpaid_now=np.array([0.0, 0.1, 0.4]),
    )
    assert reserves == pytest.approx([7, 80 / 4, 50 * 0.4])


def test_by_hand_the_unpaid_share_at_a_periods_end():
    assert roll_forward.unpaid_share(SHARES, np.array([5, 2, 1, 0])).tolist() == [0, 0, 0.1, 0.4]


def test_by_hand_the_unpaid_share_halfway_from_40_to_10_percent_is_their_geometric_mean():
    assert roll_forward.unpaid_share(SHARES, np.array([1]), elapsed=0.5) == pytest.approx([0.2])


def test_a_reserve_gives_up_what_it_held_for_a_claim_that_leaves():
    released = roll_forward.released_from_reserve(
        leaving=np.array([100, 1000, 120, -40.0]),
        reserves=np.array([300, 80, 150, 10.0]),
        staying=np.array([250, 50, 50, 50.0]),
        has_ibnr=np.array([True, True, False, False]),
    )
    assert released.tolist() == [100, 30, 100, -40]


def test_the_expected_moves_are_the_past_share_of_the_incurred_amount():
    assert roll_forward.expected_moves(np.array([30.0, 0]), np.array([600.0, 0]), np.array([200.0, 9])).tolist() == [
        10,
        0,
    ]
