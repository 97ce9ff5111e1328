import csv
import re
import zipfile

import polars as pl
import pytest

from bestimate.params.taxonomy import Taxonomy
from support import B_CLAIMS, SHARED, B, cell, full_book, line, needs_shared, notices, shared_case

PAID, PUBLIC = "S.19.01.01.01", "S.19.01.21.01"


def blocking(version):
    return version.table("qrt_checks").filter(status="failed", severity="error").rows()


@needs_shared
@pytest.mark.parametrize(("years", "suffix"), [(0, ""), (2, "_2_10")])
def test_the_worked_case_passes_and_writes_only_cells_that_exist(tmp_path, years, suffix):
    book = shared_case("worked", tmp_path)
    if years:
        for file in book.folder.glob("*.csv"):
            later = re.sub(r"(\d{4})(-\d\d-\d\d)", lambda day: f"{int(day[1]) + 2}{day[2]}", file.read_text())
            file.write_text(later.replace("-02-29", "-02-28"))
        book.set(valuation={"date": "2027-12-31"}, curve={"path": None, "volatility_adjustment": None, "flat": 0.02})
    version = book.set(capital={"scr": 3e6, "absolute_floor": 4e6}).run()
    assert version.table("qrt_checks").filter(status="failed").rows() == []
    assert version.table("qrt_checks").filter(status="passed").height > 400
    exist = pl.read_csv(SHARED / f"qrt/tables/datapoints{suffix}.csv")
    for name in ("qrt_cells", "qrt_texts"):
        assert version.table(name).join(exist, on=["table", "row", "column"], how="anti", nulls_equal=True).is_empty()
    if not years:
        without = book.table("technical_provisions", curve__volatility_adjustment=False)["technical_provisions"].sum()
        assert cell(version, "S.17.01.01.01", "R0490", "C0180") == pytest.approx(without)
        assert without > cell(version, "S.17.01.01.01", "R0320", "C0180")


@needs_shared
@pytest.mark.parametrize(("version", "suffix"), [("2.8.2", ""), ("2.10.0", "_2_10")])
def test_the_compact_taxonomy_gives_back_every_metric_and_dimension(version, suffix):
    taxonomy = Taxonomy(version)
    points = pl.read_csv(SHARED / f"qrt/tables/datapoints{suffix}.csv").filter(
        pl.col("table").is_in(list(taxonomy.layouts))
    )
    assert points.height > 2000
    for table, row, column, metric, _, dimensions in points.rows():
        assert taxonomy.signature(table, row, column) == (metric, sorted(dimensions.split("|")) if dimensions else [])


@needs_shared
def test_groupama_gets_back_its_filed_paid_tables(tmp_path):
    filed = pl.read_csv(SHARED / "qrt/filed/groupama_assicurazioni_2024.csv").filter(
        pl.col("template") == "S.19.01.21", pl.col("column") < "C0200"
    )
    theirs = {(row, column): value for _, row, column, value in filed.rows()}

    def ours(version):
        cells = version.table("qrt_cells").filter(pl.col("table").is_in([PUBLIC, "S.19.01.21.02"]))
        return {(row, column): value for row, column, value in cells.select("row", "column", "value").rows()}

    book = shared_case("groupama", tmp_path)
    # The filer rounded each cell to thousands, so that a sum of them is a few off.
    assert ours(book.run()) == pytest.approx(
        {it: value for it, value in theirs.items() if "R0160" <= it[0] <= "R0250"}, abs=3
    )
    book.source("qrt_history", f"line,origin,year,paid\n4,Prior,2024,{theirs['R0100', 'C0110']}\n")
    assert ours(book.run()) == pytest.approx(theirs, abs=3)


def test_s17_by_hand(book):
    """At a zero rate: 730 of premium, half of it unearned, and 365 still to come, of which 3 for past cover."""
    book = full_book(book.folder).set(curve={"flat": 0.0}).motor(tail=None, line=16, acquisition_expense_ratio=0.2)
    version, unearned = book.run(), 730 * 181 / 365
    rows = {"R0370": 0.6 * unearned, "R0380": 0.13 * unearned + 0.2 * 362, "R0390": 362}
    rows |= {"R0410": 80, "R0420": 4 + 0.2 * 3, "R0430": 3}
    rows |= {"R0170": 0, "R0180": 84 - 0.8 * 3, "R0200": 0.4 * 77, "R0500": 365 - 73 - 0.73 * unearned}
    assert {row: cell(version, "S.17.01.01.01", row, "C0050") for row in rows} == pytest.approx(rows)
    assert cell(version, "S.02.01.01.01", "R0520", "C0010") == pytest.approx(line(version, 16)["technical_provisions"])
    assert [cell(version, "S.18.01.01.01", row, "C0050") for row in ("R0010", "R0020")] == pytest.approx([65, 15])
    assert cell(version, "S.31.01.01.01", None, "C0070") == pytest.approx(0.4 * 77)
    assert cell(version, "S.19.01.01.13", "R0640", "C1210") == pytest.approx(0.6 * 50)


def test_s19_is_by_financial_year_and_covers_origins_outside_the_triangle(book):
    old = (
        "motor,2005-03-01,2005-04-01,9\nmotor,2005-03-01,2024-04-01,5\nmotor,2005-03-01,2025-04-01,7\n"
        "motor,2012-01-01,2025-01-01,2\n"
    )
    book.claims().write("claims.csv", (book.folder / "claims.csv").read_text() + old)
    version = book.motor(grain="quarter", origins=3, pattern=[0.5, 1]).run()
    assert [cell(version, PAID, "R0230", it) for it in ("C0010", "C0020", "C0030")] == [100, 50, 15]
    assert (cell(version, PAID, "R0100", "C0160"), cell(version, PUBLIC, "R0100", "C0110")) == (7, 9)
    assert [cell(version, it, "R0260", "C0180") for it in ("S.19.01.01.02", "S.19.01.21.02")] == [424, 424]
    assert cell(version, "S.19.01.01.05", "R0250", "C0400") is None
    assert "case reserves that the sources don't hold" in notices(version)


def test_earlier_diagonals_are_the_signed_versions_and_are_never_estimated_again(book):
    def a_year_ago():
        return cell(book.run(), "S.19.01.01.03", "R0240", "C0200")

    book.claims()
    assert a_year_ago() is None
    book.run(valuation__date="2024-12-31")
    assert a_year_ago() == pytest.approx(50)
    book.cli("sign-off", 2, "--by", "X")
    book.run(valuation__date="2024-12-31", segments__motor__tail=2)
    assert a_year_ago() == pytest.approx(50)
    book.cli("sign-off", 4, "--by", "X")
    assert a_year_ago() == pytest.approx(200)
    assert book.cli("verify", "--recompute", "--version", 3).status == 0
    book.source("qrt_history", "line,origin,year,best_estimate\n4,2024,2024,77\n")
    assert a_year_ago() == 77


def test_the_mcr_needs_its_inputs_and_is_never_filled_with_a_zero(book):
    version = book.triangle(B).quota_share(0.5, probability_of_default=0).run()
    assert (
        cell(version, "S.28.01.01.01", "R0010", "C0010"),
        "written_premium in sources.premiums" in notices(version),
    ) == (None, True)
    assert "R0010 C0010, which is left out" in "".join(version.table("qrt_checks")["reason"].drop_nulls())
    book.source("premiums", "segment,origin,earned_premium,written_premium\nmotor,2025,1,1000\n")
    version = book.set(capital={"scr": 400, "absolute_floor": 70}).run()
    rows = [cell(version, "S.28.01.01.05", row, "C0070") for row in ("R0300", "R0340", "R0400")]
    assert rows == pytest.approx([0.085 * 40 + 0.094 * 500, 100, 100])


def test_a_close_within_the_year_fills_only_the_quarterly_templates(book):
    version = book.claims().set(valuation={"date": "2025-09-30"}).motor(grain="quarter", pattern=[0.5, 1]).run()
    assert {table[:10] for table in version.table("qrt_cells")["table"]} == {"S.02.01.02", "S.17.01.02", "S.28.01.01"}
    assert blocking(version) == []


def test_export_rounds_names_the_status_and_keeps_text_as_text(tmp_path):
    book = full_book(tmp_path / "book").set(valuation={"entity": "=1+1"}, counterparties={"re": {"legal_name": "-cmd"}})
    version = book.motor(factors=[{"development": 0, "factor": 1.5, "reason": "@home"}]).run()
    assert [book.cli("export", tmp_path / name).status for name in ("out", "out.xlsx", "book")] == [0, 0, 1]
    points = list(csv.DictReader((tmp_path / "out/qrt_datapoints.csv").read_text().splitlines()))
    by_place = {(it["table"], it["row"], it["column"], it["currency"]): it for it in points}
    assert by_place["S.17.01.01.01", "R0060", "C0050", ""]["value"] == str(round(line(version)["premium_provision"]))
    assert {"s2c_dim:BL(s2c_LB:x73)", "s2c_dim:OC(s2c_CU:x0)"} < {
        *by_place[PAID, "R0250", "C0010", ""]["dimensions"].split("|")
    }
    assert by_place["S.31.01.01.02", "", "C0180", ""]["value"] == "'-cmd"
    assert "Entity,'=1+1" in (tmp_path / "out/cover.csv").read_text()
    assert "'@home" in (tmp_path / "out/judgements.csv").read_text()
    with zipfile.ZipFile(tmp_path / "out.xlsx") as workbook:
        assert not any(b"<f>" in workbook.read(name) for name in workbook.namelist())
        assert all(text in workbook.read("xl/sharedStrings.xml") for text in (b">=1+1<", b">DRAFT<", b">R0160<"))
    book.cli("sign-off", 1, "--by", "The actuarial function")
    book.cli("export", tmp_path / "out")
    assert "Signed off by The actuarial function" in (tmp_path / "out/cover.csv").read_text()


def test_a_failed_blocking_rule_ends_the_run_and_stops_the_export(book, tmp_path, monkeypatch):
    impossible = {
        "severity": "error",
        "rounded": False,
        "for": [],
        "test": ["<", ["cell", "S.17.01.02.01", "R0160", "C0180"], 0],
    }
    monkeypatch.setitem(Taxonomy("2.8.2").rules, "BV0", impossible)
    result = book.claims().cli("run")
    assert (result.status, "The blocking rule BV0 fails: 80 against 0" in result.err) == (0, True)
    assert (book.cli("export", tmp_path / "a.xlsx").status, (tmp_path / "a.xlsx").exists()) == (1, False)
    assert (book.cli("export", tmp_path / "a.xlsx", "--force").status, (tmp_path / "a.xlsx").exists()) == (0, True)


def test_a_line_that_last_year_s_version_lacks_has_no_best_estimate_there(book):
    book.claims(B_CLAIMS + B_CLAIMS.partition("\n")[2].replace("motor", "home"))
    book.run(valuation__date="2024-12-31", valuation__ignore_segments=["home"])
    version = book.set(segments={"home": {"line": 7}}).run()
    assert [cell(version, "S.19.01.01.03", "R0240", "C0200", sheet=it) for it in (4, 7)] == [pytest.approx(50), None]
    assert cell(version, "S.19.01.21.03", "R0240", "C0200") is None


def test_the_history_adds_older_origins_and_says_what_it_doesn_t_use(book):
    rows = "line,origin,year,paid,best_estimate\n4,2022,2022,70,\n4,2024,2024,999,777\n7,2024,2024,1,\n"
    version = book.claims().source("qrt_history", rows).run()
    assert [
        cell(version, "S.19.01.01.01", *it) for it in (("R0220", "C0010"), ("R0220", "C0020"), ("R0240", "C0010"))
    ] == [70, None, 100]
    assert cell(version, "S.19.01.01.15", "R0640", "C1400") == 777  # net, since nothing is ceded
    assert "leaves out 2 figures of sources.qrt_history" in notices(version)


def test_an_origin_that_only_the_history_has_is_unknown_in_its_other_measures(book):
    history = "line,origin,year,paid\n" + "".join(f"4,2022,{year},10\n" for year in range(2022, 2026))
    version = book.claims().quota_share().source("qrt_history", history).run()
    assert [
        cell(version, f"S.19.01.01.{table}", *place)
        for table, *place in (("01", "R0220", "C0010"), ("07", "R0420", "C0600"))
    ] == [10, None]


def test_a_triangle_in_run_off_has_its_totals(book):
    version = book.triangle("100 150 160 160 / 100 150 160", 2022).motor(complete_history=True).run()
    assert cell(version, "S.19.01.21.02", "R0260", "C0180") == 320


def test_a_marked_proxy_is_an_approximation_and_a_segment_is_one_group(book, tmp_path):
    book.triangle().motor(
        line={"4": 0.5, "16": 0.5},
        premium_method="combined_ratio",
        combined_ratio=1,
        unearned_premium=20,
        approximation="premium",
    )
    version = book.source("booked", "segment,case_reserve\nmotor,80\n").run()
    assert [cell(version, "S.17.01.01.01", row, "C0050") for row in ("R0450", "R0360")] == pytest.approx([0.2, 1])
    book.cli("export", tmp_path / "out")
    assert ",0.2," in (tmp_path / "out/qrt_datapoints.csv").read_text()
    book.set(sources={"booked": None}).run()
    assert (book.cli("export", tmp_path / "out").status, (tmp_path / "out/bridge.csv").exists()) == (0, False)
