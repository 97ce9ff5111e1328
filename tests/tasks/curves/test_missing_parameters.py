"""A workbook without its rows of parameters, and what the curve step says of the parameters that it assumes."""

import pytest

import support
from bestimate.readers import eiopa
from support import notices

ROWS = {"Coupon_freq": 1, "LLP": 20, "Convergence": 40, "UFR": 3.3, "alpha": 0.1, "CRA": 10, "VA": 14}
OF_SMITH_WILSON = ("alpha", "LLP", "Convergence")
NO_LONGER = "EIOPA no longer publishes a volatility adjustment"


def sheet(rate, parameters):
    head = [[], ["", "Main menu", "Euro", "Sweden"], ["", "", "EUR_31_12_2025_SWP", "SE_31_12_2025_SWP"]]
    values = parameters | dict.fromkeys(range(1, 151), rate)
    return head + [["", label, value, value] for label, value in values.items()]


def on_workbook(book, without=(), regime="eu-2027", adjusted=True, **stated):
    parameters = {label: value for label, value in (ROWS | stated).items() if label not in without}
    sheets = {eiopa.BASIC: sheet(0.02, parameters)}
    if adjusted:
        sheets[eiopa.WITH_ADJUSTMENT] = sheet(0.0214, parameters)
    book.triangle().write("rates.xlsx", support.workbook(sheets))
    return book.set(valuation={"regime": regime}, curve={"flat": None, "path": "rates.xlsx"})


def in_kronor(book):
    return book.motor(currency="SEK").set(valuation={"exchange_rates": {"SEK": 0.09}})


@pytest.mark.parametrize("without", [["alpha"], ["LLP"], ["Convergence"], OF_SMITH_WILSON, ROWS])
def test_a_workbook_without_rows_of_parameters_gives_its_rates(book, without):
    assert in_kronor(on_workbook(book, without)).table("curve")["rate"].to_list() == [0.02] * 300


@pytest.mark.parametrize("regime", ["eu-2016", "eu-2027"])
def test_the_sheet_with_the_adjustment_needs_no_row_of_parameters_either(book, regime):
    curve = on_workbook(book, ROWS, regime).table("curve", curve__volatility_adjustment=True)
    assert curve["rate"].to_list() == [0.0214] * 150


def test_an_empty_parameter_is_not_stated_and_text_in_its_place_is_refused(book):
    assert on_workbook(book, alpha="", LLP="n/a").table("curve")["rate"][0] == 0.02
    assert 'row 5, column "Euro": "twenty" is not a number for LLP' in on_workbook(book, LLP="twenty").refusal()


@pytest.mark.parametrize(
    ("regime", "settings", "missing"),
    [
        ("eu-2016", {"volatility_adjustment": 14}, {"ufr": 0.033, "last_liquid_point": 20}),
        ("uk", {"volatility_adjustment": 14}, {"ufr": 0.033, "last_liquid_point": 20}),
        ("eu-2016", {"extrapolation": "smith_wilson"}, {"ufr": 0.033}),
        ("eu-2027", {"extrapolation": "eu-2027"}, {"ufr": 0.033}),
        ("eu-2027", {"shock": "up"}, {"ufr": 0.033}),
    ],
)
def test_the_keys_that_a_refusal_names_give_the_rates_of_the_whole_workbook(book, regime, settings, missing):
    expected = on_workbook(book, regime=regime).set(curve=settings).table("curve")["rate"].to_list()
    message = on_workbook(book, ROWS, regime).refusal()
    assert [key for key in ("ufr", "last_liquid_point") if f"curve.{key} (" in message] == list(missing)
    assert book.set(curve=missing).table("curve")["rate"].to_list() == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({"volatility_adjustment": 14, "currencies": {"SEK": {"volatility_adjustment": 9}}}, "first_smoothing_point"),
        ({"shock": "down"}, "first_smoothing_point"),
        ({"extrapolation": "eu-2027"}, "first_smoothing_point"),
        ({"extrapolation": "smith_wilson"}, "last_liquid_point"),
    ],
)
def test_a_currency_without_a_usual_point_is_not_taken_as_liquid_for_150_years(book, settings, key):
    in_kronor(on_workbook(book, OF_SMITH_WILSON)).set(curve=settings)
    assert f"Set curve.currencies.SEK.{key} (in years)." in book.refusal()
    assert book.set(curve={"currencies": {"SEK": {key: 10}}}).table("curve").height == 300


def test_from_2027_the_euro_s_own_adjustment_needs_no_row_of_parameters(book):
    expected = on_workbook(book).set(curve={"volatility_adjustment": 34}).table("curve")
    assert on_workbook(book, ROWS).table("curve").equals(expected)
    assert expected["rate"][149] < 0.021


def test_the_qb_vectors_are_refused_without_alpha(book):
    on_workbook(book, ["alpha"]).write("qb.xlsx", support.workbook({"SW_Qb_no_VA": [["EUR"]]}))
    assert "Remove curve.qb" in book.set(curve={"qb": "qb.xlsx"}).refusal()


@pytest.mark.parametrize(
    ("adjusted", "rate", "outcome"), [(True, 0.0214, "the one in curve.path is"), (False, 0.02, "none is")]
)
def test_from_2027_the_published_adjustment_gets_a_notice(book, adjusted, rate, outcome):
    version = on_workbook(book, adjusted=adjusted).run(curve__volatility_adjustment=True)
    assert version.table("curve")["rate"][0] == rate
    assert f"{NO_LONGER}. For EUR, {outcome} applied" in notices(version)


@pytest.mark.parametrize(
    ("day", "regime", "is_noticed"),
    [("2027-03-31", None, True), ("2026-12-31", None, False), ("2027-03-31", "uk", False)],
)
def test_the_notice_follows_the_regime_in_force(book, day, regime, is_noticed):
    book.claims().set(valuation={"date": day, "regime": regime}, curve={"volatility_adjustment": True})
    assert (NO_LONGER in notices(book.run())) == is_noticed


def test_before_2027_a_workbook_without_the_adjusted_sheet_is_refused(book):
    on_workbook(book, regime="eu-2016", adjusted=False).set(curve={"volatility_adjustment": True})
    assert eiopa.WITH_ADJUSTMENT in book.refusal()


def test_from_2027_a_shock_of_spot_rates_says_what_it_assumes(book):
    said = notices(on_workbook(book).run(curve__shock="up"))
    assert "Beyond 20 years the shocked EUR rates are approximate" in said
    assert "set curve.forward_weights" in said

    rows = "".join(f"{currency},{year},0.02\n" for currency in ("EUR", "SEK") for year in range(1, 31))
    in_kronor(book).write("rates.csv", "currency,maturity,rate\n" + rows).set(curve={"path": "rates.csv"})
    said = notices(book.run(curve__shock="up"))
    assert "set curve.ufr" in said
    assert "set curve.currencies.SEK.first_smoothing_point" in said
