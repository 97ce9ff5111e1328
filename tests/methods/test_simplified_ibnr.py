"""The coefficient method and the late claims method, against sums worked by hand."""

import numpy as np
import pytest

from bestimate import MethodError
from bestimate.methods import simplified_ibnr
from bestimate.params.rules.serbian_ibnr import least_coefficient
from support import matrix


def test_by_hand_an_ibnr_ratio_of_a_quarter_turns_80_into_100():
    assert simplified_ibnr.ibnr_ratio_reserves(np.array([80.0]), 0.25) == pytest.approx([100])


def test_the_default_floor_of_the_coefficient_is_that_of_the_rule_data():
    assert least_coefficient() == simplified_ibnr.LEAST_COEFFICIENT


def test_by_hand_the_coefficient_is_the_mean_of_the_last_three_years_or_else_its_floor():
    reported_late = np.array([90.0, 10.0, 20.0, 30.0])
    volumes = np.full(4, 100.0)
    assert simplified_ibnr.serbian_coefficient(reported_late, volumes) == pytest.approx(0.2)
    assert simplified_ibnr.serbian_coefficient(reported_late, volumes, least=0.25) == 0.25


@pytest.mark.parametrize(("elapsed", "expected"), [(1.0, [160, 50, 0]), (0.5, [130, 25, 0])])
def test_by_hand_what_was_paid_a_year_earlier(elapsed, expected):
    paid = matrix("100 160 190 / 50 110 / 70")
    age = np.array([2, 1, 0])
    assert simplified_ibnr.paid_a_year_earlier(paid, age, age, per_year=1, elapsed=elapsed) == pytest.approx(expected)


@pytest.mark.parametrize(("previous_ibnr", "expected"), [(60, [0, 20, 60]), (120, [0, 30, 90])])
def test_by_hand_the_coefficients_ibnr_is_never_negative_nor_below_last_years(previous_ibnr, expected):
    paid_in_year = np.array([-50.0, 60.0, 100.0])
    case_reserves = np.array([10.0, 40.0, 200.0])
    assert simplified_ibnr.coefficient_ibnr(0.2, paid_in_year, case_reserves, previous_ibnr) == pytest.approx(expected)


def test_by_hand_the_late_claims_of_four_years():
    # Newly reported: 100 6 3 1 / 110 8 4 / 120 9 / 130.
    counts = matrix("100 106 109 110 / 110 118 122 / 120 129 / 130")
    history = simplified_ibnr.late_claim_history(counts, np.array([3, 2, 1, 0]))
    assert history.reported.tolist() == [100, 110 + 6, 120 + 8 + 3, 130 + 9 + 4 + 1]
    assert history.late_so_far.tolist() == [6 + 3 + 1, 3 + 1 + 8 + 4, 1 + 4 + 9]
    assert history.known_after_one == pytest.approx(6 / 10)
    assert history.known_after_two == pytest.approx(9 / 10)


def test_three_years_of_reported_claims_are_refused():
    with pytest.raises(MethodError, match="last four years"):
        simplified_ibnr.late_claim_history(matrix("100 106 109 / 110 118 / 120"), np.array([2, 1, 0]))


@pytest.mark.parametrize(("unreported", "expected"), [([-2, 1, 3], [0, 50, 150]), ([np.nan, 0, 0], [0, 0, 200])])
def test_by_hand_ten_late_claims_of_20_are_shared_by_unreported_claims_or_go_to_the_newest(unreported, expected):
    ibnr = simplified_ibnr.late_claims_ibnr(10, 20, np.array(unreported), age=np.array([2, 1, 0]))
    assert ibnr == pytest.approx(expected)


def test_cipra_and_hendrychs_section_4_3():
    cost = simplified_ibnr.cost_of_reported_claims(5_500_000, 5_500_000, 0.9, [0.5, 0.35, 0.15], 0.05, 0.04)
    number = simplified_ibnr.late_claim_count([8700, 8200, 8500, 10500], [100, 100, 90], 0.85, 0.95)
    assert (round(cost), round(number, 2), round(number * cost / 10500)) == (11_796_186, 128.62, 144_501)
