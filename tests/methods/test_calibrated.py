"""The inputs of the calibrated range, worked by hand."""

import numpy as np
import pytest

from bestimate.methods.arrays import floats
from bestimate.methods.calibrated import candidate_disagreement, nearest_among_candidates


def test_a_reserve_is_held_between_its_known_candidates_by_hand():
    candidates = floats([[10, 10, 10, np.nan], [20, 20, np.nan, np.nan]])
    assert nearest_among_candidates(floats([5, 15, 30, 7]), candidates).tolist() == [10, 15, 10, 7]


def test_the_disagreement_is_the_root_mean_square_of_the_known_gaps_by_hand():
    gaps = floats([[1, -7, np.nan], [np.nan, np.nan, np.nan]])
    assert candidate_disagreement(gaps) == pytest.approx([5, 0])  # the mean of 1 and 49 is 25
