"""Lapse, operational and default risk at the valuation date, worked by hand at a rate of nil."""

import math

import pytest

from support import cell, notices

PREPAID = "motor,2025-06-01,2025-07-01,2026-06-30,7300,0,\n"  # 3,620 is unearned
HALF_DUE = "motor,2025-06-01,2025-07-01,2026-06-30,7300,1810,2026-01-31\n"


def insurer(book, policies=PREPAID, **keys):
    return book.claims().policies(policies).motor(**{"loss_ratio": 0.6, "admin_expense_ratio": 0.1, **keys})


@pytest.mark.parametrize(
    ("policies", "keys", "loss"),
    [
        (PREPAID, {}, 0.3 * 3620),
        (PREPAID, {"refund_on_lapse": 0.8}, 0.1 * 3620),
        (PREPAID, {"refund_on_lapse": 0.0}, 0),
        (PREPAID, {"loss_ratio": 0.95}, 0),
        (HALF_DUE, {"acquisition_expense_ratio": 0.2}, 0.1 * 1810 + 0.3 * 1810),
        (HALF_DUE, {"acquisition_expense_ratio": 0.4}, 0.3 * 1810),
        (HALF_DUE, {"refund_on_lapse": 0.5}, 0.3 * 1810),
    ],
)
def test_lapse_risk_is_forty_per_cent_of_the_profit_that_is_lost(book, policies, keys, loss):
    lapse, scr = insurer(book, policies, **keys).tables("lapse_risk", "scr_projection")
    assert lapse.row(0) == ("motor", pytest.approx(0.4 * loss), pytest.approx(0.4 * loss))
    premium, reserve = 0.08 * 3620, 0.09 * 80
    premium_and_reserve = 3 * math.sqrt(premium**2 + premium * reserve + reserve**2)
    assert scr["non_life"][0] == pytest.approx(math.hypot(premium_and_reserve, 0.4 * loss))


@pytest.mark.parametrize("policies", [PREPAID, HALF_DUE])
@pytest.mark.parametrize(
    ("terms", "margin"),
    [
        ({}, 0.6 * 0.4 - 0.1),
        ({"commission": 0.2}, 0.6 * 0.4 - 0.1 + 0.4 * 0.2),
        ({"start": "2026-01-01"}, 0.6 * 0.4 - 0.1),
        ({"cedes_unearned": False}, 0.3),
    ],
)
def test_the_net_figure_is_less_the_reinsurer_s_part_and_keeps_all_expenses(book, policies, terms, margin):
    insurer(book, policies).quota_share(0.4)
    lapse = book.set(treaties=[book.document["treaties"][0] | terms]).table("lapse_risk")
    assert lapse.row(0) == ("motor", pytest.approx(0.4 * 0.3 * 3620), pytest.approx(0.4 * margin * 3620))


def test_operational_risk_counts_last_year_s_premium_wherever_it_is_known(book):
    version = insurer(book).run()
    assert version.table("scr_projection")["operational"][0] == pytest.approx(0.03 * (80 + 0.7 * 3620))
    assert "last twelve months is unknown for motor" in notices(version)

    with_premium = book.premiums(1000, 5000).run()
    assert with_premium.table("scr_projection")["operational"][0] == pytest.approx(0.03 * 5000)
    assert with_premium.table("scr_projection")["non_life"].equals(version.table("scr_projection")["non_life"])
    assert "last twelve months is unknown" not in notices(with_premium)
    stated = book.motor(earned_premium={"last_year": 6000}).table("scr_projection")
    assert stated["operational"][0] == pytest.approx(0.03 * 6000)


def test_the_standard_sensitivities_show_the_other_reading_of_premium_risk(book):
    insurer(book).premiums(5000).set(sensitivities={"standard": True})
    margins = {}
    for reading, other in ((False, "with"), (True, "without")):
        version = book.run(capital__last_year_premium=reading)
        scenario = version.table("sensitivities").filter(scenario=f"Premium risk {other} last year's premium")
        margins[reading] = version.table("risk_margin")["risk_margin"].item(), scenario["risk_margin"].item()
    assert margins[False] == pytest.approx(margins[True][::-1])
    assert margins[False][0] < margins[False][1]


def test_a_reinsurer_s_debtors_count_in_its_loss_given_default_for_one_year(book):
    """At step 6 the deviation is over a fifth of the loss given default, so the charge is all of that loss."""
    book.claims().quota_share(credit_quality_step=6)
    without = book.table("scr_projection")["default"]
    version = book.set(counterparties={"re": {"debtors": 100}}).run()
    assert (version.table("scr_projection")["default"] - without).to_list() == pytest.approx([50, 0])
    assert cell(version, "S.31.01.01.01", None, "C0110") == 100


def test_premium_that_is_due_already_is_a_type_2_exposure_or_gets_a_notice(book):
    insurer(book, "motor,2025-06-01,2025-07-01,2026-06-30,7300,400,2025-12-01\n")
    assert "Default risk leaves out 400.00 of premium that is already due" in notices(book.run())
    version = book.set(capital={"receivables": {"other": 400}}).run()
    assert "Default risk leaves out" not in notices(version)
    assert version.table("scr_projection")["default"][0] == pytest.approx(0.15 * 400)


def test_unexpired_health_cover_without_a_catastrophe_figure_gets_a_notice(book):
    assert "omits health catastrophe risk" in notices(insurer(book, line=2).run())
    assert "catastrophe" not in notices(book.set(capital={"health_catastrophe": {"gross": 0, "net": 0}}).run())


def test_gaps_in_the_scr_are_not_said_to_be_gaps_in_a_percentage_margin(book):
    version = insurer(book).set(risk_margin={"method": "percentage", "percentage": 0.08}).run()
    the_scr = "the SCR behind the risk margin's cost-of-capital methods"
    assert f"{the_scr} omits catastrophe risk" in notices(version)
    assert "operational risk leaves it out, in the SCR on which a cost-of-capital risk margin rests" in notices(version)


def test_the_own_scr_of_a_health_insurer_without_a_catastrophe_figure_gets_a_notice(book):
    insurer(book, line=2, earned_premium={"next_year": 7300, "last_year": 7300, "year_before": 7300}).set(scr={})
    assert "The own SCR has no health catastrophe risk" in notices(book.run())
    with_figure = book.set(capital={"health_catastrophe": {"gross": 0, "net": 0}}).run()
    assert "health catastrophe" not in notices(with_figure)
