"""Reinstatements and an annual aggregate deductible, against the programme that docs/reinsurance.md works by hand."""

import polars as pl
import pytest

from support import assert_explained, cell, line, notices

HEADER = "segment,claim_id,accident_date,transaction_date,paid,case_change\n"
# In the layer, A has paid 200. B has paid 50 and holds 100 more.
CLAIMS = HEADER + "motor,A,2025-08-01,2025-12-30,300,0\nmotor,B,2025-09-01,2025-12-30,150,100\n"
LAYER = {
    "type": "excess_of_loss",
    "start": "2025-07-01",
    "end": "2026-06-30",
    "retention": 100,
    "limit": 200,
    "recovery_ratio": 0.25,
    "counterparties": {"re": 1.0},
}
PAID_SECOND = {"reinstatements": [0, 1], "base_premium": 40}


def programme(book, **terms):
    """The gross IBNR is 160, half of it within the layer's period. The cover to June has 600 of claims to come."""
    book.claims(CLAIMS).policies("motor,2025-06-01,2026-01-01,2026-06-30,1000,0,\n")
    book.motor(method="ibnr_ratio", ibnr_ratio=1.6, loss_ratio=0.6, pattern={"shares": [0.5, 0.3, 0.2]})
    return book.set(treaties=[LAYER | terms], counterparties={"re": {"probability_of_default": 0}})


def recoverables(version):
    return dict(version.table("counterparty_adjustment").select("provision", "recoverable").rows())


@pytest.mark.parametrize(
    ("terms", "paid", "case_reserve", "ibnr", "premium", "future", "future_premium"),
    [
        ({}, 250, 100, 20, 0, 150, 0),
        (PAID_SECOND, 250, 100, 20, 34 - 10, 150, 40 - 34),
        ({"reinstatements": [0]}, 250, 100, 20, 0, 400 - 370, 0),
        ({"reinstatements": []}, 200, 0, 0, 0, 0, 0),
        ({"reinstatements": [0.5, 1], "base_premium": 40}, 250, 100, 20, 24, 150, 6),
        ({"annual_deductible": 300}, 0, 50, 20, 0, 150, 0),
        ({"annual_deductible": 360}, 0, 0, 10, 0, 150, 0),
        ({"annual_deductible": 500}, 0, 0, 0, 0, 20, 0),
        ({"annual_deductible": 100, **PAID_SECOND}, 150, 100, 20, 14, 150, 40 - 14),
        ({"share": 0.5, "recovery_ratio": 0.125, "annual_deductible": 100, **PAID_SECOND}, 75, 50, 10, 14, 75, 26),
    ],
)
def test_each_term_matches_the_workings(book, terms, paid, case_reserve, ibnr, premium, future, future_premium):
    version = programme(book, **terms).run()
    reserves = version.table("treaty_reserves").select("paid", "case_reserve", "ibnr", "reinstatement_premium")
    assert reserves.row(0) == pytest.approx((paid, case_reserve, ibnr, premium))
    owed = recoverables(version)
    assert owed.get("claims", 0) == pytest.approx(case_reserve + ibnr - premium)
    assert owed.get("premium", 0) == pytest.approx(future - future_premium)
    assert version.table("triangles").filter(measure="ceded_paid")["value"].item() == pytest.approx(paid)


def test_the_premium_reaches_the_tables_the_default_adjustment_the_templates_and_the_bridge(book):
    programme(book, **PAID_SECOND).set(counterparties={"re": {"probability_of_default": [0.1, 0]}})
    version = book.source("booked", "segment,case_reserve,reinsurers_share\nmotor,100,100\n").run()
    assert version.table("layer_years").drop("treaty", "first_day").row(0) == pytest.approx(
        (370, 250, 370, 24, 150, 150, 6)
    )
    assert line(version)["default_adjustment"] == pytest.approx(-0.5 * 0.1 * (96 + 144))
    assert cell(version, "S.17.01.01.01", "R0200", "C0050") == pytest.approx(96)
    assert cell(version, "S.19.01.01.09", "R0450", "C0800", sheet=4) == pytest.approx(0.95 * 96)
    assert version.table("qrt_checks").filter(status="failed", severity="error").is_empty()
    bridge = dict(version.table("bridge").select("step", "recoverables").rows())
    assert (bridge["margin_in_reserves"], bridge["reinstatement_premium"], bridge["expenses"]) == pytest.approx(
        (20, -24, 0)
    )
    assert "Reinstatement premium of treaty 0" in book.cli("explain", "--line", 4).out
    assert_explained(book)


def test_the_reference_undertaking_bears_the_premium(book):
    def net_best_estimate(**terms):
        return programme(book, **terms).table("scr_projection")["net_best_estimate"][0]

    assert net_best_estimate(**PAID_SECOND) - net_best_estimate(reinstatements=[0, 0]) == pytest.approx(24 + 6)


def test_a_quota_share_behind_the_layer_bears_its_share_of_the_premium(book):
    quota_share = {"type": "quota_share", "share": 0.5, "counterparties": {"re": 1.0}}
    version = programme(book).set(treaties=[LAYER | PAID_SECOND, quota_share]).run()
    assert recoverables(version) == pytest.approx({"claims": 96 + 0.5 * (260 - 96), "premium": 144 + 0.5 * (600 - 144)})


def test_a_premium_rate_prices_the_reinstatements_on_the_treaty_year_s_premium(book):
    programme(book, reinstatements=[0, 1], premium_rate=0.02)
    assert "set base_premium" in book.refusal()
    # Half of 2025's premium of 2,000, and the 1,000 that is still to be earned, at 2%.
    assert book.premiums(2000).table("treaty_reserves")["reinstatement_premium"].sum() == pytest.approx(24)


def test_a_closed_claim_takes_no_case_reserve_from_another_origin_of_its_treaty_year(book):
    rows = "motor,A,2024-09-01,2024-10-01,200,0\nmotor,B,2025-03-01,2025-12-30,0,200\n"
    programme(book, start="2024-07-01", annual_deductible=100, ibnr="none").claims(HEADER + rows)
    assert book.table("treaty_reserves")["case_reserve"].to_list() == pytest.approx([0, 100])


def test_the_ibnr_draws_on_the_treaty_year_of_its_own_months(book):
    """The year to June is exhausted, and the year from July is not."""
    rows = (
        "".join(f"motor,{name},2025-03-01,2025-12-30,300,0\n" for name in "AB")
        + "motor,C,2025-09-01,2025-12-30,0,100\n"
    )
    programme(book, start="2024-07-01", reinstatements=[0]).claims(HEADER + rows)
    assert book.table("treaty_reserves")["ibnr"].sum() == pytest.approx(0.25 * 160 / 2)


def test_one_deductible_and_one_limit_span_the_segments(book):
    programme(book, annual_deductible=100, reinstatements=[1], base_premium=40, ibnr="none")
    book.claims(CLAIMS + "fire,C,2025-10-01,2025-12-30,0,300\n")
    book.set(segments={"fire": {"line": 7, "method": "case_by_case", "pattern": {"shares": [1.0]}}})
    # 250 is paid and 550 incurred in the layer, which leaves 150 and 400. The 250 between goes by case reserves.
    reserves = book.table("treaty_reserves").sort("segment")
    assert reserves["case_reserve"].to_list() == pytest.approx([250 * 2 / 3, 250 / 3])
    assert reserves["reinstatement_premium"].sum() == pytest.approx(40 - 30)


def test_excess_inflation_doesn_t_take_a_layer_beyond_its_annual_limit(book):
    version = programme(book, annual_limit=375).motor(excess_inflation=0.2).run()
    assert recoverables(version) == pytest.approx({"claims": 375 - 250})


def test_an_override_uses_the_limit_and_sets_the_premium(book):
    override = {"origin": 2025, "ultimate": 390, "reason": "B will settle higher"}
    version = programme(book, reinstatements=[1], base_premium=40, overrides=[override]).run()
    assert recoverables(version) == pytest.approx({"claims": 140, "premium": 10})
    assert "more than its annual limit" in notices(book.run(treaties__0__overrides__0__ultimate=410))


@pytest.mark.parametrize(
    ("terms", "words"),
    [
        ({"reinstatements": [1]}, "Add base_premium or premium_rate"),
        ({"reinstatements": [0], "annual_limit": 400}, "Keep one"),
        ({"reinstatements": [100], "base_premium": 40}, "For 100%, write 1"),
        ({"base_premium": 40}, "none is paid for"),
    ],
)
def test_terms_that_don_t_fit_together_are_refused(book, terms, words):
    assert words in programme(book, **terms).refusal()


def test_the_workings_leave_out_a_layer_without_annual_terms(book):
    assert programme(book).table("layer_years").filter(pl.col("ultimate") != 0).is_empty()
