"""Counterparty default, against sums worked by hand."""

from dataclasses import replace

import numpy as np
import pytest

from bestimate.methods import default
from bestimate.params.counterparties import Counterparty
from bestimate.params.rules.counterparty_default import default_adjustment_rule, default_charge_rule

# The chance of a default is 10% in the first year and 9% in the second, so 19% by the end of the second.
CREDIT = default.Credit(np.array([[0.1]]), np.array([0.5]), np.array([0.0]), np.array([0]))


def owed(first_year: float, second_year: float) -> default.Owed:
    amounts = np.array([first_year, second_year])
    return default.Owed(amounts, amounts, np.array([0.5, 1.5]), np.array([0, 0]), np.array([0]))


def test_the_exact_adjustment_matches_two_years_worked_by_hand():
    # 50% x (10% x 300 + 9% x 200)
    assert default.exact_adjustment(owed(100.0, 200.0), CREDIT) == pytest.approx([-24.0])


def test_the_simplified_adjustment_matches_article_61_worked_by_hand():
    # At nil interest, duration x recoverables = 0.5 x 100 + 1.5 x 200 = 350.
    assert default.simplified_adjustment(owed(100.0, 200.0), CREDIT) == pytest.approx([-0.5 * 350 / 9])


def test_each_flow_bears_its_own_expected_loss_worked_by_hand():
    # The weights are 10 and 38, so the flows lose 5 and 19 of the 24.
    factors = default.factors_after_default(owed(100.0, 200.0), CREDIT, np.array([-24.0]))
    assert factors == pytest.approx([0.95, 0.905])


def test_flows_of_both_signs_add_up_to_the_adjusted_recoverable():
    flows = owed(-100.0, 200.0)
    factors = default.factors_after_default(flows, CREDIT, np.array([-14.0]))
    assert factors @ flows.value == pytest.approx(86.0)


def test_the_built_in_factors_equal_the_rule_data():
    assert default.DefaultChargeRule() == default_charge_rule()
    lowest = default_adjustment_rule().lowest_loss_given_default
    assert Counterparty.model_fields["loss_given_default"].default == lowest


def test_another_rule_gives_the_charges_worked_by_hand():
    rule = replace(default_charge_rule(), relief_share=1.0, overdue_loss=0.5, cross_factor=0.0, wide_spread=0.0)
    assert default.reinsurer_exposure(100, 40, rule=rule) == pytest.approx(70)
    assert default.type_1_charge([100], [0.01], rule) == pytest.approx(100)
    assert default.type_2_charge(100, 100, rule) == pytest.approx(65)
    assert default.default_charge(3, 4, rule) == pytest.approx(5)
