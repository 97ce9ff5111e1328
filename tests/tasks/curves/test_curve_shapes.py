"""Smith-Wilson, the extrapolation of 2027 and the shocks, against EIOPA's own figures."""

from datetime import date

import numpy as np
import pytest

from bestimate.methods.smith_wilson import Instruments, fit
from bestimate.params.curve import CurveFile, CurveParameters
from bestimate.readers import eiopa
from bestimate.readers.source import KeptFile, Source
from bestimate.schemas.record import NoticeLog
from bestimate.sql.database import Database
from bestimate.tasks.curves import shaping, sources
from support import SHARED, needs_shared, notices

EIOPA = SHARED / "data/eiopa"
MATURITIES = [*range(1, 14), 15, 20]
SWAPS = (
    np.array([2.076, 2.1621, 2.2795, 2.38, 2.469, 2.551, 2.632, 2.7, 2.7631, 2.827, 2.879, 2.927, 2.9779, 3.043, 3.133])
    / 100
)
AT = np.array([1, 5, 10, 20, 30, 60, 100, 150])


def test_the_fit_to_the_swaps_of_december_2025_returns_eiopa_s_alphas():
    basic = fit(Instruments.par_swaps(MATURITIES, SWAPS), 0.033, 60)
    years = np.arange(1, 21)
    adjusted = fit(Instruments.zero_bonds(years, basic.rates(years) + 0.0014), 0.033, 60)
    assert (basic.alpha, adjusted.alpha) == (0.073632, 0.0873)


def with_swaps(book, **keys):
    rows = "".join(f"{maturity},{rate + 0.001:.7f}\n" for maturity, rate in zip(MATURITIES, SWAPS, strict=True))
    curve = {"flat": None, "path": "swaps.csv", "instruments": "swaps", "ufr": 0.033, "credit_risk_adjustment": 10}
    return book.claims().write("swaps.csv", "maturity,rate\n" + rows).set(curve=curve | keys)


def test_a_close_can_start_from_market_rates(book):
    version = with_swaps(book, volatility_adjustment=14).run()
    basic, adjusted = version.table("curve")[AT - 1].select("basic_rate", "rate").to_numpy().T
    assert basic == pytest.approx([0.02076, 0.02479, 0.02863, 0.03209, 0.03285, 0.03311, 0.03308, 0.03305], abs=5.1e-6)
    assert adjusted == pytest.approx(
        [0.02216, 0.02619, 0.03003, 0.03349, 0.03406, 0.03378, 0.03348, 0.03332], abs=5.1e-6
    )
    assert "alpha 0.073632" in notices(version)
    assert "basis points" in book.refusal("--set", "curve.volatility_adjustment=0.0014")


def test_from_2027_swaps_are_bootstrapped_and_the_ufr_weighs_77_5_percent_at_60_years(book):
    rates = with_swaps(book).table("curve", valuation__regime="eu-2027")["rate"].to_numpy()
    discount = (1 + rates) ** -np.arange(1, 151)
    assert [(1 - discount[it - 1]) / discount[:it].sum() for it in MATURITIES] == pytest.approx(SWAPS)
    last, mean = np.log(discount[18] / discount[19]), np.log(discount[19] / discount[59]) / 40
    assert (mean - last) / (np.log(1.033) - last) == pytest.approx(0.775, abs=1e-3)


def test_a_shift_and_the_shocks_of_2027(book):
    def first_rates(**changes):
        return book.claims().table("curve", **changes).row(0)[1:3]

    assert first_rates(curve__flat=0.02, curve__shift=0.01, curve__volatility_adjustment=10) == pytest.approx(
        (0.031, 0.03)
    )
    book.set(valuation={"regime": "eu-2027"}, curve={"flat": 0.02})
    assert first_rates(curve__shock="up")[0] == pytest.approx(0.02 * 1.61 + 0.0214)
    assert first_rates(curve__shock="down")[0] == pytest.approx(0.02 * 0.42 - 0.0116)
    assert first_rates(curve__shock="down", curve__flat=-0.005)[0] == pytest.approx(-0.0125)


def every_curve(name, day, db, qb=None):
    file = KeptFile(name, EIOPA / name)
    source = Source("curve", CurveFile(path=name, qb=qb), (file,), {})
    vectors = qb and eiopa.open_qb(KeptFile(qb, EIOPA / qb), db)
    workbook = eiopa.open_publication(file, db)
    for country in (it for it in workbook.texts(eiopa.BASIC, 2)[1] if it and it != "Main menu"):
        keys = CurveParameters(country=country, volatility_adjustment=True)
        yield workbook, country, sources.published(workbook, vectors, source, "EUR", keys, day, NoticeLog())


@needs_shared
@pytest.mark.parametrize(
    ("name", "day"),
    [
        ("December 2015.zip", date(2015, 12, 31)),
        ("EIOPA_RFR_20251130.zip", date(2025, 11, 30)),
        ("EIOPA_RFR_20221231_Term_Structures.xlsx", date(2022, 12, 31)),
        ("EIOPA_RFR_20251231_Term_Structures.xlsx", date(2025, 12, 31)),
    ],
)
def test_the_qb_vectors_rebuild_every_published_rate(name, day, tmp_path):
    curves = list(every_curve(name, day, Database(tmp_path), name.replace("Term_Structures", "Qb_SW")))
    assert len(curves) > 40
    for workbook, country, rebuilt in curves:
        for sheet, rates in ((eiopa.BASIC, rebuilt.basic), (eiopa.WITH_ADJUSTMENT, rebuilt.adjusted)):
            published = eiopa.read_curve(workbook, name, sheet, "EUR", country).rates
            assert 0 < np.abs(rates - published).max() <= 5.1e-6, country


@needs_shared
@pytest.mark.parametrize("year", [2019, 2022])
def test_the_shocks_are_the_workbook_s_own(year, tmp_path):
    name = f"EIOPA_RFR_{year}1231_Term_Structures.xlsx"
    for workbook, country, rates in every_curve(name, date(year, 12, 31), Database(tmp_path)):
        for direction in ("up", "down"):
            ours = shaping.with_shock(rates, direction, "eu-2016", 0)
            for kind, found in (("NO", ours.basic), ("WITH", ours.adjusted)):
                rows = workbook.texts(f"Spot_{kind}_VA_shock_{direction.upper()}", 400)
                theirs = [float(row[rows[1].index(country)]) for row in rows[10:160]]
                assert found == pytest.approx(theirs, abs=1e-9), (country, direction, kind)


def flat_table(book, years, **keys):
    book.triangle().write("rates.csv", "maturity,rate\n" + "".join(f"{it + 1},0.01\n" for it in range(years)))
    return book.set(curve={"flat": None, "path": "rates.csv", "ufr": 0.033, **keys})


def test_a_table_is_extrapolated_from_the_euro_s_last_liquid_point(book):
    fitted = flat_table(book, 20, instruments="zero_bonds").table("curve")["rate"].to_list()
    replaced = flat_table(book, 150, instruments=None, extrapolation="smith_wilson").table("curve")
    assert replaced["rate"].to_list() == pytest.approx(fitted)
    assert "last_liquid_point" in flat_table(book, 10, last_liquid_point=20).refusal()


def test_from_2027_an_own_adjustment_fades_by_the_new_formula(book):
    """Beyond 20 years, it enters the forward rates with the weight (1 - exp(-0.11 h)) / (0.11 h)."""
    flat_table(book, 60, last_liquid_point=20, volatility_adjustment=14, ufr=0.01)
    _, rate, basic, _ = book.table("curve", valuation__regime="eu-2027").row(59)
    assert rate - basic == pytest.approx(0.0014 * (20 + (1 - np.exp(-4.4)) / 0.11) / 60, rel=0.01)
