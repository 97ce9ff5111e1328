import pytest

from support import B_CLAIMS, full_book, ran, steps_of

NAMES = steps_of("claim_queries", "ceded_claims", "largest_movements")
AFTER_THE_SCR = ["risk_margin", "technical_provisions", "qrt"]


@pytest.fixture
def valued(tmp_path):
    book = full_book(tmp_path)
    assert ran(book.run()) == NAMES
    return book


@pytest.mark.parametrize(
    "changes",
    [
        {"risk_margin__method": "percentage", "risk_margin__percentage": 0.08},
        {"risk_margin__cost_of_capital": 0.05},
        {"valuation__regime": "uk"},
    ],
)
def test_changing_the_risk_margins_settings_runs_nothing_before_it(valued, changes):
    assert ran(valued.run(**changes)) == AFTER_THE_SCR


def test_a_run_in_which_nothing_changed_makes_no_version_and_says_so(valued):
    valued.edit("valuation.toml", "curve =", "# A comment\ncurve =")
    result = valued.cli("run")
    assert "Nothing changed since version 1" in result.err
    assert "Total" in result.out
    assert valued.run().number == 1


def test_going_back_to_earlier_settings_is_a_new_version_of_reused_steps(valued):
    valued.run(segments__motor__tail=1.2)
    version = valued.run()
    assert (version.number, ran(version)) == (3, [])


def test_a_reused_step_still_shows_its_notices(valued):
    first = valued.claims(B_CLAIMS + "motor,2025-01-01,2026-01-01,5\n").run()
    assert "triangles" in first.table("notices")["step"]
    assert valued.run(valuation__regime="uk").table("notices").equals(first.table("notices"))


def test_a_new_date_or_segment_setting_does_not_read_the_extracts_again(valued):
    version = valued.run(valuation__date="2024-12-31", segments__motor__origins=2)
    assert not {"claims", "policies"} & set(ran(version))
