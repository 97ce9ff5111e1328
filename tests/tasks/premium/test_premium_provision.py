"""The premium provision's methods and loadings, by hand. The curve is nil unless a test says otherwise."""

import polars as pl
import pytest

from bestimate.methods.enid import enid_loading
from support import assert_explained, line, notices

YEAR = "2025-07-01,2026-06-30,730"  # 181 days are to come, at 2 a day


def with_policies(book, columns, *rows, **keys):
    header = f"segment,inception_date,expiry_date,written_premium{columns}\n"
    book.claims().source("policies", header + "".join(f"motor,{row}\n" for row in rows))
    return book.motor(**{"loss_ratio": 0.5, **keys})


def flows(book):
    table = book.run().table("cash_flows").filter(provision="premium")
    assert_explained(book)
    return dict(table.group_by("kind").agg(pl.sum("undiscounted")).rows())


def test_the_combined_ratio_formula_holds_on_any_curve(book):
    keys = {"combined_ratio": 0.9, "unearned_premium": 800, "future_premium": 200, "acquisition_expense_ratio": 0.15}
    book.claims().motor(premium_method="combined_ratio", commission_deducted=0.2, **keys).set(curve={"flat": 0.04})
    version = book.run()
    assert line(version)["premium_provision"] == pytest.approx(0.9 * 1000 - 0.1 * 200 + 0.15 * 200)
    assert version.table("unexpired_cover")["unearned_premium"].item() == pytest.approx(1200)
    assert_explained(book)


@pytest.mark.parametrize(("unearned", "gain"), [(10, 0.5), (15, 0.75), (20, 1), (25, 1.25)])
def test_the_briefing_s_figure_2(book, unearned, gain):
    book.claims().motor(premium_method="combined_ratio", combined_ratio=0.95, unearned_premium=unearned)
    assert unearned - line(book.run())["premium_provision"] == pytest.approx(gain)


def test_the_accounting_proxy(book):
    book.claims().motor(premium_method="accounting", unearned_premium=1000, unexpired_risk_reserve=10)
    assert line(book.run(curve__flat=0.03))["premium_provision"] == pytest.approx(1000)


@pytest.mark.parametrize(
    ("columns", "row", "keys", "expected"),
    [
        (",expected_claims", ",365", {"premium_method": "burning_cost"}, {"claims": 181}),
        (",loss_ratio", ",0.9", {}, {"claims": 0.9 * 362}),
        ("", "", {"premium_tax": 0.25}, {"claims": 0.5 * 362 / 1.25}),
        (",instalments", ",5", {"instalment_fee": 0.1}, {"claims": 181, "premium": -292, "fees": -29.2}),
        (",instalments", ",2", {}, {"claims": 181, "premium": -362}),  # and 3 for cover that has run
        (",cancellation_date,premium_due,due_date", ",2025-12-31,362,2026-01-15", {}, {}),
        (",boundary_date", ",2026-01-31", {}, {"claims": 31, "refunds": 300}),
        (",cancellation_date,premium_due", ",2026-01-31,320", {}, {"claims": 31, "premium": -20}),
    ],
)
def test_what_a_policy_can_say(book, columns, row, keys, expected):
    assert flows(with_policies(book, columns, YEAR + row, **keys)) == pytest.approx(expected)


def test_an_endorsement_is_a_row_of_its_own(book):
    assert flows(
        with_policies(book, ",bound_date", YEAR + ",", "2026-06-01,2026-06-30,-30,2025-12-15")
    ) == pytest.approx({"claims": 0.5 * 332})


def test_cancellations_refund_the_cover_that_they_end(book):
    found = flows(
        with_policies(book, "", "2026-01-01,2026-12-31,1000", cancellation_rate=0.2).set(
            valuation={"date": "2026-01-31"}
        )
    )
    left = 1000 * 334 / 365
    assert found["claims"] / 0.5 + found["refunds"] == pytest.approx(left)
    assert found["claims"] / 0.5 == pytest.approx(left * (1 - 0.8 ** (11 / 12)) / (11 / 12 * 0.2231435513), rel=1e-3)


def test_tacit_renewals_come_from_the_notice_period_or_as_an_amount(book):
    renewed = ("2025-01-01,2025-12-31,500,b,", "2026-01-01,2026-12-31,600,b,2025-12-01")
    rows = ("2025-01-01,2025-12-31,1000,a,", *renewed, YEAR + ",c,")
    with_policies(
        book, ",policy_id,bound_date", *rows, renewals={"notice_days": 60, "retention_rate": 0.9, "rate_change": 0.1}
    )
    assert flows(book) == pytest.approx({"claims": 0.5 * (362 + 600 + 990), "premium": -990})
    book.motor(renewals=None).motor(renewals={"amount": 300})
    assert flows(book) == pytest.approx({"claims": 0.5 * (362 + 600 + 300), "premium": -300})


def test_the_loss_ratio_from_history(book):
    with_policies(book, "", YEAR, loss_ratio="history").premiums(200, 250, 300)
    assert flows(book)["claims"] == pytest.approx(362 * 3 * 165 / 750)
    trended = book.table("loss_ratios", segments__motor__trend=0.1)
    assert trended["trend_factor"].to_list() == pytest.approx([1.1 ** (years + 1 / 3) for years in (2.5, 1.5, 0.5)])
    assert "far from the 66%" in notices(book.run(segments__motor__loss_ratio=0.3))


def test_overheads_and_investment_management(book):
    book.triangle("100 150 / 100").motor(overhead_expense_ratio=0.1, investment_expense_ratio=0.02)
    assert line(book.run())["claims_provision"] == pytest.approx(50 + 5 + 0.02 * 50 * 0.5)
    book.motor(overheads={"last_year": 100, "next_year": 144, "settlement_months": 12})
    assert flows(book) == pytest.approx({"overheads": 120 * sum(range(13, 25)) / (12 * 24)})
    worth = book.table("cash_flows", curve__flat=0.1).filter(kind="overheads", provision="premium")["discounted"].sum()
    assert worth == pytest.approx(sum(120 * (24 - month) / 288 / 1.1 ** ((month + 0.5) / 12) for month in range(12)))


def test_a_quarter_s_future_claims_are_paid_a_quarter_apart(book):
    with_policies(book, "", "2025-10-01,2026-03-31,182", grain="quarter", pattern=[0.6, 1])
    worth = book.table("cash_flows", curve__flat=0.1).filter(kind="claims", provision="premium")["discounted"].sum()
    claims, mid_quarter = 0.5 * 90, 45 / 365.25
    assert worth == pytest.approx(claims * (0.6 + 0.4 / 1.1**0.25) / 1.1**mid_quarter, rel=1e-5)


@pytest.mark.parametrize(
    ("cv", "seen", "loadings"),
    [
        (0.1, 0.95, (0.011888, 0.065145, 0.013620)),
        (0.3, 0.95, (0.042010, 0.096853, 0.052230)),
        (0.2, 0.99, (0.006769, 0.016938, 0.007197)),
    ],
)
def test_the_loadings_for_events_not_in_the_data(book, cv, seen, loadings):
    forms = ("approximation_1", "approximation_2", "consistent")
    assert [enid_loading(cv, seen, form) for form in forms] == pytest.approx(loadings, abs=5e-7)
    book.claims().motor(enid_loading={"cv": cv, "return_period": round(1 / (1 - seen))})
    assert line(book.run())["claims_provision"] == pytest.approx(80 * (1 + loadings[2]), abs=80 * 5e-7)


def test_a_cancellation_refunds_the_premium_as_it_was_endorsed(book):
    with_policies(book, ",cancellation_date", YEAR + ",2026-01-31", "2025-10-01,2026-06-30,-273,2026-01-31")
    assert flows(book) == pytest.approx({"claims": 15.5, "refunds": 150})


def test_a_renewal_keeps_its_claims_beside_burning_costs_and_a_short_policy_has_none(book):
    rows = ("2025-01-01,2025-12-31,1000,1,", "2026-01-15,2027-01-14,100,70,2025-12-01", "2025-12-25,2025-12-31,70,1,")
    with_policies(
        book, ",expected_claims,bound_date", *rows, premium_method="burning_cost", renewals={"notice_days": 9}
    )
    assert flows(book) == pytest.approx({"claims": 500 + 70, "premium": -1000})


@pytest.mark.parametrize(
    ("columns", "rows", "expected"),
    [
        (",policy_id", ["2025-01-01,2025-12-31,1000,a", "2026-01-01,2026-12-31,1000,a"], -500),  # not yet bound
        ("", ["2025-01-01,2025-12-31,365", "2025-12-01,2025-12-31,-31"], 0),  # cancelled
    ],
)
def test_a_policy_renews_once_unless_it_is_cancelled(book, columns, rows, expected):
    with_policies(book, columns, *rows, renewals={"notice_days": 30})
    assert line(book.run())["premium_provision"] == pytest.approx(expected, abs=0.2)


def test_idle_keys_and_undated_premium_get_a_notice(book):
    said = notices(with_policies(book, ",premium_due", f"{YEAR},730", combined_ratio=0.9).run())
    assert "takes no account of combined_ratio" in said
    assert "all 730.00 of premium_due counts as future premium" in said
