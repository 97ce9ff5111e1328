"""By hand, on periods of two months."""

import numpy as np
import pytest

from bestimate.methods.monthly_pattern import monthly_pattern, reversals
from bestimate.methods.part_year import measured

# By development period, accident month and month. In the second period 0.6 comes, and 0.4 goes again.
MOVEMENTS = np.array([[[0.3, 0.2], [0.0, 0.3]], [[0.6, 0.0], [0.0, -0.4]]])


def test_a_step_that_is_the_history_s_keeps_its_rise_and_fall():
    pattern = monthly_pattern(np.array([0.8, 0.2]), MOVEMENTS)
    assert pattern.still_to_come(np.arange(6)) == pytest.approx([1, 0.7, 0.2, -0.4, 0, 0])
    assert pattern.still_to_come(np.array([0, 1]), slice(1)) == pytest.approx([1.1, 0.8])


def test_what_a_selected_step_adds_goes_by_the_sizes_of_the_movements():
    assert monthly_pattern(np.array([0.8, 0.3]), MOVEMENTS).steps[1].ravel() == pytest.approx([0.66, 0, 0, -0.36])


def test_a_tail_falls_at_a_steady_rate_and_has_the_later_periods_mix_of_accidents():
    tail = monthly_pattern(np.array([0.8, 0.2, 0.3, 0.1]), MOVEMENTS).steps[2]
    assert tail.sum(axis=0) == pytest.approx([0.2, 0.1])  # 0.4, 0.2 and 0.1 are left
    assert tail.sum(axis=1) == pytest.approx([0.18, 0.12])


def test_a_reversal_is_what_lies_outside_the_period_s_increment():
    assert reversals(np.array([[60, 5, -30.0]]), np.array([[10, 10, 10.0]])).tolist() == [[50, 0, -30]]


def test_an_early_share_above_one_is_kept():
    assert measured(np.array([0.8, 1.0]), 0.5, np.array([0.5, 3.0]), exposed=0.5)[1] == pytest.approx(1.4)
