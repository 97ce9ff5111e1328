"""Each step after the reserve, on a book small enough to work by hand."""

import math

import pytest

from support import CLAIMS_HEADER, line, notices


def flows(version, provision, kind, column="undiscounted"):
    return version.table("cash_flows").filter(provision=provision, kind=kind)[column].to_list()


def test_the_claims_provision_with_a_tail_loadings_and_discounting(book):
    book.triangle().motor(tail=1.1, tail_years=2, enid_loading=0.1, claims_expense_ratio=0.05).set(curve={"flat": 0.04})
    # Each origin's tail is 16.5, in two parts.
    payments = [8.25 + 15 + 50, 8.25 + 8.25 + 15, 8.25 + 8.25, 8.25]
    version = book.run()
    assert flows(version, "claims", "claims") == pytest.approx([1.1 * paid for paid in payments])
    value = sum(paid * 1.1 * 1.05 / 1.04 ** (year + 0.5) for year, paid in enumerate(payments))
    assert line(version)["claims_provision"] == pytest.approx(value)
    assert line(book.run(curve__timing="end"))["claims_provision"] == pytest.approx(value / 1.04**0.5)


def test_a_quarterly_tail_is_paid_in_quarters(book):
    book.triangle("origin,0\n2025Q4,100\n").motor(grain="quarter", tail=1.4).set(curve={"flat": 0.04})
    assert line(book.run())["claims_provision"] == pytest.approx(
        sum(10 / 1.04 ** ((k - 0.5) / 4) for k in (1, 2, 3, 4))
    )


@pytest.fixture
def covered(book):
    """The pattern is a half and a half. No reserve is left, so all that follows is the premium provision."""
    book.triangle("100 200").set(curve={"flat": 0.03})
    return book.motor(loss_ratio=0.5, claims_expense_ratio=0.1, admin_expense_ratio=0.05, acquisition_expense_ratio=0.2)


def test_the_premium_provision_of_one_policy(covered):
    version = covered.policies("motor,,2025-07-01,2026-06-30,730,300,2026-01-31\n").run()
    unearned, time = 2 * 181, 181 / 2 / 365.25
    outflow = unearned * (0.55 * (0.5 / 1.03**time + 0.5 / 1.03 ** (time + 1)) + 0.05 / 1.03**time)
    inflow = 300 * 0.8 / 1.03 ** (31 / 365.25)
    assert line(version)["premium_provision"] == pytest.approx(outflow - inflow)
    assert version.table("unexpired_cover")["epifp"][0] == pytest.approx(inflow - 300 / unearned * outflow)


def test_which_policies_count_and_which_premium_is_still_to_come(covered):
    version = covered.policies(
        "motor,2025-12-31,2026-01-01,2027-12-31,730,730,\n"  # bound; comes in as it is earned
        "motor,2026-01-01,2026-01-05,2026-12-31,999,999,\n"  # not yet bound
        "motor,,2026-01-01,2026-12-31,999,999,\n"  # not known to be bound
        "motor,2026-01-09,2025-12-31,2026-01-01,20,7,2025-12-31\n"  # begun; its premium is a receivable
        "motor,,2025-01-01,2025-12-31,999,11,\n"  # expired and undated: a receivable
        "motor,,2025-01-01,2025-12-31,999,13,2026-01-01\n"  # expired, but due later
    ).run()
    assert version.table("unexpired_cover").select("unearned_premium", "premium_due").row(0) == pytest.approx(
        (740, 743)
    )
    assert flows(version, "premium", "premium") == pytest.approx([-365, -365])
    assert flows(version, "claims", "premium") == pytest.approx([-13])
    assert "Left out 2 policies" in notices(version)
    assert "Premium of 18.00 is already due" in notices(version)


def test_what_the_policies_leave_out_gets_a_notice(covered):
    assert "no policies" in notices(covered.run())
    rows = "segment,inception_date,expiry_date,written_premium\nmotor,2025-07-01,2026-06-30,730\n"
    said = notices(covered.source("policies", rows).run())
    assert all(words in said for words in ("no bound_date", "no premium_due", "no capital.catastrophe"))


def test_a_new_segment_takes_its_pattern_from_factors_set_by_hand(book):
    book.policies("motor,,2025-07-01,2026-06-30,730,0,\n").motor(loss_ratio=0.5)
    assert "no source has claims" in book.refusal()
    version = book.motor(factors=[{"development": 0, "factor": 4, "reason": "Market"}]).run()
    assert flows(version, "premium", "claims") == pytest.approx([181 / 4, 181 * 3 / 4])


def test_a_quota_share_recovers_claims_but_not_expenses_and_costs_its_share_of_the_premium(covered):
    covered.policies("motor,,2025-07-01,2026-06-30,730,300,2026-01-31\n").set(curve={"flat": 0.0})
    version = covered.quota_share(0.4, probability_of_default=0.1, loss_given_default=0.6).run()
    first, second = 0.4 * (90.5 - 300), 0.4 * 90.5
    assert line(version)["recoverables_before_adjustment"] == pytest.approx(first + second)
    assert first * 0.1 + second * 0.19 < 0
    assert line(version)["default_adjustment"] == 0


def test_the_scr_and_the_margin_of_a_reinsured_reserve(book):
    version = book.triangle().quota_share(0.4).run()
    margin = 0
    for year, payments in enumerate([[65, 15], [15]]):
        gross = sum(payments)
        adjustment = -0.5 * sum(0.4 * paid * (1 - 0.988 ** (k + 1)) for k, paid in enumerate(payments))
        recoverable = 0.4 * gross + adjustment
        non_life = 0.27 * (gross - recoverable)
        default = 5 * math.sqrt(0.012 * 0.988) * 0.5 * (recoverable + 0.5 * 0.27 * recoverable)
        scr = math.sqrt(non_life**2 + non_life * default + default**2) + 0.03 * gross
        modules = version.table("scr_projection").select("year", "non_life", "health", "default", "operational", "scr")
        assert modules.row(year) == pytest.approx((year, non_life, 0, default, 0.03 * gross, scr))
        margin += 0.06 * scr
        if year == 0:
            assert line(version)["default_adjustment"] == pytest.approx(adjustment)
            percentage = book.run(risk_margin__method="percentage", risk_margin__percentage=0.1)
            assert line(percentage)["risk_margin"] == pytest.approx(0.1 * (gross - recoverable))
    assert line(version)["risk_margin"] == pytest.approx(margin)


@pytest.mark.parametrize(
    ("regime", "margin"),
    [("eu-2016", 0.06 * (24 + 4.5)), ("eu-2027", 0.0475 * (24 + 0.96 * 4.5)), ("uk", 0.04 * (24 + 4.5))],
)
def test_the_margin_in_each_regime(book, regime, margin):
    assert line(book.triangle().run(valuation__regime=regime))["risk_margin"] == pytest.approx(margin)


def test_the_regime_follows_the_date(book):
    book.triangle(first_origin=2025).set(valuation={"date": "2027-12-31"})
    assert line(book.run())["risk_margin"] == pytest.approx(0.0475 * (24 + 0.96 * 4.5))


def test_a_percentage_of_a_negative_best_estimate_is_refused(book):
    book.triangle("100 90 / 100").set(risk_margin={"method": "percentage", "percentage": 0.08})
    assert "line 4 is negative" in book.refusal()


def test_a_line_and_its_proportional_twin_share_an_scr_segment_but_not_a_row(book):
    rows = "".join(
        f"{name},2024-05-01,2024-06-01,100\n{name},2024-05-01,2025-06-01,{later}\n{name},2025-05-01,2025-06-01,100\n"
        for name, later in (("motor", 30), ("accepted", 10))
    )
    version = book.claims(CLAIMS_HEADER + rows).set(segments={"accepted": {"line": 16}}).run()
    assert version.table("scr_projection")["non_life"].to_list() == pytest.approx([0.27 * 40])
    assert [line(version, number)["risk_margin"] for number in (4, 16)] == pytest.approx([0.06 * 9, 0.06 * 3])
