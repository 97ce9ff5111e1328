from datetime import date

import numpy as np
import pytest

from bestimate.methods.curve import Curve
from bestimate.methods.pattern import remaining_shares, spread_reserve
from bestimate.methods.risk_margin import cost_of_capital_margin
from bestimate.params import rules


@pytest.mark.parametrize(
    ("regime", "scr", "rate", "margin"),
    [
        ("eu-2016", [100, 50], 0, 9),
        ("eu-2027", [100, 100], 0, 9.31),
        ("eu-2027", [100], 0.05, 4.523809523809524),
        ("eu-2027", [0] * 17 + [100], 0, 2.375),
    ],
)
def test_the_margin_reproduces_the_reference_cases_of_the_solvency2_package(regime, scr, rate, margin):
    assert cost_of_capital_margin(scr, Curve([rate] * 20), rules.margin_rule(regime)) == pytest.approx(
        margin, rel=1e-12
    )


@pytest.mark.parametrize(
    ("regime", "annuities", "margin"),
    [
        ("eu-2016", False, 11.5489819392),
        ("eu-2027", False, 8.8801507144),
        ("uk", False, 7.6993212928),
        ("uk", True, 7.1589961641),
    ],
)
def test_the_margin_reproduces_a_separate_calculation_on_a_rising_curve(regime, annuities, margin):
    curve, rule = Curve([0.02, 0.022, 0.024, 0.025]), rules.margin_rule(regime, annuities=annuities)
    assert cost_of_capital_margin([100, 60, 30, 10], curve, rule) == pytest.approx(margin, rel=1e-10)


def test_the_new_regime_starts_on_30_january_2027():
    assert [rules.default_regime(date(2027, 1, day)) for day in (29, 30)] == ["eu-2016", "eu-2027"]


def test_the_logarithm_of_the_discount_factor_is_linear_between_years():
    assert Curve([0.02, 0.04]).discount([0.5, 1.5]) == pytest.approx([1.02**-0.5, (1.02 * 1.04**2) ** -0.5])


def test_shares_that_nearly_cancel_cannot_inflate_a_reserve():
    spread = spread_reserve(
        np.array([10.0, 7.0]), remaining_shares(np.array([0.999, 0.3, -0.399, 0.1]), np.array([0, 3]))
    )
    assert spread == pytest.approx(np.array([[7.5, 0, 2.5, 0], [7, 0, 0, 0]]))
