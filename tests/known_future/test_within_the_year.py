"""Closes within a year, and underwriting years, on books with a few claims a year."""

import pytest
from ledger import Ledger, walk_of, with_premiums

from support import assert_explained, line, notices

QUARTER_ENDS = ["2026-03-31", "2026-06-30", "2026-09-30"]


@pytest.mark.parametrize("settled_at", [110, 100])
def test_incurred_amounts_that_rise_and_fall_within_a_year(book, settled_at):
    ledger = Ledger()
    for year in range(2021, 2027):
        movements = {
            f"{year}-03-01": (10, 90),
            f"{year + 1}-02-01": (0, 150),
            f"{year + 1}-08-01": (settled_at - 10, 0),
        }
        ledger.claim(f"a{year}", f"{year}-02-01", movements)
    for day in QUARTER_ENDS:
        assert ledger.at(book, day).motor(measure="incurred").reserve() == pytest.approx(ledger.still_to_pay(day))


def slow_winters_and_quick_summers(growth=1.0):
    """Prices move in a step at each new year."""
    ledger = Ledger()
    for year in range(2020, 2027):
        winter = {
            f"{year + delay}-{month}-15": paid for delay, month, paid in ((0, "02", 10), (1, "05", 90), (3, "01", 400))
        }
        summer = {f"{year}-08-15": 300, f"{year + 1}-02-15": 50}
        for name, accident, payments in (("winter", "01-10", winter), ("summer", "07-10", summer)):
            priced = {day: (round(paid * growth ** (int(day[:4]) - 2020), 4), 0) for day, paid in payments.items()}
            ledger.claim(f"{name} {year}", f"{year}-{accident}", priced)
    return ledger


@pytest.mark.parametrize(
    "keys", [{}, {"pattern": {"shares": [310 / 850, 140 / 850, 0, 400 / 850]}}], ids=["own", "benchmark"]
)
def test_seasons_whose_claims_develop_differently(book, keys):
    ledger = slow_winters_and_quick_summers()
    ledger.at(book, "2025-12-31").motor(**keys).set(curve={"flat": 0.04}).run()
    for opening, day in enumerate([*QUARTER_ENDS, "2026-12-31"], start=1):
        version = ledger.at(book, day).run(valuation__opening_version=opening)
        assert version.table("ultimates")["reserve"].sum() == pytest.approx(ledger.still_to_pay(day))
        assert "experience" not in walk_of(version)


def test_a_steady_ten_per_cent_by_a_yearly_index(book):
    ledger = slow_winters_and_quick_summers(growth=1.1)
    book.write("index.csv", "period,index\n" + "".join(f"{2020 + year},{100 * 1.1**year}\n" for year in range(7)))
    book.motor(inflation={"path": "index.csv", "future": 0.1})
    for day in QUARTER_ENDS:
        assert ledger.at(book, day).reserve() == pytest.approx(ledger.still_to_pay(day), rel=1e-6)


def test_an_excluded_movement_does_not_shape_the_months(book):
    ledger = Ledger().usual_years().claim("odd", "2022-02-01", {"2023-01-15": (5000, 0)})
    ledger.at(book, "2026-03-31").motor(exclude=[{"origin": 2022, "reason": "One odd claim"}])
    assert book.reserves()[-2] == pytest.approx(100)


@pytest.mark.parametrize("development", [0, 1])
def test_one_reversed_mistake_is_named_and_can_be_excluded(book, development):
    mistake = {f"{2022 + development}-02-20": (0, 10_000), f"{2022 + development}-05-20": (0, 0)}
    ledger = Ledger().usual_years().claim("slip", "2022-02-01", mistake)
    assert "Origin 2022 alone had 10,000.00" in notices(ledger.at(book, "2026-03-31").motor(measure="incurred").run())
    version = book.motor(exclude=[{"origin": 2022, "development": 0, "reason": "A slip"}]).run()
    assert line(version)["claims_provision"] == pytest.approx(ledger.still_to_pay("2026-03-31"))
    assert "alone" not in notices(version)


def test_an_early_close_shows_only_the_payments_in_the_data(book):
    ledger = Ledger().usual_years()
    with_premiums(ledger.at(book, "2026-05-31"), {2026: 400}).run()
    book.motor(method="roll_forward", payments_since="expected", prior_loss_ratio=0.5)
    version = book.set(valuation={"date": "2026-06-30", "opening_version": 1}).run()
    figures = version.table("ultimates").filter(origin="2025").select("paid", "expected_paid", "reserve", "ultimate")
    assert figures.row(0) == pytest.approx((100, 100, 0, 200))
    payments = version.table("actual_vs_expected").filter(origin="2025")
    assert payments.select("actual", "expected_paid", "run_off").row(0) == pytest.approx((0, 100, 0))
    assert "experience" not in walk_of(version)
    assert "Expected by the valuation date" in book.cli("explain", "--segment", "motor", "--origin", 2025).out
    assert "below the incurred" not in notices(version)

    book.motor(method=None, payments_since=None).set(valuation={"opening_version": 2})
    payments = ledger.at(book, "2026-09-30").table("actual_vs_expected").filter(origin="2025")
    assert payments.select("expected", "actual", "run_off").row(0) == pytest.approx((100, 100, 0))


def underwriting_years(book):
    """Each July's policy costs 800 in each half of its year, of which 600 is a large claim."""
    ledger = Ledger()
    for year in range(2021, 2026):
        for accident, paid in ((f"{year}-09-01", f"{year}-12-01"), (f"{year + 1}-03-01", f"{year + 1}-12-01")):
            for size in (200, 600):
                ledger.claim(f"{accident} {size}", accident, {paid: (size, 0)}, inception=f"{year}-07-01")
    rows = [f"motor,{year},{1000 if year == 2025 else 2000},2000\n" for year in range(2021, 2026)]
    book.source("premiums", "".join(["segment,origin,earned_premium,written_premium\n", *rows]))
    return ledger.at(book, "2025-12-31").motor(basis="underwriting", admin_expense_ratio=0.1)


@pytest.mark.parametrize(
    "keys",
    [
        {},
        {"large_claims": {"threshold": 500}, "loss_ratio": 0.8},
        {"large_claims": {"threshold": 500, "method": "additive"}},
        {"method": "case_by_case", "loss_ratio": 0.8},
    ],
    ids=str,
)
def test_the_unexpired_cover_costs_all_its_claims_and_its_administration(book, keys):
    version = underwriting_years(book).motor(**keys).run()
    assert (line(version)["claims_provision"], line(version)["premium_provision"]) == pytest.approx((0, 800 + 100))
    assert_explained(book)


def test_a_first_year_s_walk_says_that_today_s_premiums_can_t_show_the_opening_date(book):
    underwriting_years(book).source("opening", "line,claims_provision,premium_provision\n4,0,900\n", date="2024-12-31")
    assert "was still earning premium at the opening date" in notices(book.run())


def test_a_part_without_future_accidents_needs_the_loss_ratio(book):
    refusal = underwriting_years(book).motor(large_claims={"threshold": 500}).refusal()
    assert "loss_ratio: the reserve for large_claims" in refusal
    book.motor(large_claims=None, events=[{"name": "Hail", "first_day": "2021-09-01"}])
    assert "no further event is provided for" in notices(book.run())
    book.set(sources={"premiums": None})
    assert "admin_expense_ratio" in book.refusal()
