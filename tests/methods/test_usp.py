"""The pieces of Annex XVII, against sums worked by hand."""

import numpy as np
import pytest

from bestimate.errors import MethodError
from bestimate.methods import usp
from bestimate.params import rules

NAN = np.nan
# The first factor is (220 + 180 + 210 + 190) / 400 = 2, and nothing is paid after the second year.
PAID = np.array(
    [
        [100, 220, 220, 220, 220],
        [100, 180, 180, 180, NAN],
        [100, 210, 210, NAN, NAN],
        [100, 190, NAN, NAN, NAN],
        [100, NAN, NAN, NAN, NAN],
    ]
)


def test_the_blend_weights_the_raised_estimate_by_its_credibility_by_hand():
    sigma = usp.credibility_blend(estimate=0.05, standard=0.10, credibility=0.34, sample_factor=1.2)
    assert sigma == pytest.approx(0.0204 + 0.066)


def test_the_fewest_years_are_those_from_which_the_rule_data_gives_credibility():
    assert rules._data("standard_formula")["credibility"]["from_years"] == usp.FEWEST_YEARS


def test_the_ultimate_at_the_first_year_end_is_twice_the_payments_by_hand():
    assert usp.ultimates_at_each_year_end(PAID)[1] == pytest.approx([200, 180, 180, 180, NAN], nan_ok=True)


def test_each_opening_provision_is_paired_with_what_was_then_paid_by_hand():
    opening_provisions, outcomes = usp.run_off_pairs(PAID)
    assert opening_provisions == pytest.approx([100, 100, 100, 100])
    assert outcomes == pytest.approx([120, 80, 110, 90])


def test_the_one_year_sigma_of_a_single_open_year_by_hand():
    variance_parameter = 100 * (0.2**2 + 0.2**2 + 0.1**2 + 0.1**2) / 3
    process_variance = 100 * variance_parameter
    estimation_variance = 100**2 * variance_parameter / 400
    reserve = 100
    assert usp.one_year_reserve_sigma(PAID) == pytest.approx((process_variance + estimation_variance) ** 0.5 / reserve)


def test_four_years_of_payments_are_too_few():
    with pytest.raises(MethodError, match="the payments of 5 years"):
        usp.run_off_pairs(PAID[1:, :4])
