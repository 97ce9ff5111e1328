"""Single claims that grow large, shrink back, join an event or become annuities."""

import itertools

import pytest
from ledger import Ledger, walk_of, with_annuitant, with_premiums

from support import assert_explained, cell, line, notices, slow

DECEMBER, MARCH = "2025-12-31", "2026-03-31"
LARGE = {"threshold": 500}


def growing_each_year():
    ledger = Ledger().usual_years(range(2019, 2027))
    for year in range(2019, 2027):
        movements = {f"{year}-03-01": (10, 90), f"{year + 2}-02-01": (0, 1090), f"{year + 3}-08-01": (1090, 0)}
        ledger.claim(f"grows {year}", f"{year}-02-01", movements)
    return ledger


@pytest.mark.parametrize("day", [DECEMBER, *slow(MARCH)])
def test_large_claims_that_grow_from_nil_need_the_additive_method(book, day):
    ledger = growing_each_year()
    ledger.at(book, day).motor(measure="incurred", large_claims=LARGE)
    held = book.run()
    added = ledger.still_to_pay(day) - line(held)["claims_provision"]
    assert added == pytest.approx(2000)
    assert "would change by +2,000.00" in notices(held)

    for method in ("chain_ladder", "average_cost"):
        assert '"additive"' in book.motor(large_claims={"method": method, "measure": "incurred"}).refusal()
    for measure in ("paid", "incurred"):
        version = book.motor(large_claims={"method": "additive", "measure": measure}).run()
        left = [ledger.still_to_pay(day, after=f"{int(day[:4]) + years}{day[4:]}") for years in range(5)]
        by_year = [start - end for start, end in itertools.pairwise(left) if start]
        assert version.table("cash_flows")["undiscounted"].to_list() == pytest.approx(by_year)


@pytest.mark.parametrize("day", [MARCH, *slow(DECEMBER)])
@pytest.mark.parametrize(
    "premiums", [{}, dict.fromkeys(range(2019, 2026), 400) | {2026: 100}], ids=["ultimates", "even"]
)
def test_claims_that_will_grow_large_count_once_beside_ordinary_claims_at_case_reserves(book, day, premiums):
    """All accidents happen in February, while the premium is earned evenly."""
    ledger = growing_each_year()
    ledger.at(book, day).motor(method="case_by_case", large_claims=LARGE)
    if premiums:
        with_premiums(book, premiums)
    assert "would change by +2,000.00" in notices(book.run())
    book.motor(large_claims={"method": "additive", "measure": "incurred"})
    assert book.reserve() == pytest.approx(ledger.still_to_pay(day))


def test_an_origin_whose_large_claims_are_held_keeps_the_claims_that_will_move(book):
    only_newest = [{"origins": [2025], "weights": {"incurred_additive": 1}}]
    growing_each_year().at(book, DECEMBER).motor(measure="incurred", large_claims=LARGE | {"selection": only_newest})
    assert book.reserves()[-2:] == pytest.approx([90, 100 + 1090])
    assert "would change by +1,000.00" in notices(book.run())


def test_large_claims_that_all_shrink_back_are_projected_to_nil(book):
    ledger = Ledger().usual_years()
    for year in range(2021, 2027):
        movements = {f"{year}-03-01": (0, 900), f"{year + 1}-02-01": (0, 50), f"{year + 2}-02-01": (50, 0)}
        ledger.claim(f"shrinks {year}", f"{year}-02-01", movements)
    ledger.at(book, DECEMBER).motor(
        measure="incurred", large_claims=LARGE | {"method": "additive", "measure": "incurred"}
    )
    assert book.reserve() == pytest.approx(ledger.still_to_pay(DECEMBER))


def test_a_part_that_is_nil_so_far_in_its_first_period_is_not_left_nil(book):
    ledger = Ledger().usual_years()
    for year in range(2021, 2027):
        ledger.claim(f"late {year}", f"{year}-02-01", {f"{year}-09-01": (600, 0)})
    ledger.at(book, MARCH).motor(large_claims=LARGE | {"method": "chain_ladder"})
    assert "nil on origin 2026" in book.refusal()
    assert book.motor(large_claims={"method": "additive"}).reserve() == pytest.approx(ledger.still_to_pay(MARCH))


MOVES = {
    "grows over": {"2024-03-01": (400, 90), "2026-02-01": (0, 110), "2027-01-01": (110, 0)},
    "grows over in two steps": {
        "2024-03-01": (0, 100),
        "2026-01-09": (50, 350),
        "2026-03-01": (0, 700),
        "2027-01-01": (700, 0),
    },
    "shrinks under": {"2024-03-01": (100, 900), "2026-02-01": (30, 270), "2027-01-01": (270, 0)},
    "is reported large": {"2026-01-09": (0, 300), "2026-03-01": (0, 700), "2027-01-01": (700, 0)},
    "stays large": {"2024-03-01": (100, 900), "2026-02-01": (200, 800), "2027-01-01": (800, 0)},
}


def rolled_to_march(book, ledger, **keys):
    """The new accident of the quarter costs 200, which is the prior on its premium."""
    with_premiums(ledger.at(book, MARCH), {2026: 400}).set(valuation={"opening_version": 1})
    return book.motor(method="roll_forward", prior_loss_ratio=0.5, **keys)


@pytest.mark.parametrize(
    "move", ["grows over", "shrinks under", *slow("grows over in two steps", "is reported large", "stays large")]
)
def test_a_roll_forward_counts_a_claim_once_whichever_way_it_crosses_the_threshold(book, move):
    ledger = Ledger().usual_years().claim("L", "2024-02-01", MOVES[move])
    ledger.at(book, DECEMBER).motor(method="case_by_case", large_claims=LARGE).run()
    assert rolled_to_march(book, ledger).reserve() == pytest.approx(ledger.still_to_pay(MARCH))


def test_a_roll_forward_takes_only_the_moves_that_its_ultimates_did_not_expect(book):
    ledger = growing_each_year().claim(
        "L", "2025-02-01", {"2025-03-01": (0, 0), "2026-02-01": (0, 900), "2027-01-01": (900, 0)}
    )
    large = LARGE | {"method": "additive", "measure": "incurred"}
    ledger.at(book, DECEMBER).motor(measure="incurred", large_claims=large).run()
    assert rolled_to_march(book, ledger).reserve() == pytest.approx(ledger.still_to_pay(MARCH))
    assert "classes its large claims otherwise" in book.motor(large_claims={"threshold": 600}).refusal()


@pytest.mark.parametrize("event", [{"event_id": "S"}, *slow({"first_day": "2025-12-28"})])
def test_a_roll_forward_follows_a_claim_into_an_event_that_is_new(book, event):
    movements = {"2025-12-30": (50, 300), "2026-02-01": (100, 700), "2027-01-01": (700, 0)}
    ledger = Ledger().usual_years().claim("L", "2025-12-28", movements, event_from="2026-01-15")
    ledger.at(book, DECEMBER).motor(method="case_by_case").run()
    rolled_to_march(book, ledger, events=[{"name": "Storm", **event}])
    assert book.reserve() == pytest.approx(ledger.still_to_pay(MARCH))


@pytest.mark.parametrize("method", ["case_by_case", "chain_ladder"])
@pytest.mark.parametrize("parts", [{}, *slow({"large_claims": LARGE})])
def test_a_roll_forward_hands_a_claim_to_its_annuity(book, method, parts):
    """The paid chain ladder never held the claim's 1,000, and must not give it up."""
    ledger = Ledger().usual_years().claim("L", "2025-02-01", {"2025-03-01": (0, 1000)})
    ledger.at(book, DECEMBER).motor(method=method, **parts).run()
    version = with_annuitant(rolled_to_march(book, ledger), start_date=MARCH).run()
    provisions = line(version)["claims_provision"], line(version, 34)["claims_provision"]
    assert provisions == pytest.approx((ledger.still_to_pay(MARCH), 1000))
    assert version.table("actual_vs_expected")["run_off"].sum() == pytest.approx(0)


def test_a_roll_forward_follows_a_large_claim_whose_accident_date_is_corrected(book):
    Ledger().usual_years().claim("L", "2024-02-01", MOVES["grows over"]).at(book, DECEMBER)
    book.motor(method="case_by_case", large_claims=LARGE).run()
    corrected = Ledger().usual_years().claim("L", "2023-02-01", MOVES["grows over"])
    assert rolled_to_march(book, corrected).reserve() == pytest.approx(corrected.still_to_pay(MARCH))


@pytest.mark.parametrize("in_february", [(0, 0), (0, 500), (0, 40), (30, 0)], ids=str)
def test_a_roll_forward_keeps_the_other_claims_whole_whatever_an_annuity_s_claim_did_before(book, in_february):
    """The other claims' IBNR is a half of their case reserves."""
    ledger = Ledger().usual_years().claim("L", "2025-02-01", {"2025-03-01": (0, 100), "2026-02-15": in_february})
    ledger.at(book, DECEMBER).motor(overrides=[{"origin": 2025, "reserve": 250, "reason": "With IBNR"}]).run()
    with_annuitant(rolled_to_march(book, ledger, overrides=None), start_date="2026-03-01")
    assert book.reserves()[-2] == pytest.approx(150)


def test_an_annuitant_who_has_died_stays_out_of_the_triangles(book):
    movements = {"2023-03-01": (0, 1000), "2025-06-01": (100, 900), "2026-02-01": (100, 800)}
    ledger = Ledger().usual_years().claim("L", "2023-02-01", movements)
    with_annuitant(ledger.at(book, DECEMBER), start_date="2025-01-01").motor(measure="incurred").run()
    book.write("annuities.csv", "segment,birth_date,sex,yearly_amount,claim_id\n")
    assert "a yearly_amount of 0" in book.refusal()
    version = with_annuitant(ledger.at(book, "2026-12-31"), claim_id="").run()
    assert (line(version)["claims_provision"], case_reserves_filed(version, "R0220")) == (100, [1100, 1000, 0, 0])
    assert "taken to have ended" in notices(version)


def case_reserves_filed(version, row):
    return [cell(version, "S.19.01.01.05", row, column) for column in ("C0400", "C0410", "C0420", "C0430")]


@pytest.mark.parametrize(
    "dates", [{"start_date": "2023-06-01"}, *slow({"start_date": DECEMBER}, {}, {"set_up_date": "2025-05-01"})], ids=str
)
def test_an_annuity_is_a_transfer_and_leaves_the_filed_cells_as_they_were(book, dates):
    ledger = Ledger().usual_years().claim("L", "2023-02-01", {"2023-03-01": (0, 1000), "2024-07-01": (40, 1000)})
    filed = ledger.at(book, "2024-12-31").motor(method="case_by_case").run()
    assert case_reserves_filed(filed, "R0240") == [1100, 1000, None, None]

    with_annuitant(ledger.at(book, DECEMBER), birth_date="1975-12-31", **dates).set(valuation={"opening_version": 1})
    version = book.run()
    assert case_reserves_filed(version, "R0230") == [1100, 1000, 0, None]
    assert cell(version, "S.19.01.01.01", "R0230", "C0020") == 140
    assert version.table("actual_vs_expected").select("run_off", "transferred").sum().row(0) == pytest.approx((0, 1000))
    assert walk_of(version) == pytest.approx(
        {"opening": 1100, "annuities_set_up": -1000, "expected_cash_flows": -100, "new_claims": 100, "closing": 100}
    )
    assert walk_of(version, 34)["annuities_set_up"] == pytest.approx(1000)
    assert_explained(book)

    a_year_on = ledger.at(book, "2026-12-31").set(valuation={"opening_version": None}).run()
    assert case_reserves_filed(a_year_on, "R0220") == [1100, 1000, 0, 0]


def test_a_past_date_is_valued_with_a_later_list_of_annuitants(book):
    ledger = Ledger().usual_years().claim("L", "2023-02-01", {"2023-03-01": (0, 1000)})
    with_annuitant(ledger.at(book, DECEMBER), birth_date="1975-12-31", start_date=DECEMBER).motor(method="case_by_case")
    then = book.run(valuation__date="2024-12-31", sources__annuities__listed_at=DECEMBER)
    assert (line(then)["claims_provision"], line(then, 34)["claims_provision"]) == pytest.approx((1100, 0))

    book.source("opening", "line,claims_provision,premium_provision\n4,1100,0\n", date="2024-12-31")
    assert walk_of(book.run()) == pytest.approx(
        {"opening": 1100, "annuities_set_up": -1000, "expected_cash_flows": -100, "new_claims": 100, "closing": 100}
    )


def test_a_deferred_annuity_stays_set_up_from_the_close_that_first_had_it(book):
    ledger = Ledger().usual_years().claim("L", "2023-02-01", {"2023-03-01": (0, 1000)})
    with_annuitant(ledger.at(book, DECEMBER), start_date="2026-04-01").motor(method="case_by_case").run()
    assert case_reserves_filed(ledger.at(book, "2026-12-31").run(), "R0220") == [1100, 1000, 0, 0]
    assert book.cli("verify", "--recompute").status == 0


def test_an_annuity_that_is_set_up_later_is_still_a_case_reserve(book):
    ledger = Ledger().usual_years().claim("L", "2023-02-01", {"2023-03-01": (0, 1000)})
    version = with_annuitant(ledger.at(book, DECEMBER), set_up_date="2026-02-01").motor(method="case_by_case").run()
    assert (line(version)["claims_provision"], line(version, 34)["claims_provision"]) == pytest.approx((1100, 0))


@pytest.mark.parametrize("payments_a_year", [1, 12])
@pytest.mark.parametrize(("start", "first_rise"), [({"start_date": "2023-07-01"}, 6), ({}, 12)])
def test_an_annuity_rises_on_its_own_anniversary_at_every_close(book, payments_a_year, start, first_rise):
    """It pays 100 a month until the end of 2028, and rises by a tenth after `first_rise` months, and then yearly."""
    by_month = [100 * 1.1 ** ((month + 12 - first_rise) // 12) for month in range(36)]
    with_annuitant(book, birth_date="1968-12-31", yearly_amount=1200, indexation=0.1, **start)
    book.set(segments={"motor": None, "rents": {"payments_a_year": payments_a_year}})
    for day, months_gone in ((DECEMBER, 0), (MARCH, 3), ("2026-05-31", 5)):
        values = book.table("annuities", valuation__date=day)
        assert values["undiscounted"].item() == pytest.approx(sum(by_month[months_gone:]))
