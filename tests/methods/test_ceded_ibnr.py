"""The formulas of a layer's additive IBNR and of its annual terms, against sums worked by hand."""

import numpy as np
import pytest

from bestimate.methods import ceded_ibnr
from bestimate.methods.annual_terms import AnnualTerms, reinstatement_premium
from bestimate.methods.arrays import floats


@pytest.mark.parametrize(
    ("ibnr", "covered", "uncovered", "expected"),
    [
        (200, 30, 70, 60),  # by the share of the growth
        (-50, 30, 70, -40),  # by the share of the case reserves
        (100, 130, -30, 130),  # as the history expects
        (50, 130, -30, 65),  # half of that
        (0, 130, -30, 0),
    ],
)
def test_the_covered_part_of_an_ibnr(ibnr, covered, uncovered, expected):
    unknown = floats([np.nan])
    share = ceded_ibnr.share_of_growth_covered(floats([covered]), floats([uncovered]), unknown, unknown)
    result = ceded_ibnr.covered_ibnr(floats([ibnr]), share, floats([covered]), floats([uncovered]), floats([0.8]))
    assert result == pytest.approx([expected])


@pytest.mark.parametrize(("of_last_year", "expected"), [(np.nan, 0.25), (0.27, 0.25), (0.9, 1.0)])
def test_the_share_of_a_volume_so_far_is_the_nearest_that_is_possible(of_last_year, expected):
    assert ceded_ibnr.share_of_volume_so_far(floats([0.0, 0.25, 1.0]), of_last_year) == expected


def test_a_tail_is_no_longer_than_the_origin_s_own_gross_growth():
    tails = ceded_ibnr.tail_of_layer(1.1, floats([1.5, 1.04, 0.9]), floats([100, 100, 100]))
    assert tails == pytest.approx([10, 4, 0])


def test_further_losses_recover_between_the_deductible_and_the_limit():
    terms = AnnualTerms(deductible=100, limit=400)
    shares = terms.share_recovered(floats([0, 50, 300, 450, 600, 550, 300]), floats([50, 100, 100, 200, -50, -100, 0]))
    assert shares == pytest.approx([0, 0.5, 1, 0.25, 0, 0.5, 1])


def test_each_reinstatement_has_its_own_price_and_the_last_limit_has_none():
    premiums = reinstatement_premium(floats([100, 300, 400, 600]), 200, [0.5, 1], np.full(4, 40.0))
    assert premiums == pytest.approx([10, 20 + 20, 60, 60])
