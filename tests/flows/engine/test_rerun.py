import os
import random
import shutil
import subprocess
import sys

import pytest

import bestimate
from support import ROOT, Book, assert_same_tables, environment, full_book, ran, slow, steps_of, valued_book

NAMES = steps_of("claim_queries", "ceded_claims", "largest_movements")


@pytest.fixture
def valued(tmp_path):
    return valued_book(tmp_path)


def stale(book, *arguments):
    rows = book.cli("plan", "--format", "json", *arguments).rows()
    assert {row["status"] for row in rows} <= {"fresh", "stale"}
    return {row["step"]: row["reason"] for row in rows if row["status"] == "stale"}


def snapshot(folder):
    return {path: (path.stat().st_mtime_ns, path.stat().st_size) for path in folder.rglob("*")}


def test_a_plan_without_a_store_lists_every_step_and_makes_none(tmp_path):
    book = full_book(tmp_path)
    assert list(stale(book)) == NAMES
    assert not book.store.exists()


def test_a_plan_names_the_file_or_key_that_changed_and_writes_nothing(valued):
    before = snapshot(valued.store)
    assert stale(valued) == {}
    reasons = stale(valued, "--set", "risk_margin.cost_of_capital=0.05")
    assert list(reasons) == ["risk_margin", "technical_provisions", "qrt"]
    assert "risk_margin.cost_of_capital changed from not set to 0.05" in reasons["risk_margin"]
    reasons = stale(valued.edit("policies.csv", "730", "731"))
    assert "policies.csv" in reasons["policies"]
    assert not {"claims", "triangles", "discounting"} & reasons.keys()
    assert snapshot(valued.store) == before
    assert ran(valued.run()) == list(reasons)


def test_a_plan_knows_a_result_from_before_the_newest_version(valued):
    valued.run(segments__motor__tail=1.1)
    assert stale(valued) == {}


def test_from_forces_that_step_and_all_after_it_and_records_why(valued):
    assert list(stale(valued, "--from", "recoverables")) == NAMES[NAMES.index("recoverables") :]
    assert valued.cli("run", "--from", "recoverables", "--message", "Second look").status == 0
    assert ran(bestimate.open_version(valued.store)) == NAMES[NAMES.index("recoverables") :]
    assert valued.cli("versions", "--format", "json").rows()[1]["message"] == "Second look"
    assert 'Did you mean "risk_margin"?' in valued.refusal("--from", "riskmargin")


def test_only_prints_a_step_publishes_nothing_and_is_reused_by_the_next_run(valued):
    valued.motor(tail=1.25)
    result = valued.cli("run", "--only", "best_estimate")
    assert (result.status, "206.25" in result.out) == (0, True)  # 165 x 1.25
    assert bestimate.open_version(valued.store).number == 1
    assert ran(valued.run())[0] == "cash_flow_pattern"


def test_a_fix_that_leaves_the_triangles_unchanged_stops_there(valued):
    steps = ran(valued.edit("claims.csv", "2023-06-20", "2023-06-21").run())
    assert steps == ["claims", "triangles", "completeness", "claim_queries", "largest_movements"]


def test_a_change_of_the_same_size_and_time_is_not_missed(valued):
    file = valued.folder / "claims.csv"
    before = file.stat()
    valued.edit("claims.csv", ",15\n", ",25\n")
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert "claims" in stale(valued)
    assert valued.table("ultimates")["paid"].sum() == 425


def test_a_failed_run_keeps_its_finished_steps(tmp_path):
    book = full_book(tmp_path).motor(loss_ratio=None)
    assert "no loss ratio" in book.refusal()
    assert ran(book.motor(loss_ratio=0.6).run())[0] == "policy_terms"


@pytest.mark.parametrize(
    ("file", "old", "new", "first"),
    [
        ("params/rules/regimes.toml", "cost_of_capital = 0.06", "cost_of_capital = 0.07", "risk_margin"),
        *slow(
            ("methods/risk_margin.py", "discount(year + 1)", "discount(year + 2)", "risk_margin"),
            ("sql/earn_premium.sql", "/ 2 - 0.5", "/ 2 - 0.4", "policy_terms"),
        ),
    ],
)
def test_a_change_to_the_code_or_the_rules_is_not_missed(valued, tmp_path, file, old, new, first):
    package = tmp_path / "release" / "bestimate"
    shutil.copytree(ROOT, package, ignore=shutil.ignore_patterns(".*", "build", "tests", "docs", "*demo", "*.egg-info"))
    assert old in (package / file).read_text()
    (package / file).write_text((package / file).read_text().replace(old, new))
    command = [sys.executable, "-m", "bestimate", "run", valued.folder, "--direct"]
    subprocess.run(command, cwd=package.parent, env=environment(), check=True, capture_output=True)
    before = bestimate.open_version(valued.store, 1)
    after = bestimate.open_version(valued.store, 2)
    assert first in ran(after)
    assert not after.table("technical_provisions").equals(before.table("technical_provisions"))


SETTINGS = {
    "segments.motor.tail": [1.0, 1.1],
    "segments.motor.tail_years": [1, 3],
    "segments.motor.origins": [2, 3],
    "segments.motor.line": [2, 7, {"4": 0.3, "5": 0.7}, {"5": 0.7, "4": 0.3}],
    "segments.motor.loss_ratio": [0.5, 0.9],
    "segments.motor.enid_loading": [0, 0.1],
    "curve.flat": [0, 0.04],
    "curve.timing": ["mid", "end"],
    "valuation.regime": ["uk", "eu-2027"],
    "treaties.0.share": [0.1, 1],
    "counterparties.re.credit_quality_step": [0, 6],
    "capital.catastrophe": [{"gross": 50, "net": 20}],
    "risk_margin.cost_of_capital": [0.03],
    "scenarios": [[{"name": "Tail", "set": {"segments.motor.tail": tail}}] for tail in (1.2, 1.3)],
    "sources.policies.complete_from": ["2024-01-01"],
}
ROWS = {
    "claims.csv": ["motor,2024-02-01,2025-03-01,7", "motor,2024-02-01,2025-03-02,-7", "motor,2025-02-01,2026-03-01,9"],
    "policies.csv": ["motor,2025-12-01,2026-01-01,2026-12-31,365,365,", "motor,,2024-01-01,2024-12-31,50,,"],
}
EDITS = [(key, value) for key, values in (SETTINGS | ROWS).items() for value in values]


@pytest.mark.parametrize("seed", [0, *slow(1)])
def test_after_any_edits_a_rerun_equals_a_run_from_an_empty_store(tmp_path, seed):
    book = full_book(tmp_path / "book")
    changes = {}
    draw = random.Random(seed)
    book.run()
    for number, (key, value) in enumerate(draw.sample(EDITS, 7)):
        if key in ROWS:
            # A row is added, in place of the last one every other time.
            rows = (book.folder / key).read_text().splitlines()
            book.write(key, "\n".join([*rows[: len(rows) - len(rows) % 2], value, ""]))
        else:
            changes[key] = value
        shutil.copytree(book.folder, tmp_path / str(number), ignore=shutil.ignore_patterns("store"))
        assert_same_tables(book.run(**changes), Book(tmp_path / str(number)).set(**book.document).run(**changes))


def test_the_date_fills_the_placeholders_in_paths(book):
    book.claims(name="2025Q4/claims_20251231.csv")
    assert book.set(
        sources={"claims": {"path": "{year}Q{quarter}/claims_{date:%Y%m%d}.csv"}}
    ).reserve() == pytest.approx(80)
    assert "2026Q4/claims_20261231.csv" in book.refusal("--set", "valuation.date=2026-12-31")
