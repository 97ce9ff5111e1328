"""The curves from 30 January 2027, through the settings that a user writes.

The market rates and the expected figures are EIOPA's, from the example in its workbook "RFR extrapolation and VA
calculation" of 19 May 2026. They are known at second hand, from the test data of the GitHub repository
open-source-modelling/EIOPA_constant_forward_methodology.
"""

import numpy as np
import pytest

from support import notices

MATURITIES = [*range(1, 14), 15, 20, 25, 30, 40, 50]
RATES_TO_10_YEARS = [0.02176, 0.022621, 0.023795, 0.0248, 0.02569, 0.02651, 0.02732, 0.028, 0.028631, 0.02927]
LONGER_RATES = [0.02979, 0.03027, 0.030779, 0.03143, 0.03233, 0.0325, 0.032431, 0.03206, 0.03131]
MARKET_RATES = dict(zip(MATURITIES, RATES_TO_10_YEARS + LONGER_RATES, strict=True))
WEIGHTS = {"20": 0.33, "25": 0.12, "30": 0.48, "40": 0.04, "50": 0.03}
PARAMETERS = {"ufr": 0.033, "credit_risk_adjustment": 10, "forward_weights": WEIGHTS, "volatility_adjustment": 34}

# By maturity: the basic rate, and the rate with the volatility adjustment.
SHOCKED_ZERO_BONDS = {
    "up": {
        1: (0.05482, 0.05841),
        10: (0.04725, 0.05081),
        20: (0.04796, 0.05153),
        25: (0.04625, 0.04927),
        30: (0.04476, 0.04736),
        40: (0.04251, 0.04451),
        60: (0.03993, 0.04128),
        150: (0.03667, 0.03721),
    },
    "down": {
        1: (-0.00288, 0.00051),
        10: (0.01086, 0.01430),
        20: (0.01067, 0.01410),
        25: (0.01152, 0.01445),
        30: (0.01325, 0.01577),
        40: (0.01670, 0.01866),
        60: (0.02129, 0.02262),
        150: (0.02739, 0.02792),
    },
}


def with_rates(book, rates, **keys):
    rows = "".join(f"{maturity},{rate}\n" for maturity, rate in rates.items())
    book.triangle().write("rates.csv", "maturity,rate\n" + rows)
    return book.set(valuation={"regime": "eu-2027"}, curve={"flat": None, "path": "rates.csv", **keys})


def example(book, instruments):
    return with_rates(book, MARKET_RATES, instruments=instruments, **PARAMETERS)


def rounded(rates, maturities):
    return [round(rates[maturity - 1], 5) for maturity in maturities]


def rounded_pairs(curve, maturities):
    pairs = zip(rounded(curve["basic_rate"], maturities), rounded(curve["rate"], maturities), strict=True)
    return dict(zip(maturities, pairs, strict=True))


def last_liquid_forward_in(rates, ufr=0.033):
    """The forward rate of year 21 is ln(1 + UFR) + (LLFR - ln(1 + UFR)) x (1 - exp(-0.11)) / 0.11."""
    forward = 21 * np.log1p(rates[20]) - 20 * np.log1p(rates[19])
    return np.log1p(ufr) + (forward - np.log1p(ufr)) * 0.11 / (1 - np.exp(-0.11))


def test_swaps_give_eiopa_s_rates_without_and_with_the_adjustment(book):
    curve = example(book, "swaps").table("curve")
    assert rounded(curve["basic_rate"], [1, 20, 50, 60, 150]) == [0.02076, 0.03209, 0.03260, 0.03266, 0.03287]
    assert rounded(curve["rate"], [1, 20, 150]) == [0.02423, 0.03560, 0.03340]


@pytest.mark.parametrize(("instruments", "forward"), [("swaps", 0.032248871278304), ("zero_bonds", 0.031883027974220)])
def test_the_last_liquid_forwards_are_eiopa_s(book, instruments, forward):
    version = example(book, instruments).run()
    found = last_liquid_forward_in(version.table("curve")["basic_rate"])
    assert found == pytest.approx(forward, abs=1e-15)  # the last decimal given
    assert f"last liquid forward rate of {forward:.6%}" in notices(version)


@pytest.mark.parametrize("direction", ["up", "down"])
def test_zero_bonds_give_eiopa_s_shocked_rates_without_and_with_the_adjustment(book, direction):
    expected = SHOCKED_ZERO_BONDS[direction]
    curve = example(book, "zero_bonds").table("curve", curve__shock=direction)
    assert rounded_pairs(curve, list(expected)) == expected
    without = book.table("curve", curve__shock=direction, curve__volatility_adjustment=False)
    assert without["rate"].to_list() == curve["basic_rate"].to_list()


def test_a_foreign_currency_with_the_example_s_parameters_has_the_example_s_rates(book):
    rows = "".join(f"DKK,{maturity},{rate}\nEUR,{maturity},0.01\n" for maturity, rate in MARKET_RATES.items())
    example(book, "zero_bonds").write("rates.csv", "currency,maturity,rate\n" + rows).motor(currency="DKK")
    book.set(valuation={"exchange_rates": {"DKK": 0.134}})
    book.set(curve={"volatility_adjustment": 5, "currencies": {"DKK": PARAMETERS | {"first_smoothing_point": 20}}})
    curve = book.table("curve", curve__shock="up").filter(currency="DKK")
    assert rounded_pairs(curve, list(SHOCKED_ZERO_BONDS["up"])) == SHOCKED_ZERO_BONDS["up"]


def test_a_table_of_the_basic_rates_takes_the_adjustment_as_the_market_rates_do_and_needs_no_ufr(book):
    from_swaps = example(book, "swaps").table("curve")
    table = dict(enumerate(from_swaps["basic_rate"].round(9), start=1))
    from_table = with_rates(book, table, instruments=None, ufr=None, credit_risk_adjustment=None).table("curve")
    assert from_table["rate"].to_numpy() == pytest.approx(from_swaps["rate"].to_numpy(), abs=1e-9)


@pytest.mark.parametrize("extrapolation", [None, "eu-2027"])
def test_a_column_with_the_adjustment_is_shocked_like_the_adjustment_itself(book, extrapolation):
    curve = example(book, "zero_bonds").table("curve")
    rows = curve.select("maturity", rate="basic_rate", rate_with_va="rate").write_csv(float_precision=9)
    book.write("rates.csv", rows).set(curve={"instruments": None, "shock": "up", "extrapolation": extrapolation})
    from_column = book.table("curve", curve__volatility_adjustment=True)["rate"].to_numpy()
    assert from_column == pytest.approx(book.table("curve")["rate"].to_numpy(), abs=1e-8)
    assert rounded(from_column, [1, 10, 20]) == [0.05841, 0.05081, 0.05153]


def test_the_floor_comes_after_the_extrapolation_and_the_adjustment_by_hand(book):
    """At -1%, the shocked rate is -1.58% at one year, -1.12% at 15 years and -1% at 20 years."""
    with_rates(book, {1: -0.01, 15: -0.01, 20: -0.01}, instruments="zero_bonds", ufr=0.033, volatility_adjustment=20)
    curve = book.table("curve", curve__shock="down")
    assert curve.select("basic_rate", "rate").row(0) == (-0.0125, -0.0125)
    assert curve.select("basic_rate", "rate").row(19) == pytest.approx((-0.00893, 0.99 * 1.002 - 1))

    last_forward = (20 * np.log(0.99) - 15 * np.log(1 - 0.0112)) / 5
    forward_beyond = np.log(1.0315) + (last_forward - np.log(1.0315)) * (1 - np.exp(-4.4)) / 4.4
    assert curve["basic_rate"][59] == pytest.approx(np.expm1((20 * np.log(0.99) + 40 * forward_beyond) / 60))


def test_a_shift_moves_the_adjusted_and_shocked_rates_in_parallel(book):
    shocked = example(book, "zero_bonds").table("curve", curve__shock="down")["rate"].to_numpy()
    shifted = book.table("curve", curve__shock="down", curve__shift=-0.01)["rate"].to_numpy()
    assert shifted == pytest.approx(shocked - 0.01)


def test_a_flat_rate_stays_flat_with_an_adjustment(book):
    book.triangle().set(valuation={"regime": "eu-2027"}, curve={"flat": 0.02, "volatility_adjustment": 34})
    assert book.table("curve")["rate"].to_numpy() == pytest.approx(1.02 * 1.0034 - 1)


@pytest.mark.parametrize("regime", ["eu-2016", "uk"])
def test_the_other_regimes_add_the_adjustment_to_the_spot_rate_and_shock_by_article_166(book, regime):
    example(book, "zero_bonds").set(valuation={"regime": regime})
    assert book.table("curve")["rate"][0] == pytest.approx(0.02076 + 0.0034)
    assert book.table("curve", curve__shock="up")["rate"][0] == pytest.approx(0.02076 * 1.7 + 0.0034)
