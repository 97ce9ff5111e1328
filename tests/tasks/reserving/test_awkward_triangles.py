"""Kinds of fault that users have reported in other reserving tools. Each value is worked by hand."""

import polars as pl
import pytest

from support import B_CLAIMS, CLAIMS_HEADER, B, F, notices


def factors(version):
    return version.table("development_factors")["factor"].to_list()


def reserves(version):
    return version.table("ultimates")["reserve"].to_list()


def cells(version, measure="paid"):
    rows = version.table("triangles").filter(measure=measure).group_by("origin", maintain_order=True).agg("value")
    return dict(rows.iter_rows())


@pytest.mark.parametrize(
    ("rows", "reserve"),
    [(B, 80), (F, 154.957), ("100 150 165 / 0 50 / 100", 125), ("100 150 165", 0), (F.rpartition("/")[0], 44.834)],
    ids=["B", "F", "a zero is a value", "one origin", "a book in run-off"],
)
def test_the_reserve(book, rows, reserve):
    assert book.triangle(rows).run().table("ultimates")["reserve"].sum() == pytest.approx(reserve, abs=5e-4)


def test_an_origin_without_claims_is_a_row_of_zeros(book):
    version = book.claims("".join(row for row in B_CLAIMS.splitlines(True) if ",2024-04-16" not in row)).run()
    assert cells(version)["2024"] == [0, 0]
    assert reserves(version) == pytest.approx([0, 0, 65])


def test_unknown_early_history_is_neither_zero_nor_one_years_payment(book):
    version = book.triangle("_ 150 165 / 100 150 / 100").run()
    assert factors(version) == pytest.approx([1.5, 1.1])
    assert version.table("triangles").filter(origin="2023")["development"].to_list() == [1, 2]
    assert "counts as unknown" in notices(version)


@pytest.mark.parametrize(
    ("rows", "cell"),
    [
        ("100 150 165 / 100 _ / 100", "line 3: .* origin 2024, development 1"),
        ("100 150 _ / 100 150 / 100", "line 2: .* origin 2023, development 2"),
        ("100 150 165 / 100 150 / _", "line 4: .* origin 2025, development 0"),
    ],
)
def test_a_hole_on_the_last_diagonal_is_refused(book, rows, cell):
    with pytest.raises(Exception, match=f"paid.csv, {cell}"):
        book.triangle(rows).run()


def test_last_years_triangle_is_refused(book):
    assert "on the last diagonal" in book.triangle(B, first_origin=2022).refusal()


@pytest.mark.parametrize("rows", ["0 50 60 / 0 40 / 10", "0.3 50 60 70 / -0.1 40 45 / -0.2 30 / 10"])
def test_a_column_that_sums_to_zero_is_refused_until_its_factor_is_set(book, rows):
    assert "factors = [{ development = 0" in book.triangle(rows).refusal()
    version = book.motor(factors=[{"development": 0, "factor": 4, "reason": "Market"}]).run()
    assert version.table("development_factors").row(0)[3:] == (4, None, "Market")


def test_a_factor_set_beyond_the_triangle_is_refused(book):
    assert (
        "development 2" in book.triangle().motor(factors=[{"development": 2, "factor": 1.1, "reason": "x"}]).refusal()
    )


def test_a_young_segment_gets_a_notice_until_it_has_a_tail(book):
    version = book.triangle("10 20 / 10").run()
    assert reserves(version) == [0, 10]
    assert "unfinished" in notices(version)
    assert "unfinished" not in notices(book.motor(tail=1.0).run())


def test_a_quiet_last_month_does_not_move_the_valuation_date(book):
    rows = "motor,2025-02-10,2025-03-01,100\nmotor,2025-02-10,2025-12-10,20\nmotor,2025-02-10,2026-04-01,60\n"
    book.claims(CLAIMS_HEADER + rows + "motor,2026-03-10,2026-11-15,100\n").set(valuation={"date": "2026-12-31"})
    version = book.run()
    assert cells(version) == {"2025": [120, 180], "2026": [100]}
    assert reserves(version) == [0, 50]


@pytest.mark.parametrize("value", [150, 151])
def test_a_cumulative_cell_given_twice_is_refused(book, value):
    rows = (
        f"segment,origin,development,paid\nmotor,2024,0,100\nmotor,2024,1,150\nmotor,2025,0,100\nmotor,2024,1,{value}\n"
    )
    message = book.source("triangles", rows).refusal()
    assert 'triangles.csv, line 5, column "paid": the cell of origin 2024, development 1 is given twice' in message


def test_an_origin_given_twice_in_a_wide_triangle_is_refused(book):
    assert "given twice" in book.triangle("origin,0,1\n2024,100,150\n2025,100,\n2025,100,\n").refusal()


@pytest.mark.parametrize("labels", ["0,1,2", "1,2,3", "12,24,36", "DY1,DY2,DY3", "12 months,24 months,36 months"])
def test_the_lowest_development_label_is_the_first_period(book, labels):
    assert book.triangle(f"AY,{labels}\n2023,100,150,165\n2024,100,150\n2025,100\n").run().table("ultimates")[
        "reserve"
    ].sum() == pytest.approx(80)


def test_an_incremental_triangle_is_accumulated_but_not_across_an_empty_cell(book):
    assert book.triangle("100 50 15 / 100 50 / 100", cumulative=False).run().table("ultimates")[
        "reserve"
    ].sum() == pytest.approx(80)
    assert "follows an empty cell" in book.triangle("100 _ 15 / 100 50 / 100").refusal()


def test_increments_given_as_cumulative_are_refused(book):
    assert "cumulative = false" in book.triangle("100 50 15 / 100 50 / 100").refusal()


def test_cells_and_movements_after_the_valuation_date_are_left_out_with_a_notice(book):
    version = book.triangle("100 150 165 / 100 150 900 / 100 900 900").run()
    assert sum(reserves(version)) == pytest.approx(80)
    assert "Left out 3 cells" in notices(version)
    version = book.motor(paid_triangle=None).claims(B_CLAIMS + "motor,2025-05-17,2026-01-01,999\n").run()
    assert sum(reserves(version)) == pytest.approx(80)
    assert "Left out 1 movement of claims after the valuation date, with 999.00" in notices(version)


def test_identical_movements_are_all_kept(book):
    assert book.claims(B_CLAIMS + "motor,2025-05-17,2025-12-29,100\n").run().table("ultimates")[
        "reserve"
    ].sum() == pytest.approx(15 + 130)


def test_years_and_quarters_follow_the_financial_year(book):
    rows = "motor,2024-01-31,2024-01-31,1\nmotor,2024-02-01,2024-04-30,10\nmotor,2024-02-01,2024-05-01,100\n"
    book.claims(CLAIMS_HEADER + rows).set(valuation={"date": "2025-01-31", "year_end_month": 1})
    assert cells(book.run()) == {"2024": [1, 1], "2025": [110]}
    quarterly = cells(book.motor(grain="quarter").run())
    assert list(quarterly) == ["2024Q1", "2024Q2", "2024Q3", "2024Q4", "2025Q1"]
    assert quarterly["2024Q2"] == [10, 110, 110, 110]


def test_case_reserves_on_older_origins_are_added_as_they_stand_and_paid_next(book):
    rows = B_CLAIMS.replace("\n", ",0\n").replace("paid,0", "paid,case_change") + "motor,2022-05-01,2022-06-01,30,12\n"
    version = book.claims(rows).motor(origins=3, tail=1.1, tail_years=5).run()
    assert version.table("ultimates").select("origin", "paid", "reserve").row(0) == ("2022", 30, 12)
    # In the first year: 12, a fifth of the tail of 16.5, and the next payments of 15 and 50.
    assert version.table("cash_flows")["undiscounted"][0] == pytest.approx(12 + 3.3 + 15 + 50)
    assert "nothing else" in notices(version)


def test_incurred_is_paid_plus_case_reserves(book):
    rows = "motor,2024-05-01,2024-06-01,10,40\nmotor,2024-05-01,2025-06-01,25,-30\n"
    version = book.claims(CLAIMS_HEADER.replace("paid", "paid,case_change") + rows).run()
    assert cells(version, "incurred") == {"2024": [50, 45], "2025": [0]}


def test_negative_development_keeps_its_negative_flows_even_where_the_reserve_is_nil(book):
    version = book.triangle("100 120 100 / 100 120 / 100").run()
    assert reserves(version) == pytest.approx([0, -20, 0])
    assert version.table("cash_flows")["undiscounted"].to_list() == pytest.approx([-20 + 20, -20])


def test_a_triangle_narrower_than_it_is_long_pays_the_old_origins_tail_next(book):
    version = book.triangle("100 150 / 100 150 / 100 150 / 100", first_origin=2022).motor(tail=1.1).run()
    assert version.table("cash_flows")["undiscounted"].to_list() == pytest.approx([3 * 15 + 50, 15])
    assert version.table("ultimates").select(pl.col("age").max()).item() == 3
