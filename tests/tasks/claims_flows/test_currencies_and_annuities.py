import numpy as np
import pytest

from support import B_CLAIMS, SHARED, assert_explained, cell, full_book, line, needs_shared, notices

WORKBOOK = SHARED / "data/eiopa/EIOPA_RFR_20251231_Term_Structures.xlsx"


@needs_shared
def test_a_book_in_one_foreign_currency_is_that_book_times_the_rate(tmp_path):
    book = full_book(tmp_path).set(curve={"flat": None, "path": WORKBOOK, "volatility_adjustment": True})
    swedish = book.run(valuation__currency="SEK")
    assert "no rate for SEK" in book.motor(currency="SEK").refusal()
    euro = book.set(valuation={"exchange_rates": {"SEK": 0.092}}).run()
    for figure in ("claims_provision", "premium_provision", "recoverables", "default_adjustment"):
        assert line(euro)[figure] == pytest.approx(0.092 * line(swedish)[figure])
    scr = 0.092 * swedish.table("scr_projection")["scr"].to_numpy()
    rates = euro.table("curve").filter(currency="EUR")["basic_rate"].to_numpy()[: len(scr)]
    assert line(euro)["risk_margin"] == pytest.approx(0.06 * scr @ (1 + rates) ** -np.arange(1.0, len(scr) + 1))
    assert_explained(book)
    book.motor(currency="BRL").set(valuation={"exchange_rates": {"BRL": 0.2}})
    assert 'no curve for the currency "BRL"' in book.refusal()


def test_the_claims_triangles_have_a_sheet_for_each_currency(book):
    book.claims(B_CLAIMS + B_CLAIMS.partition("\n")[2].replace("motor", "nordic"))
    book.set(segments={"nordic": {"line": 4, "currency": "SEK"}}, valuation={"exchange_rates": {"SEK": 0.1}})
    version = book.run()
    newest = version.table("qrt_cells").filter(table="S.19.01.01.03", row="R0250", column="C0200")
    assert dict(newest.select("currency", "value").rows()) == pytest.approx({None: 71.5, "EUR": 65, "SEK": 65})
    assert version.table("qrt_checks").filter(status="failed").is_empty()


def with_annuities(book, rows, table="age,lx\n60,100\n61,80\n62,40\n63,0\n", columns="", **keys):
    book.source("annuities", f"segment,birth_date,sex,yearly_amount,indexation,end_age{columns}\n{rows}\n")
    book.write("table.csv", table).set(sources={"mortality": "table.csv"})
    return book.set(segments={"rents": {"line": 34, "payments_a_year": 1, **keys}})


def test_an_annuity_and_its_capital_by_hand(book):
    with_annuities(book, "rents,1965-12-31,F,1000,0.2,", claims_expense_ratio=0.1, revisable_share=1.0)
    version = book.set(segments={"motor": None}, curve={"flat": 0.25}).run()
    value = 1000 * 0.8 * 0.8 + 1200 * 0.4 * 0.64
    assert version.table("annuities")["discounted"].item() == pytest.approx(value)
    assert line(version, 34)["best_estimate"] == pytest.approx(1.1 * value)
    longevity = 1.1 * (1000 * 0.84 * 0.8 + 1200 * 0.84 * 0.6 * 0.64 - value)
    expense, revision = 64 * (1.1 * 1.01 - 1) + 30.72 * (1.1 * 1.01**2 - 1), 0.03 * 1.1 * value
    life = (
        longevity**2 + expense**2 + revision**2 + 0.5 * longevity * (expense + revision) + expense * revision
    ) ** 0.5
    scr = version.table("scr_projection")
    assert (scr["life"][0], scr["non_life"][0], scr["operational"][0]) == pytest.approx((life, 0, 0.0045 * 1.1 * value))
    tapered = 0.04 * (0.8 * scr["scr"][0] + 0.9 * 0.64 * scr["scr"][1])
    assert line(book.run(valuation__regime="uk"), 34)["risk_margin"] == pytest.approx(tapered)
    assert_explained(book)


def test_an_annuity_certain_has_its_closed_form(book):
    immortal = "age,qx\n" + "".join(f"{age},0\n" for age in range(100))
    with_annuities(book.claims(), "rents,1975-12-31,M,1200,,70", immortal, payments_a_year=12).set(curve={"flat": 0.03})
    assert line(book.run(), 34)["best_estimate"] == pytest.approx(100 * (1 - 1.03**-20) / (1.03 ** (1 / 12) - 1))
    assert "doesn't cover" in book.edit("annuities.csv", ",70", ",").refusal()


@needs_shared
def test_french_tables_give_each_sex_its_expectation_of_life(book):
    files = {sex: SHARED / f"data/other/fre{name}0002.csv" for sex, name in (("male", "TH"), ("female", "TF"))}
    with_annuities(book.claims(), "rents,1960-12-31,M,1,,\nrents,1960-12-31,f,1,,").set(sources={"mortality": None})
    values = book.set(sources={"mortality": files}).table("annuities")["discounted"]
    tables = [np.loadtxt(file, delimiter=",", skiprows=1)[:, 1] for file in files.values()]
    assert values.to_list() == pytest.approx([table[66:].sum() / table[65] for table in tables])


def test_an_annuity_s_claim_leaves_the_triangles_and_reaches_the_templates(book):
    rows = [f"{row},c{number},0" for number, row in enumerate(B_CLAIMS.splitlines()[1:])]
    rows += ["motor,2024-05-01,2024-06-01,0,x,9000", "motor,2024-05-01,2025-06-01,1000,x,-1000"]
    book.claims("segment,accident_date,transaction_date,paid,claim_id,case_change\n" + "\n".join(rows))
    version = with_annuities(book.quota_share(0.5), "rents,1965-12-31,F,1000,,,x", columns=",claim_id", line=33).run()
    assert version.table("ultimates").select("reserve", "case_reserve").sum().row(0) == pytest.approx((80, 0))
    assert version.table("reconciliation").filter(item="annuities")["amount"].item() == -1000
    annuities = line(version, 33)
    assert (annuities["best_estimate"], annuities["recoverables_before_adjustment"]) == pytest.approx((1200, 600))
    assert cell(version, "S.12.01.01.01", "R0030", "C0190") == cell(version, "S.02.01.01.01", "R0630", "C0010") == 1200
    assert cell(version, "S.17.01.01.01", "R0260", "C0180") == pytest.approx(80)
    assert cell(version, "S.28.01.01.03", "R0200", "C0040") == pytest.approx(0.021 * (1200 - annuities["recoverables"]))
    assert version.table("qrt_checks").filter(status="failed", severity="error").is_empty()
    assert book.cli("verify", "--recompute").status == 0
    assert line(book.run(treaties__0__start="2025-01-01"), 33)["recoverables"] == 0  # its accident was in 2024
    assert "is not in the claims" in book.edit("annuities.csv", ",x", ",z").refusal()
    assert "No movement leaves" in notices(book.edit("annuities.csv", ",z", ",").run())


def test_a_later_start_defers_an_annuity_and_a_later_birth_is_refused(book):
    with_annuities(book.claims(), "rents,1965-12-31,F,1000,,,2026-12-31", columns=",start_date", excess_inflation=0.1)
    assert line(book.run(), 34)["best_estimate"] == pytest.approx(400)
    assert "birth_date, 2065-12-31" in book.edit("annuities.csv", "1965", "2065").refusal()


def test_an_annuity_is_paid_for_the_months_in_which_it_runs(book):
    rows = "rents,1965-11-30,F,1200,0,61,\nrents,1965-12-31,F,1200,0,62,2026-12-01"
    with_annuities(book, rows, "age,lx\n60,100\n61,100\n62,100\n63,0\n", ",start_date").set(segments={"motor": None})
    assert book.table("annuities")["undiscounted"].to_list() == pytest.approx([1100, 100 + 1200])
