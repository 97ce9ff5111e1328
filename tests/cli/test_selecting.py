"""What an actuary sees in selecting: triangles, comparisons, workings and the claims behind a surprise."""

import csv
import io
import re
import zipfile

import fastexcel
import pytest

from support import Book

HEADER = "segment,claim_id,accident_date,report_date,transaction_date,paid,case_change\n"
# Each year has a small claim that is closed at once, and a larger one that is paid in its second and third years.
CLAIMS = HEADER + (
    "Motor,s3,2023-02-01,2023-02-02,2023-03-01,100,0\n"
    "Motor,L3,2023-05-01,2023-05-02,2023-06-01,0,400\n"
    "Motor,L3,2023-05-01,2023-05-02,2024-06-01,100,-100\n"
    "Motor,L3,2023-05-01,2023-05-02,2025-06-01,300,-300\n"
    "Motor,s4,2024-02-01,2024-02-02,2024-03-01,100,0\n"
    "Motor,L4,2024-05-01,2024-05-02,2024-12-01,0,400\n"
    "Motor,L4,2024-05-01,2024-05-02,2025-06-01,200,-200\n"
    "Motor,L4,2024-05-01,2024-05-02,2025-07-01,0,700\n"
    "Motor,s5,2025-02-01,2025-02-02,2025-03-01,100,0\n"
    "Motor,L5,2025-05-01,2025-05-02,2025-12-01,0,400\n"
)


@pytest.fixture(scope="module")
def valued(tmp_path_factory):
    book = Book(tmp_path_factory.mktemp("selecting")).claims(CLAIMS)
    book.source(
        "premiums",
        "segment,origin,earned_premium,exposure\n" + "".join(f"motor,{year},1000,40\n" for year in (2023, 2024, 2025)),
    )
    book.run(valuation__date="2024-12-31")
    weights = {"bornhuetter_ferguson": 0.5, "incurred_chain_ladder": 0.5}
    book.motor(prior_loss_ratio=0.8, selection=[{"origins": [2025], "weights": weights}])
    book.motor(exclude=[{"origin": 2023, "development": 0, "measure": "paid", "reason": "=A backlog"}])
    book.version = book.set(valuation={"opening_version": 1}).run()
    return book


def as_rows(result):
    assert result.status == 0, result
    return {row[0]: row[1:] for row in csv.reader(io.StringIO(result.out))}


def triangle(book, *options):
    return as_rows(book.cli("triangle", "--segment", "MOTOR", "--format", "csv", *options))


def test_a_triangle_is_printed_cumulative_or_incremental(valued):
    assert triangle(valued)["2024"] == ["100.0", "300.0", ""]
    assert triangle(valued, "--view", "incremental", "--measure", "incurred")["2024"] == ["500.0", "700.0", ""]
    assert triangle(valued, "--measure", "case_reserve")["2023"] == ["400.0", "300.0", "0.0"]


def test_the_ratios_have_their_averages_and_the_selection_beneath_and_mark_an_exclusion(valued):
    rows = triangle(valued, "--view", "ratios")
    assert rows["origin"] == ["0", "1", "tail", "left_out"]
    assert (rows["2023"], rows["Opening"]) == (["2.0", "2.5", "", "0"], ["2.0", "", "", ""])
    assert rows["Volume"][:2] == rows["Selected"][:2] == ["3.0", "2.5"]
    printed = valued.cli("triangle", "--segment", "motor", "--view", "ratios").out
    assert re.search(r"2023 +\[2.0000\] +2.5000", printed)
    assert "2023 at 0–1: =A backlog" in printed


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--segment", "moter"], 'Did you mean "motor"?'),
        (["--segment", "motor", "--measure", "payd"], 'Did you mean "paid"?'),
        (["--segment", "motor", "--measure", "closed_count", "--view", "ratios"], "It has incurred, paid"),
        (["--segment", "motor", "--measure", "share_closed", "--view", "incremental"], "has no increments"),
    ],
)
def test_a_triangle_that_is_not_there_is_refused_with_those_that_are(valued, options, words):
    result = valued.cli("triangle", *options)
    assert (result.status, result.out) == (1, "")
    assert words in result.err


def test_the_diagnostics_of_a_cell_are_worked_by_hand(valued):
    cell = (
        valued.version.table("diagnostics")
        .filter(origin="2024", development=1)
        .drop("segment", "origin", "development")
    )
    assert cell.row(0, named=True) == pytest.approx(
        {
            "paid_over_incurred": 300 / 1200,
            "average_case_reserve": 900,
            "average_paid_per_closed": 300,
            "share_closed": 0.5,
            "frequency": 2 / 40,
            "incurred_loss_ratio": 1.2,
            "claims_per_million": 2000,
        }
    )


def test_a_late_recovery_leaves_a_claim_closed_in_the_earlier_years(book):
    cells = book.claims(CLAIMS + "Motor,s3,2023-02-01,2023-02-02,2025-03-01,-10,0\n").table("diagnostics")
    assert cells.filter(origin="2023")["share_closed"].to_list() == [0.5, 0.5, 1]


def test_show_keeps_one_segment_in_whatever_spelling(book):
    book.claims(CLAIMS + CLAIMS.removeprefix(HEADER).replace("Motor,", "it's,x")).set(
        segments={"it's": {"line": 5}}
    ).run()
    for table, rows in (("claims", 10), ("ultimates", 3)):
        for segment in ("motor", "IT'S"):
            assert book.cli("show", table, "--segment", segment, "--format", "csv").out.count("\n") == 1 + rows
    assert "is not by segment" in book.cli("show", "technical_provisions", "--segment", "motor").err


def test_compare_gives_ultimates_and_loss_ratios(valued):
    """Origin 2024 has 300 x 2.5 by the paid chain ladder, and 1,200 by the incurred one."""
    _, ultimates, loss_ratios = re.split("Ultimates|Ultimate loss ratios", valued.cli("compare").out)
    assert re.search(r"2024 +750.00 +1,200.00 +750.00", ultimates)
    assert re.search(r"2024 +75.0 +120.0 +75.0", loss_ratios)


def report_of(book):
    assert book.cli("report", book.folder / "report.html").status == 0
    return (book.folder / "report.html").read_text(encoding="utf-8")


def test_the_statutory_method_is_shown_only_where_it_is_asked_for(book):
    version = book.claims(CLAIMS).run()
    assert "coefficient" in version.table("method_results")["method"]
    assert "coefficient" in book.cli("compare", "--format", "csv").out
    assert "coefficient" not in book.cli("compare").out
    assert "Serbia" not in report_of(book)
    assert "Serbia" in book.cli("compare", "--statutory").out
    book.motor(coefficient={"value": 0.2}).run()
    assert "Serbia" in book.cli("compare").out
    assert "Serbia" in report_of(book)


def test_explain_shows_each_weighted_methods_working_and_the_largest_rows_first(valued):
    tree = valued.cli("explain", "--segment", "motor", "--origin", "2025").out
    by_prior, by_incurred = re.split("By (?:bornhuetter_ferguson, paid|chain_ladder, incurred)", tree)[1:]
    for working in ("Factor 0 to 1: 3.000000", "Share developed: 13.3333%", "1,000.00", "Prior loss ratio: 80.0000%"):
        assert working in by_prior
    assert "Factor 0 to 1: 1.700000" in by_incurred
    assert "Premium" not in by_incurred
    rows = valued.cli("explain", "--segment", "motor", "--origin", "2024", "--format", "csv").out
    assert [row["line"] for row in csv.DictReader(io.StringIO(rows))] == ["9", "7", "8", "6"]


def test_the_largest_movements_are_those_since_the_opening(valued):
    largest = valued.version.table("largest_movements")
    assert largest.filter(measure="incurred").select("claim_id", "origin", "paid", "incurred", "line").rows() == [
        ("L4", "2024", 200, 700, 9),
        ("L5", "2025", 0, 400, 11),
        ("s5", "2025", 100, 100, 10),
    ]
    assert largest.filter(measure="paid")["claim_id"].to_list() == ["L3", "L4", "s5"]
    surprises = valued.version.table("actual_vs_expected")
    assert surprises["actual_incurred"].to_list() == [0, 700]


def test_new_claims_do_not_crowd_the_old_origins_out_of_the_largest_movements(book):
    new_claims = "".join(
        f"Motor,n{number},2025-05-01,2025-05-02,2025-06-01,{1000 + number},0\n" for number in range(12)
    )
    largest = book.claims(CLAIMS + new_claims).table("largest_movements").filter(measure="paid")
    assert largest.select("rank", "claim_id").rows()[9:] == [(10, "n2"), (13, "L3"), (14, "L4")]


def test_a_case_reserve_that_goes_to_an_annuity_is_no_movement(book):
    """Claim L4 rises by 700 in July, and hands its 900 to an annuity in October."""
    book.claims(CLAIMS).source("mortality", "age,qx\n" + "".join(f"{age},0.1\n" for age in range(100)))
    annuitant = "segment,claim_id,birth_date,sex,yearly_amount,set_up_date\npensions,L4,1960-12-31,f,90,2025-10-01\n"
    book.source("annuities", annuitant).set(segments={"pensions": {"line": 34}})
    assert book.table("largest_movements").filter(measure="incurred", claim_id="L4")["incurred"].item() == 700


def test_a_row_without_an_id_is_a_claim_of_its_own(book):
    largest = book.claims().table("largest_movements")
    assert largest.select("measure", "paid", "incurred", "line").rows() == [
        ("paid", 100, None, 7),
        ("paid", 50, None, 6),
        ("paid", 15, None, 4),
    ]


def test_the_report_and_the_workbook_have_the_amounts_and_the_ratios_of_each_weighted_measure(valued):
    titles = ["Paid, cumulative", "Incurred, cumulative", "Ratios of paid claims", "Ratios of incurred claims"]
    assert re.findall("|".join(titles), report_of(valued)) == titles

    file = valued.folder / "export.xlsx"
    assert valued.cli("export", file).status == 0
    rows = (
        fastexcel.read_excel(file)
        .load_sheet("Triangles by segment", header_row=None, dtypes="string")
        .to_polars()
        .rows()
    )
    assert re.findall("|".join(titles), " ".join(row[0] or "" for row in rows)) == titles
    assert ("2024", "100", "300", None) in rows
    assert ("Selected", "3", "2.5", "1") in rows
    assert b"<strike/>" in zipfile.ZipFile(file).read("xl/styles.xml")


def test_the_range_in_the_report_has_its_caveats_and_macks_own_interval(book):
    """Mack's error is 375.2 on 1,540, so his lognormal runs from 1,008 to 2,221."""
    book.triangle("1000 2000 2100 / 1000 2000 2300 / 1000 2300 / 1000", first_origin=2022)
    book.motor(overrides=[{"origin": 2025, "reserve": 5000, "reason": "A ruling"}]).set(
        uncertainty={"simulations": 1000}
    )
    risk = book.run().table("reserve_risk")
    assert risk.select("mack_reserve", "mack_p05", "mack_p95").row(0) == pytest.approx((1540, 1008, 2221), abs=0.5)
    first_page, rest = report_of(book).split("Uncertainty of the undiscounted reserves")
    assert "calibrated on US companies" in first_page
    assert re.search(r"own 5% to 95% is 1,00[78].* to 2,22[01]", first_page)
    assert "The range is wide because the selected reserve is far from what the triangles give." in rest


def test_explain_adds_the_future_inflation_to_a_chain_ladder_at_todays_prices(book):
    """Prices have been flat, so the reserve is 15 at today's prices. It is paid next year, at 10% more."""
    book.triangle().write("index.csv", "period,index\n2023,100\n2024,100\n2025,100\n")
    book.motor(inflation={"path": "index.csv", "future": 0.1}).run()
    tree = book.cli("explain", "--segment", "motor", "--origin", "2024").out
    assert re.search(r"Reserve at today's prices +15.00.*Future inflation +1.50", tree, re.DOTALL)
