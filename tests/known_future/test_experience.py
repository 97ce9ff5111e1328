"""The analysis of change and the bridge, on a book in which every year goes as the one before."""

import pytest
from ledger import Ledger, walk_of, with_annuitant, with_premiums

THEN, NOW = "2025-12-31", "2026-12-31"


def a_year_on(book, ledger, then, now, day=NOW):
    """`then` and `now` are the sections that are set at each date."""
    ledger.at(book, THEN).motor(method="case_by_case").set(**then).run()
    return ledger.at(book, day).set(**now).set(valuation={"opening_version": 1}).run()


def adjusted(day, **changes):
    entry = {"segment": "motor", "provision": "claims", "amount": 1000, "date": day, "reason": "A court case"}
    return {"adjustments": [entry | changes]}


def moves(version):
    steps = walk_of(version)
    return steps.get("experience", 0), steps.get("assumptions", 0)


@pytest.mark.parametrize(
    ("then", "paid", "now", "experience", "assumptions"),
    [
        ({"origin": 2023, "pattern": [0, 0, 1]}, 0, {"origin": 2023, "pattern": [0, 1]}, 0, 0),
        ({"origin": 2023, "pattern": [0, 0, 1]}, 0, {"origin": 2023, "pattern": [0, 1], "amount": 1200}, 0, 200),
        ({"origin": 2023, "pattern": [0, 1]}, 0, {"origin": 2023, "reason": "Now on appeal"}, 0, 0),
        ({"pattern": [0, 1]}, 0, {"pattern": [1]}, 0, 0),
        ({"origin": 2023, "pattern": [0.5, 0.5]}, 500, {"origin": 2023, "amount": 500}, 0, 0),
        ({"origin": 2023, "pattern": [0.5, 0.5]}, 500, {"origin": 2023, "amount": 700}, 0, 200),
        ({"origin": 2023}, 0, {"origin": 2023}, 1000, 0),  # it was due, and is still to be paid
        ({"origin": 2023, "pattern": [0, 1]}, 0, {"origin": 2022, "reason": "Another", "amount": 300}, -1000, 300),
    ],
)
def test_only_the_change_in_an_adjustment_is_an_assumption(book, then, paid, now, experience, assumptions):
    ledger = Ledger().usual_years().claim("court", "2023-02-01", {"2026-05-01": (paid, 0)})
    version = a_year_on(
        book.quota_share(0.4, probability_of_default=0), ledger, adjusted(THEN, **then), adjusted(NOW, **now)
    )
    assert moves(version) == pytest.approx((experience, assumptions))
    assert walk_of(version)["new_claims"] == pytest.approx(100)
    steps = version.table("analysis_of_change")
    assert steps["recoverables"].to_list() == pytest.approx((0.4 * steps["amount"]).to_list())


def test_a_carried_adjustment_unwinds_and_shows_no_experience(book):
    then = adjusted(THEN, origin=2023, pattern=[0, 0, 1]) | {"curve": {"flat": 0.1}}
    assert moves(a_year_on(book, Ledger().usual_years(), then, adjusted(NOW, origin=2023, pattern=[0, 1]))) == (0, 0)


def overridden(reserve):
    return {"segments": {"motor": {"overrides": [{"origin": 2025, "reserve": reserve, "reason": "Known"}]}}}


@pytest.mark.parametrize(("now", "assumptions"), [(400, 0), (450, 50)])
def test_an_override_that_is_entered_again_is_carried_less_its_payments(book, now, assumptions):
    """All 500 was expected in the year, and 100 came."""
    version = a_year_on(book, Ledger().usual_years(), overridden(500), overridden(now))
    assert moves(version) == pytest.approx((400, assumptions))
    assert version.table("actual_vs_expected")["run_off"].sum() == pytest.approx(-assumptions)


def test_an_event_s_reserve_that_is_entered_again_is_carried(book):
    def storm(reserve):
        return {
            "segments": {
                "motor": {"events": [{"name": "Storm", "event_id": "S", "reserve": reserve, "reason": "Survey"}]}
            }
        }

    ledger = Ledger().usual_years().claim("S", "2025-11-01", {"2025-12-01": (0, 10), "2026-05-01": (300, 10)}, THEN)
    assert moves(a_year_on(book, ledger, storm(1000), storm(750)))[1] == pytest.approx(50)


@pytest.mark.parametrize(("pattern", "expected"), [([1], 1000), ([0.25, 0.75], 250)])
def test_a_fire_that_is_provided_for_and_paid_is_no_loss(book, tmp_path, pattern, expected):
    ledger = Ledger().usual_years().claim("fire", "2025-12-29", {"2026-02-01": (1000, 0)})
    version = a_year_on(book, ledger, adjusted(THEN, pattern=pattern), {"adjustments": []})
    newest = version.table("actual_vs_expected").select("opening_reserve", "expected", "actual", "run_off").row(-1)
    assert newest == pytest.approx((1100, 100 + expected, 1100, 0))
    assert moves(version) == pytest.approx((expected - 1000, 0))
    assert book.cli("report", tmp_path / "report.html").status == 0
    assert "From actual against expected to experience" in (tmp_path / "report.html").read_text()


def test_the_run_off_leads_to_the_experience_step_by_step(book):
    """100 was expected on 2025. 130 was paid, and 20 is still reserved, which is paid in half a year."""
    ledger = Ledger().usual_years().claim("late", "2025-02-01", {"2026-05-01": (30, 20)})
    then = {"segments": {"motor": {"claims_expense_ratio": 0.1}}, "curve": {"flat": 0.21}}
    version = a_year_on(book, ledger, then, {"segments": {"motor": {"method": "ibnr_ratio", "ibnr_ratio": 0.5}}})
    ties = dict(version.table("experience_reconciliation").select("step", "amount").rows())
    by_hand = {"run_off_loss": 60, "paid_less_than_expected": -30, "assumptions": -10, "loadings_and_expenses": 2}
    assert {step: amount for step, amount in ties.items() if abs(amount) > 1e-9} == pytest.approx(
        by_hand | {"discounting": -2, "experience": 22 / 1.1}
    )


@pytest.mark.parametrize(("opening", "day", "growth"), [(THEN, NOW, 0), ("2026-03-31", "2026-04-30", 100)])
def test_a_corrected_old_premium_is_a_correction(book, opening, day, growth):
    """Half of 2025 is unpaid. The premium that 2026 earns in April is no correction, and raises its prior."""
    ledger = Ledger().usual_years()
    old = dict.fromkeys(range(2021, 2027), 400)
    with_premiums(ledger.at(book, opening), old).motor(method="bornhuetter_ferguson", prior_loss_ratio=0.5).run()
    with_premiums(ledger.at(book, day), old | {2025: 480, 2026: 400 + growth})
    steps = walk_of(book.set(valuation={"opening_version": 1}).run())
    assert steps["corrections"] == pytest.approx(0.5 * 0.5 * 80)
    assert steps.get("experience", 0) == pytest.approx(0.5 * 0.5 * growth)
    assert {row["status"] for row in book.cli("plan", "--format", "json").rows()} == {"fresh"}


@pytest.mark.parametrize(
    "treaty", [{"type": "quota_share", "share": 0.5}, {"type": "excess_of_loss", "retention": 0, "share": 0.5}]
)
def test_the_bridge_keeps_the_loadings_out_of_the_margin_in_the_reserves(book, treaty):
    """The reserve of 100 is booked as it is, and is paid in half a year. The annuity takes no loading."""
    ledger = Ledger().usual_years().claim("L", "2023-02-01", {"2023-03-01": (0, 0)})
    ledger.at(book, THEN).motor(enid_loading=0.2, excess_inflation=0.21)
    book.set(
        treaties=[treaty | {"segments": ["motor"], "counterparties": {"re": 1}}],
        counterparties={"re": {"probability_of_default": 0}},
    )
    with_annuitant(book, birth_date="1975-12-31").set(
        segments={"rents": {"enid_loading": 0.2, "excess_inflation": 0.21}}
    )
    bridge = book.source("booked", "segment,case_reserve,reinsurers_share\nmotor,100,50\nrents,1000,0\n").table(
        "bridge"
    )
    steps = bridge.filter(step="margin_in_reserves")
    assert steps.select("amount", "recoverables").to_numpy().ravel() == pytest.approx([0] * 4, abs=1e-9)
    motor = dict(bridge.filter(line=4).select("step", "amount").rows())
    assert (motor["events_not_in_data"], motor["excess_inflation"]) == pytest.approx((20, 12))
