"""Life annuities, against sums worked by hand."""

import numpy as np

from bestimate.methods.annuities import Lives

NO_SURVIVORS_AT_FIVE = np.array([1.0, 0.8, 0.6, 0.4, 0.2, 0.0])


def life(age: float, end_age: float) -> Lives:
    return Lives(np.array([age]), np.ones(1), np.zeros(1), np.array([end_age]), np.zeros(1))


def test_the_horizon_ends_with_the_table_or_the_annuity_counted_by_hand():
    assert life(1.5, np.inf).horizon(NO_SURVIVORS_AT_FIVE) == 4
    assert life(1.5, 3.0).horizon(NO_SURVIVORS_AT_FIVE) == 2
