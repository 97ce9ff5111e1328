"""Lloyd's 2020 standard formula workbook as filled in by the author of `solvency2sf`, and that package's tests."""

from datetime import date

import numpy as np
import pytest

from bestimate.methods import default
from bestimate.methods import standard_formula as sf
from bestimate.methods.capital import Exposures
from bestimate.params import rules
from published import regulation

FORMULA = rules.standard_formula(date(2020, 12, 31))
# The premium volume in each of three regions, the reserve volume by region, sigma and the volume.
LLOYDS = {
    "NL1": (6000, [10000, 10000, 0], 0.07399184, 32105.26315789),
    "NL2": (3000, [5000, 5000, 0], 0.06931401, 16052.63157895),
    "NL4": (20000, [7000, 7000, 7000], 0.06441038, 67500),
    "NL5": (2000, [1000, 1000, 0], 0.10060939, 6687.5),
    "NL8": (1000, [2000, 2000, 0], 0.14143752, 5928.57142857),
    "H1": (4000, [3000, 3000, 0], 0.04588512, 15083.33333333),
}


def volumes(module):
    rows = [LLOYDS.get(name, (0, [0, 0, 0])) for name in module.segments]
    return [[row[0]] * 3 for row in rows], [row[1] for row in rows]


def probabilities(*steps):
    return [rules.probability_of_default(step) for step in steps]


@pytest.mark.parametrize(("module", "charge"), [(FORMULA.non_life, 20447.90984897), (FORMULA.health, 2076.30178208)])
def test_premium_and_reserve_risk_reproduces_lloyds_with_three_regions(module, charge):
    for name, sigma, volume in zip(module.segments, *sf.segment_risk(*volumes(module), module), strict=True):
        assert (sigma, volume) == pytest.approx(LLOYDS.get(name, (0, 0, 0, 0))[2:], abs=1e-8)
    assert sf.premium_and_reserve_charge(*volumes(module), module) == pytest.approx(charge, rel=1e-11)


def test_the_non_life_module_reproduces_lloyds():
    assert sf.underwriting_charge(20447.90984897, FORMULA.non_life, 1221.89433101) == pytest.approx(20787.07857084)


def test_default_risk_reproduces_lloyds():
    reinsurer = float(default.reinsurer_exposure(3000, 636141.67771448, loss_rate=0.9))
    exposure = [reinsurer, 500, 500, 500]
    pd = probabilities(0, 0, 3, 6)
    assert reinsurer == pytest.approx(288963.75497152, rel=1e-12)
    assert default.type_1_variance(exposure, pd) == pytest.approx(1692828.16071945, rel=1e-11)
    assert default.type_1_charge(exposure, pd) == pytest.approx(3903.26189827, rel=1e-11)
    charge = default.default_charge(default.type_1_charge(exposure, pd), default.type_2_charge(200, 500))
    assert charge == pytest.approx(4097.98439755, rel=1e-11)


def test_default_risk_reproduces_solvency2sf():
    exposure = [1e6, 1e6, 1e7, float(default.reinsurer_exposure(5e6, 8e6))]
    type_1 = default.type_1_charge(exposure, probabilities(6, 4, 1, 1))
    type_2 = default.type_2_charge(5e5, 1e6)
    assert (type_1, type_2) == pytest.approx((882053.1516282775, 600000), rel=1e-12)
    assert default.default_charge(type_1, type_2) == pytest.approx(1389915.680450734, rel=1e-12)


@pytest.mark.parametrize(("pd", "charge"), [(0, 0), (0.0024, 3 * 4.893097), (0.01, 5 * 9.949874), (0.042, 100)])
def test_one_name_passes_through_the_three_bands_of_article_200(pd, charge):
    assert default.type_1_charge([100], [pd]) == pytest.approx(charge, rel=1e-6)


def test_the_basic_scr_and_operational_risk_reproduce_lloyds():
    basic = sf.basic_scr(FORMULA, non_life=20787.07857084, health=2076.30178208, default=4097.98439755)
    assert basic == pytest.approx(23294.77603522, rel=1e-11)
    on_premiums = sf.operational_risk_on_premiums(500, 200)
    on_provisions = sf.operational_risk_on_provisions(63000)
    assert (on_premiums, on_provisions) == pytest.approx((22.8, 1890))
    assert sf.operational_charge(basic, on_premiums, on_provisions) == pytest.approx(1890)
    assert sf.operational_charge(1000, on_premiums, on_provisions) == pytest.approx(300)


def test_credit_never_diversifies_by_region():
    spread = np.zeros((12, 2))
    spread[5] = 50
    assert sf.segment_risk(spread, 0 * spread, FORMULA.non_life)[1][5] == 100


def test_from_2027_the_80_per_cent_factor_needs_non_proportional_cover():
    day = date(2027, 3, 31)
    assert rules.standard_formula(day).non_life.premium_sigma[0] == 0.1
    assert rules.standard_formula(day, non_proportional_cover=["NL1"]).non_life.premium_sigma[0] == pytest.approx(0.08)
    assert rules.standard_formula(day, "uk").non_life.premium_sigma[0] == pytest.approx(0.08)


def from_per_cent(figure):
    """Exactly the number that the decimal would be if it were typed, which `figure / 100` may miss."""
    return float(f"{figure}e-2")


@pytest.mark.parametrize(
    ("day", "segments"),
    [(date(2019, 12, 31), regulation.SEGMENTS_OF_2016), (date(2020, 1, 1), regulation.SEGMENTS_OF_2020)],
    ids=["2016", "2020"],
)
def test_the_sigmas_are_those_of_annexes_ii_and_xiv(day, segments):
    formula = rules.standard_formula(day)
    premium = [
        from_per_cent(segment.gross_premium_sigma) * from_per_cent(regulation.NON_PROPORTIONAL_FACTORS.get(name, 100))
        for name, segment in segments.items()
    ]
    reserve = [from_per_cent(segment.reserve_sigma) for segment in segments.values()]
    assert [*formula.non_life.premium_sigma, *formula.health.premium_sigma] == premium
    assert [*formula.non_life.reserve_sigma, *formula.health.reserve_sigma] == reserve


def test_each_line_is_in_its_segment_of_annexes_ii_and_xiv():
    expected = {line: name for name, segment in regulation.SEGMENTS_OF_2016.items() for line in segment.lines}
    assert {number: line.scr_segment for number, line in rules.lines().items() if number <= 28} == expected


def test_the_probabilities_of_default_are_those_of_article_199():
    assert probabilities(*range(7)) == [from_per_cent(figure) for figure in regulation.PROBABILITIES_OF_DEFAULT]


def test_the_premium_volume_takes_the_larger_year_and_both_later_premiums_by_hand():
    volume = sf.premium_volume(
        last_year=np.array([100.0, 100.0]),
        next_year=np.array([120.0, 70.0]),
        existing_later=np.array([10.0, 0.0]),
        future_later=np.array([5.0, 2.0]),
    )
    assert volume == pytest.approx([135, 102])


def test_intangible_assets_are_charged_80_percent_as_in_article_203():
    assert sf.intangible_asset_charge(50, rules.intangible_asset_factor()) == pytest.approx(40)


def test_the_scr_is_lowered_by_loss_absorption_and_raised_by_an_add_on_by_hand():
    assert sf.adjusted_scr(basic=100, operational=12, loss_absorption=20, add_on=5) == 97


def test_the_built_in_defaults_equal_the_rule_data():
    assert FORMULA.operational == sf.OperationalFactors()
    assert FORMULA.loss_rates == sf.LossRates()
    assert FORMULA.loss_rates.usual == Exposures.loss_rate
    assert FORMULA.non_life.lapse_rate == FORMULA.health.lapse_rate == sf.Module.lapse_rate == sf.lapse_charge(1.0)
