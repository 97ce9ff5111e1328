"""Ceded overrides and the net reserves, and how both carry into the next valuation."""

import re

import pytest

from support import assert_explained, line, notices

HEADER = "segment,claim_id,accident_date,transaction_date,paid,case_change\n"
PANEL = {"counterparties": {"re": 1.0}}
LAYER = {"type": "excess_of_loss", "retention": 200, "ibnr": "none", **PANEL}
QUOTA = {"type": "quota_share", "share": 0.25, **PANEL}
# 2024's claim has paid 300 by the end of 2024 and 400 by the end of 2025, and is reserved at 1,000 throughout.
CLAIMS = HEADER + (
    "motor,A,2024-03-01,2024-12-20,300,700\nmotor,A,2024-03-01,2025-12-20,100,-100\nmotor,B,2025-03-01,2025-12-20,40,60\n"
)


def reinsured(book, *treaties):
    book.claims(CLAIMS).motor(method="ibnr_ratio", ibnr_ratio=0.5, pattern={"shares": [0.4, 0.2, 0.2, 0.2]})
    return book.set(treaties=list(treaties), counterparties={"re": {"probability_of_default": 0}})


def set_by_hand(treaty, origin=2024, **amount):
    return treaty | {"overrides": [{"origin": origin, "reason": "In <dispute>", **amount}]}


def sides(version, origin):
    row = version.table("net_ultimates").filter(origin=str(origin)).row(0, named=True)
    return [
        row[f"{side}_{name}"]
        for side in ("gross", "ceded", "net")
        for name in ("paid", "case_reserve", "ibnr", "ultimate")
    ]


def test_the_net_ultimates_match_a_programme_worked_by_hand(book):
    version = reinsured(book, LAYER, QUOTA).run()
    assert sides(version, 2024) == pytest.approx([400, 600, 300, 1300, 250, 600, 75, 925, 150, 0, 225, 375])
    assert sides(version, 2025) == pytest.approx([40, 60, 30, 130, 10, 15, 7.5, 32.5, 30, 45, 22.5, 97.5])
    figures = "75 of 300 IBNR is ceded, where the 85% of reported claims would give 255"
    assert f"far from that of the reported claims on origin 2024 ({figures})." in notices(version)

    book.cli("report", book.folder / "report.html")
    assert "Net of reinsurance" in (book.folder / "report.html").read_text(encoding="utf-8")
    assert re.search(r"Net ultimate +375\.00", book.cli("explain", "--segment", "motor", "--origin", 2024).out)


def test_without_treaties_or_case_reserves_the_net_is_the_gross_and_all_ibnr(book):
    assert sides(book.triangle().run(), 2025) == pytest.approx([100, None, 65, 165, 0, None, 0, 0, 100, None, 65, 165])


@pytest.mark.parametrize(
    ("treaties", "ceded_reserve", "effect"),
    [
        ([set_by_hand(LAYER, reserve=450)], 450, -150),
        ([set_by_hand(LAYER, ultimate=900)], 700, 100),
        ([set_by_hand(LAYER, reserve=500), QUOTA], 500 + 0.25 * 400, -100),
        ([LAYER, set_by_hand(QUOTA, reserve=0)], 600, -75),
        ([set_by_hand(QUOTA, ultimate=300)], 200, -25),
        (
            [set_by_hand(QUOTA, reserve=100), QUOTA | {"type": "gross_to_net", "share": None, "net_ratio": 0.5}],
            500,
            -125,
        ),
    ],
)
def test_an_override_sets_a_treaty_s_reserve_and_is_listed_with_its_reason(book, treaties, ceded_reserve, effect):
    treaties = [{key: value for key, value in treaty.items() if value is not None} for treaty in treaties]
    version = reinsured(book, *treaties).run()
    ceded = version.table("net_ultimates")["ceded_reserve"]
    assert ceded[0] == pytest.approx(ceded_reserve)
    assert line(version)["recoverables"] == pytest.approx(ceded.sum())
    judgement = version.table("judgements").filter(kind="ceded_override").select("origin", "reason", "effect")
    assert judgement.rows() == [("2024", "In <dispute>", pytest.approx(effect))]
    assert "In <dispute>" in book.cli("explain", "--line", 4).out
    assert_explained(book)


def test_an_override_above_the_gross_reserve_stands_and_its_origin_is_named(book):
    version = reinsured(book, set_by_hand(LAYER, origin=2025, reserve=100)).run()
    assert version.table("net_ultimates")["net_reserve"][1] == pytest.approx(-10)
    assert "The net reserve is negative on origin 2025, by 10.00" in notices(version)


def test_a_plain_quota_share_has_neither_notice(book):
    assert reinsured(book, QUOTA).run().table("notices").filter(step="recoverables").is_empty()


@pytest.mark.parametrize(
    ("treaty", "words"),
    [
        (set_by_hand(LAYER, origin=2019, reserve=1), "2019 is not one origin"),
        (set_by_hand(LAYER | {"start": "2025-01-01"}, reserve=1), "holds no claim of 2024"),
        (set_by_hand(LAYER, reserve=1, ultimate=2), "exactly one of reserve and ultimate"),
        (set_by_hand(LAYER, reserve=1, segment="fire"), 'has no origins of "fire"'),
        (LAYER | {"overrides": [{"origin": 2024, "reserve": 1}]}, "reason"),
        (LAYER | {"overrides": [{"origin": 2024, "reserve": 1, "reason": "Twice"}] * 2}, "set twice"),
    ],
)
def test_an_override_that_can_t_apply_is_refused(book, treaty, words):
    assert words in reinsured(book, treaty).refusal()


def walk(book, opening_treaties, treaties, **motor):
    """The steps of the recoverables from the end of 2024 to the end of 2025."""
    reinsured(book, *opening_treaties).motor(method="case_by_case", ibnr_ratio=None).run(valuation__date="2024-12-31")
    version = book.set(treaties=treaties).motor(**motor).run(valuation__opening_version=1)
    assert "can't be valued" not in notices(version)
    return version.table("analysis_of_change").select("step", "amount", "recoverables").rows_by_key("step", unique=True)


@pytest.mark.parametrize(
    ("treaty", "then", "now", "assumptions"),
    [
        (LAYER, {"reserve": 500}, {"reserve": 400}, 0),  # the layer has paid 100 since
        (LAYER, {"reserve": 500}, {"reserve": 430}, 30),
        (LAYER, {"ultimate": 600}, {"ultimate": 600}, 0),
        (QUOTA, {"reserve": 100}, {"reserve": 75}, 0),
        (LAYER, None, {"reserve": 450}, -150),
        (LAYER, {"reserve": 500}, None, 0),
    ],
)
def test_only_the_change_of_an_override_is_an_assumption(book, treaty, then, now, assumptions):
    opening, todays = ([set_by_hand(treaty, **amount) if amount else treaty] for amount in (then, now))
    assert walk(book, opening, todays)["assumptions"] == pytest.approx((0, assumptions))


def test_a_gross_override_that_is_entered_again_leaves_the_layer_s_reserve_alone(book):
    book.motor(overrides=[{"origin": 2024, "reserve": 900, "reason": "Counsel's opinion"}])
    steps = walk(book, [LAYER], [LAYER], overrides=[{"origin": 2024, "reserve": 800, "reason": "Counsel's opinion"}])
    assert steps["assumptions"] == pytest.approx((0, 0))


@pytest.mark.parametrize("todays_index", [{"2024": 100, "2025": 125}, {"2024": 80, "2025": 100}])
def test_the_new_year_of_an_index_clause_is_experience_and_no_assumption(book, todays_index):
    steps = walk(
        book, [LAYER | {"index_clause": {"2024": 100}}], [LAYER | {"index_clause": todays_index}], enid_loading=0.1
    )
    assert steps["assumptions"] == pytest.approx((60, 0))


def test_a_treaty_that_begins_after_the_opening_date_recovers_on_new_claims_alone(book):
    book.triangle("400 1500 2000 / 400 1500 / 400", 2022).motor(basis="underwriting")
    book.set(counterparties={"re": {"probability_of_default": 0}}).run(valuation__date="2024-12-31")
    book.triangle("400 1500 2000 2000 / 400 1500 2000 / 400 1500 / 400").set(treaties=[QUOTA | {"start": "2025-01-01"}])
    steps = dict(book.table("analysis_of_change", valuation__opening_version=1).select("step", "recoverables").rows())
    assert steps["new_claims"] == pytest.approx(0.25 * (500 / 2 + 600))
    assert (steps["experience"], steps["assumptions"]) == pytest.approx((0, 0))


@pytest.mark.parametrize(("terms", "new_claims"), [({"annual_deductible": 300}, 300), ({"annual_limit": 300}, 0)])
@pytest.mark.parametrize(("start", "opening"), [("2025-01-01", "2025-06-30"), ("2024-07-01", "2024-12-31")])
def test_the_old_accidents_use_up_the_annual_terms_first(book, terms, new_claims, start, opening):
    """One claim comes before the opening date and one after. Each has 300 in the layer, and is paid in ten years."""
    second = "2025-09-01" if opening > "2025" else "2025-03-01"
    rows = f"motor,A,{start},{start},1,499\nmotor,B,{second},{second},1,499\n"
    reinsured(book, LAYER | {"start": start, **terms}).claims(HEADER + rows)
    book.motor(method="case_by_case", ibnr_ratio=None, pattern={"shares": [0.002, *[0] * 9, 0.998]}).run(
        valuation__date=opening
    )
    steps = dict(book.table("analysis_of_change", valuation__opening_version=1).select("step", "recoverables").rows())
    assert (steps["experience"] + steps["expected_cash_flows"], steps["new_claims"]) == pytest.approx(
        (0, new_claims), abs=1e-3
    )


def test_the_next_close_starts_without_the_ceded_overrides(book):
    reinsured(book, LAYER).set(treaties=None)
    treaty = '[[treaties]]\ntype = "quota_share"\nshare = 0.25\ncounterparties = { re = 1.0 }\n'
    override = '[[treaties.overrides]]\norigin = 2024\nreserve = 100\nreason = "In dispute"\n'
    book.write("valuation.toml", (book.folder / "valuation.toml").read_text() + treaty + override).run()
    assert book.cli("roll", book.folder, "--date", "2026-03-31").status == 0
    assert "# [[treaties.overrides]]\n# origin = 2024\n" in (book.folder / "valuation.toml").read_text()
