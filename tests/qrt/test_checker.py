"""The checker, on real filings and on spoiled ones."""

import numpy as np
import polars as pl
import pytest

from bestimate.methods.mcr import combined_mcr, linear_mcr
from bestimate.params import rules
from bestimate.params.taxonomy import Taxonomy
from bestimate.qrt.cells import NO_AXES, SHEET_LINES, Axes, Cells
from bestimate.qrt.checker import check
from bestimate.qrt.reconciliations import discounted_flows, own_rules
from support import SHARED, full_book, needs_shared

FILED = SHARED / "qrt/filed"
ITALIAN = ["groupama_assicurazioni", "intesa_sanpaolo_protezione", "poste_assicura", "vittoria_assicurazioni"]
TAXONOMY = Taxonomy("2.8.2")
RULES = TAXONOMY.rules | own_rules()


def failed(cells, rules=RULES):
    return [it for it in check(cells, rules) if it.status == "failed"]


def as_cells(rows):
    cells = Cells(TAXONOMY)
    for template, row, column, value in rows:
        for table in (it for it in TAXONOMY.layouts if it.startswith(template)):
            cells.put(table, row, column, float(value), Axes(basis="accident") if "S.19" in table else NO_AXES)
    return cells


@needs_shared
@pytest.mark.parametrize("insurer", ITALIAN)
def test_a_real_filing_passes_where_it_is_right(insurer):
    cells = as_cells(pl.read_csv(FILED / f"{insurer}_2024.csv").rows())
    checks = list(check(cells, RULES))
    assert sum(it.status == "passed" for it in checks) > 100
    # All four leave expenses out of their triangles, which EIOPA has called an error.
    mistakes = {"own: S.19.01.21 against S.17.01", *["own: S.19.01.21 Prior"] * insurer.startswith("intesa")}
    assert {it.rule for it in checks if it.status == "failed"} == mistakes


@needs_shared
def test_the_dutch_filings_of_s17_pass():
    filings = pl.read_csv(FILED / "dnb_s17_01_2016_2018.csv", infer_schema_length=None)
    columns = [name for name in filings.columns if name.startswith("C0")]
    only_s17 = {name: rule for name, rule in RULES.items() if "S.17.01.02" in str(rule)}
    wrong = []
    for key, rows in filings.partition_by(filings.columns[:2], as_dict=True).items():
        cells = rows.unpivot(columns, index="row").drop_nulls().rows()
        # The extract drops rows that are all nil.
        nil = [(row, column, 0) for _, column, _ in cells for row in ("R0260", "R0280")]
        found = failed(as_cells([("S.17.01.02", *cell) for cell in nil + cells]), only_s17)
        has_negative_margin = any(row == "R0280" and value < -0.5 for row, _, value in cells)
        assert any(it.rule.startswith("BV841") for it in found) == has_negative_margin
        wrong += [(key[0], it.left - it.right) for it in found if not it.rule.startswith("BV841")]
    assert {name for name, _ in wrong} == {"NN Re (Netherlands) N.V."}  # whose totals miss their parts by a few euros
    assert max(abs(gap) for _, gap in wrong) == 3


@needs_shared
@pytest.mark.parametrize("insurer", ITALIAN)
def test_the_linear_mcr_of_the_italian_filings(insurer):
    filed = pl.read_csv(FILED / f"{insurer}_2024.csv").filter(pl.col("template").str.starts_with("S.28"))
    figures = {(row, column): value for _, row, column, value in filed.rows()}
    columns = ("C0030", "C0040") if filed["template"][0] == "S.28.02.01" else ("C0020", "C0030")
    volumes = (
        {line: figures.get((f"R{20 + 10 * at:04}", it), 0) for at, line in enumerate(SHEET_LINES)} for it in columns
    )
    assert linear_mcr(*volumes, rules.mcr_rule("eu-2016")) == pytest.approx(figures["R0010", "C0010"], abs=1)


@needs_shared
def test_the_mcr_of_the_dutch_filings():
    rule, linear, corridor = rules.mcr_rule("eu-2016"), 0, 0
    for filing in pl.read_csv(FILED / "dnb_s28_01_2016_2018.csv", infer_schema_length=None).fill_null(0).to_dicts():
        volumes = (
            {line: filing[f"R{20 + 10 * at:04}{it}"] for at, line in enumerate(SHEET_LINES)}
            for it in ("C0020", "C0030")
        )
        linear += abs(linear_mcr(*volumes, rule) - filing["R0010C0010"]) <= 2
        mcr = max(combined_mcr(filing["R0300C0070"], filing["R0310C0070"], rule), filing["R0350C0070"])
        corridor += abs(mcr - filing["R0400C0070"]) <= 2
    assert (linear, corridor) == (311, 316)


def test_the_linear_mcr_of_lloyds_workbook_in_both_regimes():
    provisions = {1: 6000, 4: 20000, 5: 10000, 7: 21000, 8: 2000, 11: 4000}
    found = [
        linear_mcr(provisions, dict.fromkeys(SHEET_LINES, 500), rules.mcr_rule(it)) for it in ("eu-2016", "eu-2027")
    ]
    assert found == pytest.approx([6528, 6668.5])


def test_rounding_is_allowed_for_and_no_more():
    def holds(total):
        rows = [("S.17.01.02", row, "C0050", value) for row, value in (("R0060", 10), ("R0160", 10), ("R0260", total))]
        return not any(it.place == "C0050" and it.right == 20 for it in failed(as_cells(rows)) if it.left == total)

    assert [holds(total) for total in (18, 19, 21, 22)] == [False, True, True, False]


def test_spoiling_any_checked_cell_fails_a_rule(tmp_path):
    book = full_book(tmp_path).set(
        capital={"scr": 500, "absolute_floor": 10}, sources={"policies": {"complete_from": "2023-01-01"}}
    )
    rows = book.table("qrt_cells").to_dicts()
    cells, readers = Cells(TAXONOMY), {}
    for row in rows:
        cells.put(row["table"], row["row"] or "", row["column"], row["value"], Axes(*(row[it] for it in Axes._fields)))
    standing, unchecked = {(it.rule, it.place) for it in failed(cells)}, set()
    assert all(RULES[rule]["severity"] == "warning" for rule, _ in standing)
    for place, by_axes in cells.values.items():
        mine = readers.setdefault(place[0], {name: rule for name, rule in RULES.items() if place[0] in str(rule)})
        near = {name: rule for name, rule in mine.items() if place[1] in str(rule) and place[2] in str(rule)}
        for axes, value in by_axes.items():
            caught = False
            for error in (1e6, -1e6):
                by_axes[axes] = value + error
                caught = caught or bool({(it.rule, it.place) for it in failed(cells, near)} - standing)
            by_axes[axes] = value
            if not caught:
                unchecked.add(place[:2] if place[0].startswith("S.17") else place[0])
    # No rule reads the numbers of groups, the share of approximations or the undiscounted best estimates.
    # S.18.01 has a check of its own.
    assert unchecked == {
        *(("S.17.01.01.01", row) for row in ("R0350", "R0360", "R0450")),
        *(f"S.19.01.{table}" for table in ("01.03", "01.09", "01.15", "21.03")),
        "S.18.01.01.01",
    }


def test_cash_flows_that_do_not_discount_to_the_provisions_fail():
    cells = as_cells([("S.17.01.01", "R0410", "C0180", 850)])
    amounts, factors = np.zeros((2, 9)), np.array([[1, 0.9, 0.8]])
    for paid, status in ((1000, "passed"), (1100, "failed"), (900, "failed")):
        amounts[1, 4] = paid
        assert [it.status for it in discounted_flows(cells, amounts, amounts, factors)][4] == status
