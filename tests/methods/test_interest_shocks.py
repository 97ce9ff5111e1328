"""The shocks to interest rates, against the tables of Art. 166 and 167."""

import inspect

import pytest

from bestimate.methods.arrays import floats
from bestimate.methods.interest_shocks import shocked
from bestimate.params import rules
from bestimate.params.rules.least_rate_rise import least_rise

RATES = floats([0.02, 0.01, -0.005])


def test_article_166_raises_a_rate_by_70_percent_and_by_at_least_one_point():
    assert shocked(RATES, "up", rules.interest_shocks("eu-2016")) == pytest.approx([0.034, 0.02, 0.005])


def test_article_167_lowers_rates_by_75_and_65_percent_and_leaves_a_negative_rate():
    assert shocked(RATES, "down", rules.interest_shocks("eu-2016")) == pytest.approx([0.005, 0.0035, -0.005])


def test_from_2027_even_a_rate_that_starts_below_the_floor_ends_on_it():
    assert shocked(floats([-0.02]), "down", rules.interest_shocks("eu-2027")) == pytest.approx([-0.0125])


def test_the_default_least_rise_is_that_of_the_rule_data():
    assert inspect.signature(shocked).parameters["least_rise"].default == least_rise()
