"""Triangles as actuaries keep them. B's reserve is 80, and every other expected value is worked by hand."""

import polars as pl
import pytest

from support import B, notices, walk, wide, workbook

LONG = {"constants": {"segment": "motor"}}
# Each year pays 10, 20, 30, 40 in its own quarters, 20, 15, 10, 5 in the next year's, and 6, 4, 3, 2 in the third's.
QUARTERS = [10, 30, 60, 100, 120, 135, 145, 150, 156, 160, 163, 165]


def by_quarter(labels, last=12, years=3):
    """The oldest origin has `last` quarters, and the newest is 2025."""
    rows = [[2026 - years + row, *[*QUARTERS, 165, 165, 165, 165][: last - 4 * row]] for row in range(years)]
    return "".join(",".join(map(str, row)) + "\n" for row in [["origin", *list(labels)[:last]], *rows])


def long(cells, header="origin,development,paid"):
    return header + "\n" + "".join(",".join(map(str, cell)) + "\n" for cell in cells)


# Origins that are longer than the development periods


@pytest.mark.parametrize("labels", [range(3, 37, 3), range(1, 13), range(12), [f"Q{n}" for n in range(1, 13)]], ids=str)
def test_at_a_year_end_the_yearly_columns_are_used(book, labels):
    version = book.triangle(by_quarter(labels)).run()
    assert version.table("ultimates")["reserve"].to_list() == pytest.approx([0, 15, 65])
    assert "3 yearly origins, 2023 to 2025, at ages of 3 to 36 months in steps of 3" in notices(version)
    assert walk(version, "motor.paid_triangle")["valued"] == (24, 415)


def test_within_a_year_the_part_year_is_measured_on_the_earlier_years(book):
    """By June, 2025 has paid 30 on the half of its 165 that has happened."""
    version = book.triangle(by_quarter(range(1, 17), last=14, years=4)).run(valuation__date="2025-06-30")
    assert version.table("ultimates")["reserve"].to_list() == pytest.approx([0, 5, 30, 82.5 - 30])
    assert "interpolated" not in notices(version)
    assert "Its later accidents would cost 82.50, and are no part of the claims provision" in notices(version)
    assert book.motor(seasonality=[0.8, 0.2]).table("ultimates", valuation__date="2025-06-30")["reserve"][
        -1
    ] == pytest.approx(132 - 30)


def test_the_cells_after_a_date_within_the_year_are_left_out(book):
    version = book.triangle(by_quarter(range(1, 13))).run(valuation__date="2025-06-30")
    assert version.table("ultimates")["paid"].to_list() == [160, 135, 30]
    assert walk(version, "motor.paid_triangle")["after_valuation_date"] == (-6, -90)


def test_quarters_that_the_rows_cannot_show_ask_for_their_length(book):
    book.triangle("origin,1,2,3,4\n2025,10,30,60,100\n")
    assert "development_months = 3 if they are quarterly" in book.refusal()
    assert (
        book.triangle("origin,1,2,3,4\n2025,10,30,60,100\n", development_months=3).table("ultimates")["paid"].item()
        == 100
    )


SHORT_TAIL = [10, 20, 30, 30, 15, 5]  # so 2025 has 15 + 5 to come


def short_tail(lengths, width=12):
    rows = [[2023 + row, *[*SHORT_TAIL, *[0] * 6][:length]] for row, length in enumerate(lengths)]
    return long(rows, ",".join(map(str, ["origin", *range(1, width + 1)])))


def test_nil_increments_at_the_end_of_a_row_count_for_its_length(book):
    assert book.triangle(short_tail([12, 8, 4]), cumulative=False).reserve() == pytest.approx(20)


def test_a_short_tail_that_is_cut_off_asks_for_the_step(book):
    assert "development_months = 3 if" in book.triangle(short_tail([6, 6, 4], 6), cumulative=False).refusal()
    assert book.motor(paid_triangle={"development_months": 3}).reserve() == pytest.approx(20)


def test_segments_with_different_steps_are_not_read_with_one(book):
    quarters = [("motor", 2023 + row, column + 1, 10) for row in range(3) for column in range(12 - 4 * row)]
    years = [("fire", 2023 + row, column + 1, 10) for row in range(3) for column in range(3 - row)]
    content = long(quarters + years, "segment,origin,development,paid")
    book.source("triangles", content, cumulative=False).set(segments={"fire": {"line": 7}})
    assert book.reserve() == pytest.approx(3 * 40 + 3 * 10)
    assert 'those of "fire" seem not to be' in book.set(sources={"triangles": {"absent_is_nil": True}}).refusal()


@pytest.mark.parametrize("keys", [{}, {"absent_is_nil": True}, {"development_months": 12}], ids=str)
def test_half_yearly_origins_may_have_a_column_for_each_year_end(book, keys):
    """The years are those of B."""
    rows = [
        ["2023H1", 60, 20, 5],
        ["2023H2", 40, 30, 10],
        ["2024H1", 60, 20],
        ["2024H2", 40, 30],
        ["2025H1", 60],
        ["2025H2", 40],
    ]
    assert book.triangle(long(rows, "origin,0,1,2"), cumulative=False, **keys).reserve() == pytest.approx(80)


def test_ages_that_grow_further_apart_still_measure_the_part_year(book):
    rows = "2022,10,30,60,100,135,150,160,165,165\n2023,10,30,60,100,135,150,160\n2024,10,30,60,100,135\n2025,10,30\n"
    book.triangle("origin,3,6,9,12,18,24,30,36,42\n" + rows).set(valuation={"date": "2025-06-30"})
    assert book.reserves() == pytest.approx([0, 5, 30, 52.5])


def test_a_diagonal_that_later_ones_follow_is_not_taken_at_an_earlier_date(book):
    book.triangle(by_quarter(range(3, 37, 3)))
    assert "Set valuation.date to 2025-03-31 or 2025-06-30" in book.set(valuation={"date": "2025-04-30"}).refusal()
    assert "its cells for 2025-12-31 are taken to hold nothing after" in notices(book.run(valuation__date="2025-11-30"))


def test_the_advice_on_the_grain_leads_to_the_figure(book):
    assert 'Set grain = "year"' in book.triangle(by_quarter(range(3, 37, 3))).motor(grain="quarter").refusal()
    assert book.motor(grain="year").reserve() == pytest.approx(80)


HALVES = "origin,6,12,18,24\n2024H1,10,40,60,70\n2024H2,20,50,80,\n2025H1,10,30,,\n2025H2,30,,,\n"


def test_shorter_origins_are_added_up(book):
    """2024 goes from 40 + 20 to 70 + 80, and 2025 has 30 + 30."""
    assert book.triangle(HALVES).reserves() == pytest.approx([0, 90])
    assert "no row for origin 2024H2" in book.triangle(HALVES.replace("2024H2,20,50,80,\n", "")).refusal()


def test_rows_that_have_passed_the_last_column_keep_their_amounts_in_the_sum(book):
    narrow = "origin,6,12\n2024H1,10,40\n2024H2,20,50\n2025H1,10,30\n2025H2,30,\n"
    assert book.triangle(narrow).table("triangles")["value"].to_list() == [60, 90, 60]


def test_claims_take_over_only_at_the_end_of_a_period(book):
    book.claims(
        "segment,accident_date,transaction_date,paid\nmotor,2025-03-01,2025-04-01,100\n", history_from="2025-01-01"
    )
    assert "ends within a period" in book.triangle("origin,6,12,18\n2023,30,100,135\n2024,30,,\n").refusal()


# Diagonals at the valuation date's point of the year

MID_YEAR = "2023,20,80,100\n2024,20,80,\n2025,20,,\n"


@pytest.mark.parametrize(("header", "keys"), [("origin,6,18,30\n", {}), ("origin,1,2,3\n", {"diagonal_month": 6})])
def test_diagonals_at_mid_year_give_their_own_factors(book, header, keys):
    """A whole year comes to 100, and half of 2025's claims have happened."""
    version = book.triangle(header + MID_YEAR, **keys).set(valuation={"date": "2025-06-30"}).run()
    assert version.table("ultimates")["reserve"].to_list() == pytest.approx([0, 20, 30])
    assert "With them, the whole segment's reserve would be 100.00" in notices(version)
    assert book.motor(seasonality=[1, 0]).reserve() == pytest.approx(100)


def test_new_claims_are_paid_by_whole_years_though_the_diagonals_are_at_mid_year(book):
    """What is unpaid falls from 80% to 20% over a year, so it is 40% at the first year's end."""
    book.triangle("origin,6,18,30\n" + MID_YEAR).set(valuation={"date": "2025-06-30"})
    assert book.run().table("cash_flow_pattern")["share"].to_list()[:3] == pytest.approx([0.6, 0.3, 0.1])


def test_numbered_diagonals_are_taken_at_year_ends_with_a_notice_that_names_the_key(book):
    book.triangle("origin,1,2,3\n" + MID_YEAR).set(valuation={"date": "2025-06-30"})
    assert "the earlier diagonals at year ends" in notices(book.run())
    assert "set diagonal_month = 6" in notices(book.run())
    confirmed = book.run(segments__motor__paid_triangle__diagonal_month=12)
    assert "diagonal_month" not in notices(confirmed)
    assert confirmed.table("ultimates")["reserve"].sum() == pytest.approx(book.reserve())


def test_a_diagonal_month_against_the_ages_is_refused(book):
    book.triangle("origin,6,18,30\n" + MID_YEAR, diagonal_month=12).set(valuation={"date": "2025-06-30"})
    assert "diagonal_month: the labels of paid.csv show" in book.refusal()


def test_a_notice_gives_the_ages_of_what_is_set_by_hand(book):
    book.triangle("origin,6,18,30\n" + MID_YEAR).set(valuation={"date": "2025-06-30"})
    assert "chosen for the periods' ends" not in notices(book.motor(tail=1).run())
    assert "from 6 to 18 months, and the tail from 30 months" in notices(book.motor(tail=1.1).run())


def test_what_needs_year_ends_refuses_diagonals_at_mid_year(book):
    book.triangle("origin,6,18,30\n" + MID_YEAR).set(valuation={"date": "2025-06-30"})
    assert "it needs diagonals at the periods' ends" in book.motor(tail="mcclenahan").refusal()
    book.motor(tail=None).write("incurred.csv", "origin,1,2,3\n" + MID_YEAR).motor(incurred_triangle="incurred.csv")
    assert "the same diagonal_month" in book.refusal()


# Several triangles on one sheet

PAID = [["Year", 1, 2, 3], [2023, 100, 150, 165], [2024, 100, 150], [2025, 100]]
OUTSTANDING = [["Year", 1, 2, 3], [2023, 100, 30, 15], [2024, 100, 30], [2025, 100]]
STACKED = [["Paid"], *PAID, [], ["Outstanding"], *OUTSTANDING]


def on_sheet(book, rows, **keys):
    return book.write("t.xlsx", workbook({"Data": rows})).motor(paid_triangle={"path": "t.xlsx", **keys})


def test_several_triangles_are_listed_with_their_titles_and_ranges(book):
    message = on_sheet(book, [[None, *row] for row in STACKED]).refusal()
    assert '"Paid": sheet = "Data", range = "B2:E5"' in message
    assert '"Outstanding": sheet = "Data", range = "B8:E11"' in message
    assert book.motor(paid_triangle={"range": "$B$2:$E$5"}).reserve() == pytest.approx(80)
    book.motor(case_reserve_triangle={"path": "t.xlsx", "range": "b8:e11"})
    assert set(book.table("triangle_cells").filter(measure="incurred")["line"]) == {9, 10, 11}


@pytest.mark.parametrize("stale", ["A2:D4", "A2:C5"])
def test_a_range_that_cuts_its_triangle_is_refused(book, stale):
    assert 'Set range = "A2:D5"' in on_sheet(book, STACKED, range=stale).refusal()


def test_factors_below_a_triangle_lead_to_its_range(book):
    assert 'set range = "A1:D4"' in on_sheet(book, [*PAID, ["Factor", 1.5, 1.1]]).refusal()


def test_wide_triangles_that_are_given_as_a_long_file_are_pointed_out(book):
    message = book.source("triangles", workbook({"Data": STACKED}), name="t.xlsx", **LONG).refusal()
    assert "paid_triangle" in message
    assert 'range = "A2:D5"' in message


def test_any_source_takes_a_range(book):
    rows = "note,segment,origin,earned_premium\nx,motor,2024,200\nx,motor,2025,210\nx,motor,2025,999\n"
    version = book.triangle().source("premiums", "Premiums\n" + rows, range="B2:D4").run()
    assert version.table("premiums")["earned_premium"].to_list() == [200, 210]
    assert "line 5, just below the range B2:D4" in notices(version)
    assert "is a separator not in quotes" in book.write("premiums.csv", "P\n" + rows.replace("210", "1,210")).refusal()


# Labels and layouts

S19 = [
    ["S.19.01.21"],
    ["Gross Claims Paid (non-cumulative)"],
    ["Year", None, 0, 1, 2, "3 & +", None, None, "In Current year", "Sum of years (cumulative)"],
    [None, None, "C0010", "C0020", "C0030", "C0110", None, None, "C0170", "C0180"],
    ["Prior", "R0100", None, None, None, 7, None, "R0100", 7, 7],
    ["N-2", "R0230", 100, 50, 15, None, None, "R0230", 15, 165],
    ["N-1", "R0240", 100, 50, None, None, None, "R0240", 50, 150],
    ["N", "R0250", 100, None, None, None, None, "R0250", 100, 100],
    [None, None, None, None, None, None, "Total", "R0260", 172, 422],
]


def test_the_supervisor_s_layout(book):
    version = on_sheet(book, S19, cumulative=False).run()
    assert version.table("ultimates").select("origin", "paid").rows() == [("2023", 165), ("2024", 150), ("2025", 100)]
    assert 'line 5: the row "Prior" is no origin' in notices(version)
    assert "N is taken as 2025" in notices(version)
    assert "last diagonal is read as that of 2024-12-31" in on_sheet(book, S19, as_at="2024-12-31").refusal()


def test_n_keeps_its_year_when_the_opening_date_is_valued_again(book):
    book.triangle("Year,0,1\nN-1,100,150\nN,100,\n").run(valuation__date="2024-12-31")
    version = book.triangle("Year,0,1,2\nN-2,100,150,165\nN-1,100,150,\nN,120,,\n").run(valuation__opening_version=1)
    assert version.table("analysis_of_change").filter(step="corrections")["amount"].sum() == pytest.approx(0)
    assert "can't be valued" not in notices(version)


@pytest.mark.parametrize("header", ["4,8,12", "0,4,8"])
def test_every_fourth_quarter_asks_for_the_length_of_a_period(book, header):
    assert "development_months = 3" in book.triangle(wide(B).replace("0,1,2", header, 1)).refusal()
    assert book.motor(paid_triangle={"development_months": 3}).reserve() == pytest.approx(80)


def test_a_span_of_months_may_be_counted_from_nil(book):
    assert book.triangle(wide(B).replace("0,1,2", "0-11,12-23,24-35", 1)).reserve() == pytest.approx(80)


def test_a_split_year_needs_the_year_end_and_names_the_later_year(book):
    book.triangle("origin,0,1,2\n2010/11,100,150,165\n2011/12,100,150,\n2012/13,100,,\n").set(
        valuation={"date": "2013-06-30"}
    )
    assert "Set valuation.year_end_month" in book.refusal()
    book.source("premiums", "segment,origin,earned_premium\nmotor,2011/12,200\nmotor,2012/13,210\n")
    ultimates = book.table("ultimates", valuation__year_end_month=6)
    assert ultimates.select("origin", "earned_premium").rows() == [("2011", None), ("2012", 200), ("2013", 210)]


@pytest.mark.parametrize("origins", [("2024-08-01", "2024-11-01", "2025-02-01"), ("2024Q4", "2025Q1", "2025Q2")])
def test_quarters_that_do_not_follow_the_calendar_are_told_the_key(book, origins):
    ends = ["2024-10-31", "2025-01-31", "2025-04-30"]
    cells = [
        (origins[row], ends[row + age], paid) for row in range(3) for age, paid in enumerate([100, 150, 165][: 3 - row])
    ]
    book.source("triangles", long(cells), **LONG).motor(grain="quarter").set(valuation={"date": "2025-04-30"})
    assert "year_end_month = 4" in book.refusal()
    assert book.set(valuation={"year_end_month": 4}).reserve() == pytest.approx(80)


def test_an_error_counts_only_up_to_the_valuation_date(book):
    assert book.triangle(
        "origin,0,1,2\n2023,100,150,165\n2024,100,150,#N/A\n2025,100,#N/A,#DIV/0!\n"
    ).reserve() == pytest.approx(80)
    message = book.triangle("origin,0,1,2\n2023,100,#N/A,165\n2024,100,150,#N/A\n2025,100,,\n").refusal()
    assert 'line 2, column "1": the cell of origin 2023, development 1 holds an error' in message
    assert "line 3" not in message


def test_a_segment_without_a_row_on_the_last_diagonal_is_nil_there(book):
    """The other segment shows that the file runs to 2025."""
    cells = [("motor", 2023, 1, 100), ("motor", 2023, 2, 50), ("motor", 2024, 1, 100), ("fire", 2025, 1, 7)]
    book.source("triangles", long(cells, "segment,origin,development,paid"), cumulative=False, absent_is_nil=True)
    cells = book.set(segments={"fire": {"line": 7}}).table("triangles")
    assert cells.filter(segment="motor")["value"].to_list() == [100, 150, 150, 100, 100, 0]
    assert "last diagonal is read as that of 2025-12-31" in book.set(valuation={"date": "2026-12-31"}).refusal()


def test_absent_is_nil_needs_increments(book):
    assert "Set cumulative = false too" in book.triangle(absent_is_nil=True).refusal()


# Outstanding claims. Paid and outstanding make incurred claims of 200, 180, 180, so the reserves are 15, 30 and 80.

RESERVES = "100 30 15 / 100 30 / 100"
INCURRED = "200 180 180 / 200 180 / 200"


def with_triangle(book, key, rows, **keys):
    return book.write(f"{key}.csv", wide(rows)).motor(**{key: {"path": f"{key}.csv", **keys}})


def test_a_triangle_of_case_reserves_gives_the_incurred_claims(book):
    with_triangle(book.triangle(), "case_reserve_triangle", RESERVES).motor(measure="incurred")
    assert book.reserves() == pytest.approx([15, 30, 80])


def test_case_reserves_and_incurred_claims_give_the_payments(book):
    version = with_triangle(book.incurred(INCURRED), "case_reserve_triangle", RESERVES).run()
    assert version.table("ultimates")["reserve"].sum() == pytest.approx(80)
    assert walk(version, "motor.case_reserve_triangle")["valued"] == (6, 415)


CELLS = [
    (2023, 0, 100, 100),
    (2023, 1, 50, 30),
    (2023, 2, 15, 15),
    (2024, 0, 100, 100),
    (2024, 1, 50, 30),
    (2025, 0, 100, 100),
]


def test_a_case_reserve_beside_increments_is_a_balance(book):
    book.source("triangles", long(CELLS, "origin,development,paid,case_reserve"), cumulative=False, **LONG)
    assert book.motor(measure="incurred").reserves() == pytest.approx([15, 30, 80])


def test_a_column_that_looks_like_a_measure_gets_a_notice(book):
    book.source("triangles", long(CELLS, "origin,development,paid,Outstanding"), cumulative=False, **LONG)
    assert 'the column "Outstanding" is not read. If it is case_reserve' in notices(book.run())


def test_empty_case_reserves_are_unknown_until_they_are_said_to_be_nil(book):
    with_triangle(book.triangle(), "case_reserve_triangle", "100 30 _ / 100 30 / 100")
    assert "1 cell of origin 2023 had no case reserve" in notices(book.run())
    assert book.motor(case_reserve_triangle={"absent_is_nil": True}, measure="incurred").reserves() == pytest.approx(
        [0, 15, 65]
    )


def test_outstanding_claims_that_are_called_incurred_are_refused(book):
    message = book.triangle().incurred("90 30 15 / 90 30 / 120").refusal()
    assert "below the paid one in 5 of 6 cells" in message
    assert "case_reserve_triangle" in message
    book.set(confirmed=[{"finding": "incurred_below_paid", "segment": "motor", "reason": "Subrogation"}])
    assert "This is confirmed" in notices(book.run())


def test_incurred_claims_a_little_below_the_paid_ones_get_only_a_notice(book):
    assert "below the paid one in 6 of 6" in notices(book.triangle(B).incurred("99 148 164 / 99 148 / 99").run())


def test_an_incurred_triangle_alone_gives_its_ibnr_and_then_a_provision(book):
    ultimates = book.incurred(B).table("ultimates")
    assert ultimates["ibnr"].to_list() == pytest.approx([0, 15, 65])
    assert ultimates.select(pl.col("paid", "reserve").null_count()).row(0) == (3, 3)
    assert "an IBNR of 80.00" in book.refusal()

    book.write("paid.csv", "origin,paid\n2023,160\n2024,120\n2025,40\n").motor(paid_to_date="paid.csv")
    assert 'Give the payments a pattern, and set measure = "incurred"' in book.refusal()
    version = book.motor(measure="incurred", pattern=[0.4, 0.8, 0.95, 1]).run()
    assert version.table("ultimates")["reserve"].to_list() == pytest.approx([5, 45, 125])
    assert version.table("cash_flows")["undiscounted"].sum() == pytest.approx(175)


def test_paid_to_date_joins_an_incurred_triangle_that_the_oldest_origin_has_passed(book):
    book.write("incurred.csv", "origin,0,1\n2023,100,150\n2024,100,150\n2025,100,\n")
    book.write("paid.csv", "origin,paid\n2023,145\n2024,120\n2025,40\n")
    book.motor(incurred_triangle="incurred.csv", paid_to_date="paid.csv", measure="incurred", pattern=[0.4, 0.8, 1])
    assert book.reserves() == pytest.approx([5, 30, 110])


def test_an_origin_that_only_the_incurred_triangle_has_is_refused(book):
    book.incurred(B).write("paid.csv", "origin,paid\n2023,160\n2024,120\n").motor(paid_to_date="paid.csv")
    assert "claims for origin 2025, but no paid amount" in book.refusal()


def test_an_origin_that_has_only_a_case_reserve_is_refused_unless_it_is_too_old(book):
    with_triangle(book.triangle("100 150 / 100"), "case_reserve_triangle", RESERVES)
    assert "claims for origin 2023, but no paid amount" in book.refusal()
    assert book.motor(origins=2).reserve() == pytest.approx(50)


def test_an_incurred_triangle_that_is_not_projected_beside_paid_to_date_gets_a_notice(book):
    book.incurred(B).write("paid.csv", "origin,paid\n2023,160\n2024,120\n2025,40\n")
    book.motor(paid_to_date="paid.csv", pattern=[0.4, 0.8, 1])
    assert "incurred triangle has no effect" in notices(book.run())
    assert "incurred triangle has no effect" not in notices(book.motor(measure="incurred").run())


# Rows without labels


@pytest.mark.parametrize("header", ["", "12,24,36\n"])
@pytest.mark.parametrize("rows", ["100,150,165\n\n100,150,\n100,,\n", "100,150,165\n100,150,\n,,\n100,,\n"])
def test_an_empty_row_does_not_end_a_triangle_without_labels(book, header, rows):
    assert book.triangle(header + rows).motor(paid_triangle={"first_origin": 2023}).reserve() == pytest.approx(80)


def test_figures_below_a_triangle_without_labels_are_refused_until_the_range_leaves_them_out(book):
    book.triangle("100,150,165\n100,150,\n100,,\n300,300,all years\n").motor(paid_triangle={"first_origin": 2023})
    assert "line 4: figures stand below the triangle in A1:C3" in book.refusal()
    assert book.motor(paid_triangle={"range": "A1:C3"}).reserve() == pytest.approx(80)


def test_zeros_that_only_fill_the_rectangle_are_no_last_diagonal(book):
    book.triangle("100,150,165\n100,150,0\n100,0,0\n").motor(paid_triangle={"first_origin": 2022})
    assert "falls to 0 by 2025" in book.refusal()
    assert book.motor(paid_triangle={"first_origin": 2023}).reserve() == pytest.approx(80)


def test_last_years_range_of_a_matrix_is_refused(book):
    book.triangle("100,150,165\n100,150,\n100,,\n", range="A1:B2").motor(paid_triangle={"first_origin": 2023})
    assert 'Set range = "A1:C3"' in book.refusal()


def test_a_matrix_with_its_newest_origin_first_is_refused(book):
    book.triangle("100,,\n100,50,\n100,50,15\n", cumulative=False, absent_is_nil=True)
    assert "its newest origin seems to come first" in book.motor(paid_triangle={"first_origin": 2023}).refusal()


FROM_N = "Year,0,1,2,3\nN-3,,,,\nN-2,100,150,165,\nN-1,100,150,,\nN,100,,,\n"


def test_a_template_may_have_empty_rows_before_the_book_began(book):
    assert book.triangle(FROM_N).reserves() == pytest.approx([0, 15, 65])


def test_a_row_that_is_mislabelled_below_n_1_is_not_lost(book):
    assert "line 5: figures stand below" in book.triangle(FROM_N.replace("N,", "N (current),")).refusal()


def test_within_a_year_n_needs_its_date(book):
    assert "Set as_at" in book.triangle(FROM_N).set(valuation={"date": "2026-03-31"}).refusal()


# What release 0.1.0 read


@pytest.mark.parametrize(
    ("labels", "day", "grain"),
    [
        (["2023-07-01", "2024-07-01", "2025-07-01"], "2025-06-30", "year"),
        (["2023-06-30", "2024-06-30", "2025-06-30"], "2025-09-30", "year"),
        (["2025-05", "2025-08", "2025-11"], "2025-12-31", "quarter"),
    ],
)
def test_origins_may_be_dated_by_their_middle(book, labels, day, grain):
    rows = [[label, *row] for label, row in zip(labels, [[100, 150, 165], [100, 150], [100]], strict=True)]
    book.triangle(long(rows, "origin,0,1,2")).motor(grain=grain).set(valuation={"date": day})
    origins = ["2023", "2024", "2025"] if grain == "year" else ["2025Q2", "2025Q3", "2025Q4"]
    assert book.table("ultimates").select("origin", "paid").rows() == list(zip(origins, [165, 150, 100], strict=True))


def test_another_sheet_of_figures_is_no_second_triangle(book):
    sheets = {"Paid": PAID, "Premium": [[2023, 2024, 2025], [300, 320, 340], [10, 20, 30]]}
    assert book.write("t.xlsx", workbook(sheets)).motor(paid_triangle="t.xlsx").reserve() == pytest.approx(80)
