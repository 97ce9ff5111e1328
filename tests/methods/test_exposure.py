"""Expected claims and the unearned part of a reserve, against sums worked by hand."""

import numpy as np
import pytest

from bestimate.methods.exposure import expected_claims, unearned_reserves


def test_by_hand_a_loss_ratio_of_70_percent_on_200_is_140():
    assert expected_claims(np.array([0.7]), np.array([200.0])) == pytest.approx([140])


@pytest.mark.parametrize(
    ("reserve", "paid", "case_reserve", "earned_share", "unearned"),
    [
        pytest.param(80, 20, 10, 0.6, 40, id="40% of an ultimate of 100"),
        pytest.param(80, 20, 50, 0.6, 30, id="at most the IBNR"),
        pytest.param(80, 20, 90, 0.6, 0, id="nothing if the case reserves exceed the reserve"),
        pytest.param(30, 70, np.nan, 0.6, 30, id="at most the reserve if the case reserves are unknown"),
        pytest.param(-80, -20, -50, 0.6, -30, id="recoveries mirror claims"),
        pytest.param(80, 20, 10, 1.0, 0, id="nothing once all is earned"),
    ],
)
def test_by_hand_the_unearned_part_of_a_reserve(reserve, paid, case_reserve, earned_share, unearned):
    part = unearned_reserves(np.array([reserve]), np.array([paid]), np.array([case_reserve]), np.array([earned_share]))
    assert part == pytest.approx([unearned])
