import zipfile

import fastexcel
import polars as pl
import pytest

import support
from bestimate.errors import InputError
from bestimate.params import rules
from bestimate.readers import eiopa
from bestimate.readers.source import KeptFile
from bestimate.readers.tabular.workbook import Workbook
from bestimate.sql.database import Database
from support import SHARED, line, needs_shared, notices

EIOPA = SHARED / "data" / "eiopa"
PUBLICATIONS = {
    "2015-12-31": "December 2015.zip",
    "2025-11-30": "EIOPA_RFR_20251130.zip",
    **{f"{year}-12-31": f"EIOPA_RFR_{year}1231_Term_Structures.xlsx" for year in (2019, 2022, 2023, 2024, 2025)},
}


def on_workbook(book, day="2025-12-31", **keys):
    return book.triangle().set(curve={"flat": None, "path": EIOPA / PUBLICATIONS[day], **keys})


@needs_shared
@pytest.mark.parametrize("day", [day for day in PUBLICATIONS if day.endswith("12-31")])
def test_the_euro_curve_is_the_published_one(book, day):
    version = on_workbook(book, day, volatility_adjustment=True, accept_date=day).run()
    published = pl.read_csv(EIOPA / "euro_rates.csv").filter(date=day).select("maturity", "with_va", "basic")
    assert version.table("curve").drop("currency").to_numpy() == pytest.approx(published.to_numpy(), abs=1e-12)


@needs_shared
@pytest.mark.parametrize("day", PUBLICATIONS)
def test_every_curve_is_found_by_its_country_and_by_its_currency(day, tmp_path):
    path = EIOPA / PUBLICATIONS[day]
    workbook = eiopa.open_publication(KeptFile(path.name, path), Database(tmp_path))
    content = path.read_bytes()
    if path.suffix == ".zip":
        with zipfile.ZipFile(path) as archive:
            content = archive.read(next(name for name in archive.namelist() if "Term_S" in name))
    for sheet in (eiopa.BASIC, eiopa.WITH_ADJUSTMENT):
        by_position = pl.DataFrame(
            fastexcel.read_excel(content).load_sheet(sheet, header_row=None, skip_rows=0, dtypes="string")
        )
        rates = {
            column[1]: column[10:160].cast(pl.Float64).to_list() for column in by_position if column[2] and column[1]
        }
        assert len(rates) >= 41
        for country, expected in rates.items():
            curve = eiopa.read_curve(workbook, path.name, sheet, "XXX", country)
            assert (curve.rates, str(curve.date)) == (expected, day)
        for currency, country in (
            ("GBP", "United Kingdom"),
            ("CHF", "Switzerland"),
            ("SEK", "Sweden"),
            ("USD", "United States"),
        ):
            assert eiopa.read_curve(workbook, path.name, sheet, currency, None).rates == rates[country]


@needs_shared
def test_every_currency_has_a_curve_in_the_workbook_of_2019(tmp_path):
    path = EIOPA / PUBLICATIONS["2019-12-31"]
    workbook = eiopa.open_publication(KeptFile(path.name, path), Database(tmp_path))
    currencies = rules._data("curves")["country_of"]
    countries = {eiopa.read_curve(workbook, path.name, eiopa.BASIC, currency, None).country for currency in currencies}
    assert len(countries) == len(currencies)


@needs_shared
def test_a_workbook_of_another_date_is_refused_unless_allowed_by_name(book):
    assert "curve.accept_date = 2024-12-31" in on_workbook(book, "2024-12-31").refusal()
    assert "2024-12-31" in book.refusal("--set", "curve.accept_date=2023-12-31")
    assert "not of the valuation date" in notices(book.run(curve__accept_date="2024-12-31"))


@needs_shared
def test_a_curve_that_is_not_published_is_refused(book):
    assert 'Did you mean "Sweden"' in on_workbook(book, country="Sveden").refusal()
    assert (
        'no curve for the currency "BRL"' in book.set(curve={"country": None}, valuation={"currency": "BRL"}).refusal()
    )
    assert "curve of Czechia" in notices(book.run(curve__country="Czech Republic"))


@needs_shared
def test_the_margin_ignores_the_volatility_adjustment(book):
    basic = line(on_workbook(book).run())
    adjusted = line(book.run(curve__volatility_adjustment=True))
    assert adjusted["risk_margin"] == basic["risk_margin"]
    assert adjusted["claims_provision"] == pytest.approx(65 / 1.02216**0.5 + 15 / (1.02216 * 1.02303**2) ** 0.5)


def own_curve(book, rows):
    return book.triangle().write("curve.csv", rows).set(curve={"flat": None, "path": "curve.csv"})


@pytest.mark.parametrize("rows", ["maturity,rate\n2,0.03\n1,0.025\n", "Maturity;Rate\n1;2,5%\n2;3,00 %\n"])
def test_a_file_of_rates(book, rows):
    assert own_curve(book, rows).table("curve")["rate"].to_list() == [0.025, 0.03]


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("1,0.02\n", 'curve.path, for segment "motor": The curve is too short'),
        ("1,2.5\n2,2.6\n", 'curve.csv, line 2, column "rate": 2.5 is not a rate'),
        ("1,0.02\n3,0.02\n", "no rate for maturity 2"),
        ("1,0.02\n1,0.02\n2,0.02\n", 'line 3, column "maturity": 1 is given twice'),
        ("0.5,0.02\n1,0.02\n", "not a whole number"),
        ("1,0.02\n2,\n", 'line 3, column "rate": the cell is empty'),
    ],
)
def test_a_bad_file_of_rates_is_refused(book, rows, words):
    assert words in own_curve(book, "maturity,rate\n" + rows).refusal()


def test_a_curve_need_not_reach_flows_that_are_nil(book):
    book = own_curve(book, "maturity,rate\n1,0\n").triangle("100 150 150 150 / 100 150 150 / 100 150 / 100")
    assert line(book.run())["claims_provision"] == pytest.approx(50)


def test_an_error_in_place_of_the_volatility_adjustment_is_not_taken_for_none(tmp_path):
    parameters = {
        "Coupon_freq": 1,
        "LLP": 20,
        "Convergence": 40,
        "UFR": 3.3,
        "alpha": 0.1,
        "VA": ("=NA()", None, "#N/A"),
    }
    rows = [["", "Euro"], ["", "EUR_31_12_2025_SWP"], *map(list, parameters.items()), [1, 0.02]]
    path = tmp_path / "rates.xlsx"
    path.write_bytes(support.workbook({eiopa.WITH_ADJUSTMENT: rows}))
    publication = Workbook(KeptFile(path.name, path))
    with pytest.raises(InputError, match='row 8, column "Euro": the volatility adjustment has no value'):
        eiopa.read_curve(publication, path.name, eiopa.WITH_ADJUSTMENT, "EUR", None)
