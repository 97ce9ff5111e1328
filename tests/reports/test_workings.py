"""The workings, as LibreOffice works them out, against the run and against a run with the same exclusion."""

import openpyxl
import pytest

import bestimate
from spreadsheets import faults, figure, marked_inputs, needs_libreoffice, recalculated, switched
from support import SHARED, Book, F, cli, full_book, line, needs_shared, slow

PAID = "100 150 170 175 176 178 / 110 176 190 198 197 / 120 168 195 204 / 130 208 221 / 125 190 / 140"
INCURRED = "160 172 180 180 179 180 / 170 199 201 203 202 / 185 190 210 212 / 205 240 238 / 190 222 / 225"
BLEND = {"paid_chain_ladder": 0.2, "incurred_bornhuetter_ferguson": 0.3, "cape_cod": 0.4, "expected_loss_ratio": 0.1}
# No segment with these keys has a marked input.
LIVE = {
    "plain": {},
    "tail": {"tail": 1.05, "tail_years": 3, "enid_loading": 0.02, "claims_expense_ratio": 0.05},
    "window": {"last": [3, 2, "all"], "average": ["simple", "geometric", "median", "highest", "regression"]},
    "extremes": {"drop_highest": 1, "drop_lowest": 1, "average": "medial"},
    "recent": {"average": "recent", "recent_decay": 0.5, "drop_highest": 1},
    "incurred": {"measure": "incurred", "method": "benktander", "prior_loss_ratio": 0.7, "tail": 1.01, "tail_years": 2},
    "blend": {
        "selection": [{"from_origin": 2023, "weights": BLEND}],
        "prior_loss_ratio": 0.75,
        "trend": 0.03,
        "decay": 0.8,
        "factors": [{"development": 2, "factor": 1.04, "reason": "Market"}],
        "overrides": [
            {"origin": 2021, "ultimate": 210, "reason": "Court"},
            {"origin": 2022, "reserve": 9, "reason": "Court"},
        ],
    },
    "expenses": {
        "claims_handling": {"method": "guidelines"},
        "claims_expense_ratio": 0.06,
        "overhead_expense_ratio": 0.02,
        "investment_expense_ratio": 0.01,
        "excess_inflation": 0.03,
        "currency": "SEK",
    },
}
MARKED = {
    "fitted": {"tail": "exponential", "fitted_factors": [{"from_development": 3}]},
    "munich": {"method": "munich"},
    "auto": {"method": "auto", "auto_model": 1},
    "benchmark": {"pattern": {"cumulative": [0.5, 0.8, 0.9, 1], "from_origin": 2024}, "method": "cape_cod"},
    "cut": {"origins": 4, "method": "case_by_case"},
    "underwriting": {
        "basis": "underwriting",
        "loss_ratio": 0.7,
        "claims_handling": {"method": "guidelines"},
        "claims_expense_ratio": 0.05,
    },
}


def book_of(folder, segments):
    book = Book(folder).triangle(PAID).incurred(INCURRED)
    premiums = [f"{name},{2020 + row},{260 + 9 * row}\n" for name in segments for row in range(6)]
    book.source("premiums", "".join(["segment,origin,earned_premium\n", *premiums]))
    common = book.document["segments"]["motor"]
    adjustment = {"segment": next(iter(segments)), "provision": "claims", "date": "2025-12-31", "reason": "Fire"}
    book.write("curve.csv", "maturity,rate\n" + "".join(f"{year},{0.01 + year / 4000}\n" for year in range(1, 121)))
    return book.set(
        segments={"motor": None} | {name: common | keys for name, keys in segments.items()},
        valuation={"exchange_rates": {"SEK": 0.09}},
        curve={"flat": None, "path": "curve.csv", "currencies": {"SEK": {"flat": 0.03}}},
        adjustments=[adjustment | {"amount": 40, "origin": 2023}, adjustment | {"amount": 7, "pattern": [0.5, 0.5]}],
    )


@needs_libreoffice
def test_a_switch_gives_what_the_same_exclusion_gives_in_a_run(tmp_path):
    was_excluded = {"origin": 2020, "development": 1, "reason": "A backlog"}
    now_excluded = {"origin": 2023, "development": 0, "reason": "A large claim"}
    book = book_of(tmp_path / "book", LIVE).set(defaults={"exclude": [was_excluded]})
    as_run = book.run().workings(tmp_path / "as run.xlsx")
    sheets = [
        f"{number} {name} {measure}" for number, name in enumerate(LIVE, start=1) for measure in ("paid", "incurred")
    ]
    switches = [switch for sheet in sheets for switch in [(sheet, "2020", 1, 1), (sheet, "2023", 0, 0)]]
    before, after = recalculated(as_run, switched(as_run, tmp_path / "switched.xlsx", *switches))
    rerun = book.set(defaults={"exclude": [now_excluded]}).run()

    assert faults(before) == {}
    for number, name in enumerate(LIVE, start=1):
        assert marked_inputs(before, name) == 0
        reserve = rerun.table("ultimates").filter(segment=name)["reserve"].sum()
        provision = rerun.table("cash_flows").filter(segment=name, provision="claims")["discounted"].sum()
        assert figure(after[f"{number} {name} reserves"], "Reserve") == pytest.approx(reserve, rel=1e-9), name
        assert figure(after[f"{number} {name} flows"], "Claims provision") == pytest.approx(provision, rel=1e-9), name
        assert f"{number} {name} flows" in faults(after)  # so the check can fail


@needs_libreoffice
def test_what_formulas_can_t_do_is_a_marked_input_and_the_rest_still_agrees(tmp_path):
    (workbook,) = recalculated(book_of(tmp_path / "book", MARKED).run().workings(tmp_path / "workings.xlsx"))
    assert faults(workbook) == {}
    assert [name for name in MARKED if not marked_inputs(workbook, name)] == []


@needs_libreoffice
def test_the_risk_margin_follows_from_the_scr_path_by_every_method(tmp_path):
    book = full_book(tmp_path / "book")
    book.source("annuities", "segment,birth_date,sex,yearly_amount\nrents,1960-01-01,female,20\n")
    book.source("mortality", "age,qx\n" + "".join(f"{age},0.1\n" for age in range(90)) + "90,1\n").set(
        segments={"rents": {"line": 34}}
    )
    changes = [{"method": method} for method in ("by_module", "proportional", "duration")]
    changes += [{"method": "percentage", "percentage": 0.08}, {"decay": 0.9, "decay_floor": 0.5, "annuity_decay": 0.8}]
    versions = [book.run(risk_margin=keys, curve__timing="end") for keys in changes]
    workbooks = recalculated(*(version.workings(tmp_path / f"{version.number}.xlsx") for version in versions))
    for version, workbook in zip(versions, workbooks, strict=True):
        assert faults(workbook) == {}
        margin = line(version)["risk_margin"] + line(version, 34)["risk_margin"]
        assert figure(workbook["Risk margin"], "Risk margin") == pytest.approx(margin)


@needs_shared
@needs_libreoffice
@pytest.mark.parametrize("case", ["worked", *slow("australia", "groupama", "bosnia")])
def test_the_workings_of_a_reference_case_have_no_difference(case, tmp_path):
    version = bestimate.run(SHARED / "cases" / case, store=tmp_path / "store", direct=True)
    assert faults(*recalculated(version.workings(tmp_path / "workings.xlsx"))) == {}


@pytest.mark.slow
@needs_libreoffice
def test_the_workings_of_the_demo_have_no_difference(tmp_path):
    assert cli("demo", tmp_path / "demo", "--direct").status == 0
    assert cli("workings", tmp_path / "workings.xlsx", "--store", tmp_path / "demo").status == 0
    (workbook,) = recalculated(tmp_path / "workings.xlsx")
    assert len(workbook.sheetnames) == 4 * 4 + 3
    assert faults(workbook) == {}


def test_no_formula_comes_with_a_result_and_a_user_s_text_stays_text(book, tmp_path):
    name = "=1+1 [it's] a/very:long name for a segment"
    book.triangle(F).set(
        segments={"motor": None, name: book.document["segments"]["motor"], "other": book.document["segments"]["motor"]}
    ).run()
    assert book.cli("workings", tmp_path / "one.xlsx", "--segment", name).status == 0
    workbook = openpyxl.load_workbook(tmp_path / "one.xlsx")
    assert len(workbook.sheetnames) == 5
    assert workbook.worksheets[2]["A1"].value.startswith(name)
    assert workbook.worksheets[2]["A1"].data_type == "s"
    summary = openpyxl.load_workbook(tmp_path / "one.xlsx", data_only=True)["Summary"]
    assert not summary.cell(summary.max_row, 2).value
    assert summary.cell(summary.max_row, 2).value != 0


def test_the_workings_replace_only_their_own_workbook(book, tmp_path):
    book.triangle(F).run()
    path = tmp_path / "workings.xlsx"
    assert [book.cli("workings", path).status for _ in range(2)] == [0, 0]
    edited = switched(path, path, ("1 motor paid", "2021", 0, 0)).read_bytes()
    assert book.cli("workings", path).status == 1
    assert path.read_bytes() == edited
    assert "ends in .xlsx" in book.cli("workings", tmp_path / "workings.csv").err
    assert 'Did you mean "motor"' in book.cli("workings", tmp_path / "other.xlsx", "--segment", "moter").err
