"""Each cause alone, on a book that pays 100, 50 and 15 on every origin."""

import pytest

import bestimate
from support import B_CLAIMS, cli, full_book, line, notices, steady_claims

NEXT_YEAR = "motor,2024-04-16,2026-07-21,15\nmotor,2025-05-17,2026-07-01,50\nmotor,2026-05-17,2026-12-29,100\n"


def walk(book, column="amount", number=4, **changes):
    version = book.run(**changes)
    rows = version.table("analysis_of_change").filter(line=number)
    for side in ("amount", "recoverables", "net"):
        assert rows[side][:-1].sum() == pytest.approx(rows[side][-1], abs=1e-9)
    assert "can't be valued" not in notices(version)
    return {step: amount for step, amount in rows.select("step", column).rows() if abs(amount) > 1e-9}


@pytest.fixture
def year_on(book):
    book.claims().quota_share(0.4, probability_of_default=0).run()
    return book.claims(B_CLAIMS + NEXT_YEAR).set(valuation={"date": "2026-12-31", "opening_version": 1})


AS_EXPECTED = {"opening": 80, "expected_cash_flows": -65, "new_claims": 65, "closing": 80}


def test_a_year_as_expected_shows_no_experience(year_on):
    assert walk(year_on) == pytest.approx(AS_EXPECTED)
    assert walk(year_on, "recoverables") == pytest.approx({step: 0.4 * it for step, it in AS_EXPECTED.items()})
    payments = year_on.run().table("actual_vs_expected")
    assert payments.select("expected", "actual", "run_off").to_numpy().ravel() == pytest.approx(
        [0, 0, 0, 15, 15, 0, 50, 50, 0]
    )
    assert year_on.cli("verify", "--recompute").status == 0
    assert {it["status"] for it in year_on.cli("plan", "--format", "json").rows()} == {"fresh"}


def test_a_new_curve_appears_only_under_the_curve(year_on):
    closing = 65 * 1.21**-0.5 + 15 * 1.21**-1.5
    assert walk(year_on, curve__flat=0.21) == pytest.approx(AS_EXPECTED | {"curve": closing - 80, "closing": closing})


def test_a_new_assumption_on_old_claims(year_on):
    found = walk(year_on, segments__motor__enid_loading=0.1)
    assert found == pytest.approx(AS_EXPECTED | {"assumptions": 1.5, "new_claims": 71.5, "closing": 88})


def test_a_corrected_old_payment_appears_only_under_corrections(year_on):
    year_on.edit("claims.csv", "2025-12-29,100", "2025-12-29,200").edit("claims.csv", "2026-07-01,50", "2026-07-01,100")
    assert walk(year_on) == pytest.approx(AS_EXPECTED | {"corrections": 65, "expected_cash_flows": -115, "closing": 95})


def test_experience_and_the_run_off_loss(year_on):
    found = walk(year_on.edit("claims.csv", "2026-07-01,50", "2026-07-01,80"))
    assert (found["experience"], "corrections" in found) == (pytest.approx(3), False)
    assert year_on.run().table("actual_vs_expected").row(-1)[2:9] == pytest.approx((50, 80, 30, 65, 18, -33, 0))


def test_unwinding_and_exchange_rates(book):
    book.claims().motor(currency="SEK").set(curve={"flat": 0.21}, valuation={"exchange_rates": {"SEK": 1}}).run()
    book.claims(B_CLAIMS + NEXT_YEAR).set(valuation={"date": "2026-12-31", "opening_version": "2025-12-31"})
    opening, found = 65 / 1.1 + 15 / 1.1**3, walk(book, valuation__exchange_rates={"SEK": 2})
    assert found.keys() == {"exchange_rates", "unwinding", *AS_EXPECTED}
    assert (found["exchange_rates"], found["unwinding"]) == pytest.approx((opening, 2 * (65 + 15 / 1.1 - opening)))


def test_new_and_closed_segments(year_on):
    year_on.claims((B_CLAIMS + NEXT_YEAR).replace("motor", "home")).set(segments={"motor": None, "home": {"line": 7}})
    assert walk(year_on) == pytest.approx({"opening": 80, "closed_segments": -80})
    assert walk(year_on, number=7) == pytest.approx({"new_segments": 15, "new_claims": 65, "closing": 80})


def test_a_quarter_s_movement_and_the_margin_beside_it(tmp_path):
    book = full_book(tmp_path)
    opening = line(book.run())
    book.claims(B_CLAIMS + "motor,2026-02-01,2026-03-01,9\n").set(
        valuation={"date": "2026-03-31", "opening_version": 1}
    )
    found, version = walk(book), book.run()
    assert (found["opening"], found["closing"]) == (opening["best_estimate"], line(version)["best_estimate"])
    assert {"unwinding", "expected_cash_flows", "new_claims", "premium_provision"} <= found.keys()
    assert version.table("risk_margin_movement")["change"].item() == pytest.approx(
        line(version)["risk_margin"] - opening["risk_margin"]
    )


def test_a_first_year_starts_from_the_old_tool_s_figures(book):
    book.claims(B_CLAIMS + NEXT_YEAR).set(valuation={"date": "2026-12-31"})
    book.source("opening", "line,claims_provision,premium_provision\n4,90,7\n", date="2025-12-31")
    assert walk(book) == pytest.approx(AS_EXPECTED | {"opening": 97, "restatement": -10, "premium_provision": -7})


SETTINGS = """# The year-end close
[valuation]
date = 2025-12-31  # signed in February
currency = "EUR"

[sources]
claims = "claims.csv"

[curve]
flat = 0.0

[segments.motor]
line = 4  # third party
exclude = [{ origin = 2023, development = 0, reason = "Backlog" }]
overrides = [{ origin = 2025, reserve = 70, reason = "Prudence" }]

[[adjustments]]
segment = "motor"
provision = "claims"
amount = 5
date = 2025-12-31
reason = "Late fire"
"""


def test_roll_starts_the_next_close(book):
    book.claims(B_CLAIMS + NEXT_YEAR).write("valuation.toml", SETTINGS).run()
    result = cli("roll", book.folder, "--date", "2026-12-31")
    assert (result.status, "Backlog" in result.out) == (0, True)
    text = (book.folder / "valuation.toml").read_text()
    for kept in (
        "# The year-end close",
        "# signed in February",
        "# third party",
        '# reason = "Late fire"',
        "# overrides",
    ):
        assert kept in text
    assert (book.folder / "valuation-2025-12-31.toml").read_text() == SETTINGS
    assert walk(book)["opening"] == pytest.approx(90)
    assert line(bestimate.open_version(book.store))["best_estimate"] == pytest.approx(80)
    assert "later date" in cli("roll", book.folder, "--date", "2026-09-30").err


@pytest.mark.parametrize("priors", [[0.825, 0.825, 1.65, 1.65], 1.65])
def test_a_changed_prior_is_an_assumption_in_any_form(book, priors):
    book.claims().premiums(200, 200, 200).motor(method="bornhuetter_ferguson", prior_loss_ratio=[0.825] * 3).run()
    book.claims(B_CLAIMS + NEXT_YEAR).set(valuation={"date": "2026-12-31", "opening_version": 1})
    book.write("premiums.csv", (book.folder / "premiums.csv").read_text() + "motor,2026,200\n")
    found = walk(book.motor(prior_loss_ratio=priors))
    assert (found["assumptions"], "experience" in found) == (pytest.approx(15), False)


def test_an_underwriting_year_s_later_accidents_are_new_claims(book):
    rows = [
        f"motor,{year}-07-01,{year + later}-{'03' if later else '09'}-01,{year + later + lag}-10-01,{paid}\n"
        for year in range(2021, 2027)
        for later in (0, 1)
        for lag, paid in enumerate((100, 50))
        if year + later + lag <= 2026
    ]
    book.claims("".join(["segment,inception_date,accident_date,transaction_date,paid\n", *rows]))
    book.motor(basis="underwriting").run()
    assert "experience" not in walk(book.set(valuation={"date": "2026-12-31", "opening_version": 1}))


def test_an_adjustment_is_among_the_expected_payments(book):
    entry = {
        "segment": "motor",
        "provision": "claims",
        "amount": 130,
        "reason": "A court's ruling",
        "date": "2025-12-31",
    }
    book.claims().set(adjustments=[entry]).run()
    book.claims(B_CLAIMS + NEXT_YEAR).set(valuation={"date": "2026-12-31", "opening_version": 1}, adjustments=[])
    assert book.run().table("actual_vs_expected")["expected"].to_list() == pytest.approx([0, 15, 50 + 100])


def test_roll_warns_of_an_opening_that_was_a_what_if(book):
    book.claims().run(segments__motor__tail=1.5)
    assert "was run with other settings" in cli("roll", book.folder, "--date", "2026-03-31").out


def test_a_layer_s_recoveries_are_expected_when_their_claims_are_paid(book):
    def claims(rows):
        return "".join(f"{it},{it.split(',')[1]}\n" for it in rows.splitlines()).replace(
            "paid,accident_date", "paid,claim_id"
        )

    layer = {"type": "excess_of_loss", "retention": 0, "share": 0.4, "counterparties": {"re": 1}}
    book.claims(claims(B_CLAIMS)).set(treaties=[layer], counterparties={"re": {"probability_of_default": 0}}).run()
    book.claims(claims(B_CLAIMS + NEXT_YEAR)).set(valuation={"date": "2026-12-31", "opening_version": 1})
    assert walk(book, "recoverables") == pytest.approx({step: 0.4 * it for step, it in AS_EXPECTED.items()})


def test_neither_a_correction_nor_the_loading_is_run_off(book):
    book.claims().motor(enid_loading=0.1).run()
    book.claims(B_CLAIMS + NEXT_YEAR).set(valuation={"date": "2026-12-31", "opening_version": 1})
    book.edit("claims.csv", "2025-12-29,100", "2025-12-29,200").edit("claims.csv", "2026-07-01,50", "2026-07-01,100")
    newest = book.run().table("actual_vs_expected").select("expected", "corrections", "run_off").row(-1)
    assert newest == pytest.approx((50, 65, 0))


def test_a_steady_book_s_quarters_show_next_to_no_experience(book):
    """Each month's accidents cost 1,000, and a tenth of what is left is paid every month."""
    book.claims(steady_claims(0.1).write_csv()).run()
    for number, day in enumerate(("2026-03-31", "2026-06-30"), start=1):
        found = walk(book.set(valuation={"date": day, "opening_version": number}))
        assert abs(found.get("experience", 0)) < 0.01 * found["opening"]


def test_judgements_on_origins_of_another_date_don_t_stop_the_walk(book):
    book.claims(B_CLAIMS + NEXT_YEAR).set(valuation={"date": "2026-12-31"})
    book.source("opening", "line,claims_provision,premium_provision\n4,80,0\n", date="2025-12-31")
    book.motor(overrides=[{"origin": 2026, "ultimate": 165, "reason": "As ever"}])
    book.motor(selection=[{"from_origin": 2026, "weights": {"chain_ladder": 1}}])
    assert walk(book) == pytest.approx(AS_EXPECTED)


def test_roll_comments_out_a_block_where_it_stands(book):
    book.claims().write("valuation.toml", SETTINGS + "\n# From the board\n[capital]\nscr = 9\n").run()
    assert "segments.motor.overrides" in cli("roll", book.folder, "--date", "2026-12-31").out
    assert '# reason = "Late fire"\n\n# From the board\n[capital]' in (book.folder / "valuation.toml").read_text()
