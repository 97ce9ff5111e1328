"""The risk margin, against another package's cases and against sums worked by hand."""

from datetime import date

import numpy as np
import pytest

from bestimate.errors import MethodError
from bestimate.methods import risk_margin
from bestimate.methods.curve import Curve
from bestimate.methods.pattern import remaining_shares, spread_reserve
from bestimate.methods.risk_margin import MarginRule, cost_of_capital_margin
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
    curve = Curve([0.02, 0.022, 0.024, 0.025])
    rule = rules.margin_rule(regime, annuities=annuities)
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


FLAT_AT_NIL = Curve([0, 0])
NO_TAPER = MarginRule(0.04)
HALVING = MarginRule(0.04, decay=0.5)
CHARGES = np.array([[30.0, 10.0, 0.0], [10.0, 30.0, 0.0]])  # of a general line and of a line of annuities, by year
IS_ANNUITY = np.array([False, True])


def test_the_annuities_share_of_the_scr_is_their_share_of_the_charges_by_hand():
    assert risk_margin.annuity_share_of_scr(CHARGES, IS_ANNUITY) == pytest.approx([0.25, 0.75, 0])


def test_only_the_annuities_share_is_tapered_by_hand():
    scr = np.array([100.0, 80.0])
    margin = risk_margin.margin_with_annuity_taper(scr, np.array([0.25, 0.75]), FLAT_AT_NIL, NO_TAPER, HALVING)
    assert margin == pytest.approx(0.04 * (75 + 20) + 0.04 * (25 + 0.5 * 60))


def test_the_margin_is_allocated_by_each_lines_own_margin_by_hand():
    contributions = risk_margin.contributions_over_run_off(CHARGES[:, :2], IS_ANNUITY, FLAT_AT_NIL, NO_TAPER, HALVING)
    assert contributions == pytest.approx([0.04 * 40, 0.04 * 25])
    assert risk_margin.allocate_margin(13, contributions) == pytest.approx([8, 5])


def test_the_percentage_method_leaves_out_a_negative_line_by_hand():
    assert risk_margin.percentage_margin(0.08, np.array([100.0, -30.0, 50.0])) == pytest.approx(12)


def test_a_rolled_margin_keeps_its_ratio_to_the_net_best_estimate_by_hand():
    assert risk_margin.rolled_forward_margin(8, 100, 125) == pytest.approx(10)


@pytest.mark.parametrize(("earlier", "today"), [(0, 100), (100, -1)])
def test_a_margin_is_not_rolled_without_a_positive_net_best_estimate(earlier, today):
    with pytest.raises(MethodError, match="positive net best estimate at both dates"):
        risk_margin.rolled_forward_margin(8, earlier, today)
