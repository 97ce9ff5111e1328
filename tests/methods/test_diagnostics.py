"""The noise ratio, against sums worked by hand."""

import numpy as np
import pytest

from bestimate.methods.diagnostics import noise_ratio

PAID_ULTIMATES = np.array([100.0, 300.0])


def test_by_hand_a_shortfall_of_40_and_an_error_of_30_make_a_paid_noise_of_50():
    # The oldest origin's incurred ultimate is 10% higher, and 10% of 400 is 40.
    assert noise_ratio(30.0, 25.0, PAID_ULTIMATES, np.array([110.0, 300.0])) == pytest.approx(50 / 25)


def test_by_hand_a_lower_incurred_ultimate_is_no_shortfall():
    assert noise_ratio(30.0, 20.0, PAID_ULTIMATES, np.array([90.0, 500.0])) == pytest.approx(30 / 20)


def test_paid_claims_are_far_noisier_than_incurred_claims_without_noise():
    assert noise_ratio(1.0, 0.0, PAID_ULTIMATES, PAID_ULTIMATES) > 1e6


def test_two_triangles_without_noise_have_no_ratio():
    assert noise_ratio(0.0, 0.0, PAID_ULTIMATES, PAID_ULTIMATES) is None
