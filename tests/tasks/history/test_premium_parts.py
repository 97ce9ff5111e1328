"""Premiums of periods that are shorter than the origin."""

import pytest

from support import notices

HEADER = "segment,origin,earned_premium\n"
QUARTERS = {
    "first days": ["2025-01-01", "2025-04-01", "2025-07-01", "2025-10-01"],
    "last days": ["31.03.2025", "30.06.2025", "30.09.2025", "31.12.2025"],
    "names": ["2025Q1", "Q2 2025", "2025Q3", "2025Q4"],
    "last months": ["2025-03", "2025-06", "2025-09", "2025-12"],
}


def with_rows(book, labels, amount=300):
    return book.triangle().source("premiums", HEADER + "".join(f"motor,{label},{amount}\n" for label in labels))


def earned(book, **changes):
    return dict(book.table("premiums", **changes).select("origin", "earned_premium").rows())


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        *((labels, 4 * 300) for labels in QUARTERS.values()),
        ([f"2025-{month:02}" for month in range(1, 13)], 12 * 300),
        (["2025H1", "2025Q3", "2025Q4"], 3 * 300),
    ],
    ids=[*QUARTERS, "months", "mixed"],
)
def test_equal_premiums_of_shorter_periods_add_up(book, labels, expected):
    assert earned(with_rows(book, ["2024", *labels])) == {"2024": 300, "2025": expected}


def test_the_sum_is_shown_in_a_notice(book):
    assert "the 4 rows of 2025 give 1,200.00" in notices(with_rows(book, QUARTERS["names"]).run())


def test_a_premium_that_is_repeated_under_one_label_counts_once(book):
    assert earned(with_rows(book, ["2024", "2024", "AY 2024", *QUARTERS["names"] * 2])) == {"2024": 300, "2025": 1200}


def test_an_origins_only_date_stands_for_all_of_it(book):
    with_rows(book, ["2024-12-31", "2025-12-31"])
    assert earned(book, valuation__date="2025-06-30") == {"2024": 300, "2025": 300}


@pytest.mark.parametrize("labels", QUARTERS.values(), ids=QUARTERS)
def test_quarters_after_the_valuation_date_are_left_out(book, labels):
    assert earned(with_rows(book, labels), valuation__date="2025-06-30") == {"2025": 600}


def test_quarters_add_up_to_the_financial_year(book):
    with_rows(book, ["2024Q3", "2024Q4", "2025Q1", "2025Q2", "2025Q3", "2025Q4"])
    assert earned(book, valuation__year_end_month=6) == {"2025": 1200, "2026": 600}


@pytest.mark.parametrize(
    ("labels", "words"),
    [
        (["2025Q1", "2025Q2", "2025Q4"], "none for 2025-07, 2025-08"),
        (["2025-01-01", "2025-04-01", "2025-07-01"], "none for 2025-10, 2025-11"),
        (["2025-01", "2025-05", "2025-09"], "none for 2025-02"),
        (["2024-10-01", *QUARTERS["first days"]], "none for 2024-01"),
        (["2025", *QUARTERS["names"]], 'already has another premium for "2025Q1"'),
        (["2025-01-01", "2025-01-15"], 'already has another premium for "2025-01-15"'),
    ],
)
def test_periods_that_leave_a_gap_or_overlap_are_refused(book, labels, words):
    assert words in with_rows(book, labels).refusal()


def test_a_year_is_not_split_into_quarters(book):
    with_rows(book, ["2025"]).claims().motor(paid_triangle=None, grain="quarter")
    assert 'Set grain = "year"' in book.refusal()


def test_every_figure_adds_up_and_none_may_be_left_empty_in_one_part(book):
    rows = "segment,origin,earned_premium,written_premium,ceded_premium,exposure\n"
    rows += "motor,2025H1,10,20,3,\nmotor,2025H2,11,22,4,\n"
    [premiums] = book.triangle().source("premiums", rows).table("premiums").to_dicts()
    assert [premiums[name] for name in ("written_premium", "ceded_premium", "exposure")] == [42, 7, None]
    assert "line 3: ceded_premium is empty" in book.edit("premiums.csv", "22,4", "22,").refusal()


def test_four_equal_quarters_give_the_reserve_worked_by_hand(book):
    quarters = [f"{year}-{month:02}-01" for year in range(2022, 2026) for month in (1, 4, 7, 10)]
    with_rows(book, quarters, amount=300).triangle("400 700 820 850 / 450 760 900 / 380 690 / 500")
    book.motor(method="bornhuetter_ferguson", prior_loss_ratio=0.7)
    # The factors are 2150 / 1230, 1720 / 1460 and 850 / 820, so that 3.529%, 18.112% and 53.153% are still to come.
    # Each is a share of 0.7 x 1,200.
    assert book.reserve() == pytest.approx(628.27, abs=0.005)
