"""The standard formula on one undertaking, against sums worked by hand."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest

from bestimate.methods.capital import Exposures, Portfolio, Position, Volumes, risk_mitigation_by_counterparty, scr_of
from bestimate.methods.default import DefaultChargeRule
from bestimate.params import rules


def test_risk_mitigation_is_shared_by_recoverables_except_where_it_is_stated_by_hand():
    exposures = Exposures(
        recoverables=np.array([300.0, 100.0, 500.0]),
        probability_of_default=np.full(3, 0.01),
        collateral=np.zeros(3),
        name=np.arange(3),
        risk_mitigation=np.array([np.nan, np.nan, 7.0]),
    )
    assert risk_mitigation_by_counterparty(exposures, total_mitigation=40) == pytest.approx([30, 10, 7])


def test_the_scr_follows_the_formula_s_rule_for_counterparty_default_by_hand():
    rule = DefaultChargeRule(relief_share=1.0, narrow_spread=0.0, wide_spread=0.0, cross_factor=0.0)
    formula = replace(rules.standard_formula(date(2025, 12, 31)), counterparty_default=rule)
    nil = np.zeros(1)
    no_volumes = Volumes(premium=nil, reserve=nil, annuity_losses=np.zeros((3, 1)))
    reinsurer = Exposures(
        recoverables=np.array([40.0]),
        probability_of_default=np.array([0.01]),
        collateral=nil,
        name=np.arange(1),
        risk_mitigation=np.array([20.0]),
    )
    position = Position(
        gross=no_volumes,
        net=no_volumes,
        expected_profit=nil,
        exposures=reinsurer,
        type_2_charge=40.0,
        market=0.0,
        operational_on_premiums=0.0,
        operational_on_provisions=0.0,
    )
    portfolio = Portfolio(allocation=np.ones((1, 1)), scr_segment=("NL1",), regions=np.ones((1, 1)))

    charges = scr_of(position, portfolio, formula)
    assert charges.type_1 == pytest.approx(30)  # the whole loss-given-default, which is 50% of 40 + 20
    assert charges.default == pytest.approx(50)  # the square root of 30^2 + 40^2


def test_the_formula_takes_its_rule_for_counterparty_default_from_the_rule_data(monkeypatch):
    rule = DefaultChargeRule(other_loss=0.2)
    monkeypatch.setattr(rules, "default_charge_rule", lambda: rule)
    assert rules.standard_formula(date(2025, 12, 31)).counterparty_default == rule
