"""The formulas of Art. 248 to 251, against sums worked by hand."""

import pytest

from bestimate.methods import mcr
from bestimate.params import rules

RULE = rules.mcr_rule("eu-2016")


@pytest.mark.parametrize(("net_annuities", "expected"), [(2000, 42), (-2000, 0)])
def test_the_life_part_is_2_1_per_cent_of_positive_annuities_by_hand(net_annuities, expected):
    assert mcr.linear_life_mcr(net_annuities, RULE) == pytest.approx(expected)


def test_the_linear_mcr_adds_motor_liability_and_annuities_by_hand():
    non_life = mcr.linear_mcr({4: 1000}, {4: 500}, RULE)
    life = mcr.linear_life_mcr(2000, RULE)
    assert mcr.total_linear_mcr(non_life, life) == pytest.approx(85 + 47 + 42)


@pytest.mark.parametrize(("linear", "expected"), [(100, 250), (300, 300), (600, 450)])
def test_the_combined_mcr_lies_between_25_and_45_per_cent_of_the_scr_by_hand(linear, expected):
    assert mcr.combined_mcr(linear, 1000, RULE) == pytest.approx(expected)


@pytest.mark.parametrize(("combined", "expected"), [(300, 400), (450, 450)])
def test_the_mcr_is_at_least_the_absolute_floor_by_hand(combined, expected):
    assert mcr.minimum_capital_requirement(combined, absolute_floor=400) == expected
