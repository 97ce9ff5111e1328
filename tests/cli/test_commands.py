import csv
import json
import os
import re
import subprocess
import sys

import duckdb
import pytest

import bestimate
from support import B_CLAIMS, Book, Result, cli, command, full_book, line


@pytest.fixture(scope="module")
def valued(tmp_path_factory):
    """Two versions, in a folder whose name DuckDB could take for a pattern, a partition or the end of a string."""
    book = full_book(tmp_path_factory.mktemp("cli") / "Q4 [final] o'clock" / "year=2025")
    book.run()
    book.cli("run", "--set", "segments.motor.tail=1.2")
    return book


def test_run_prints_the_provisions_by_line_with_a_total_and_then_the_notices(book):
    result = book.triangle().cli("run")
    assert result.status == 0
    assert re.search(r"4 +Motor vehicle liability +80.00 +0.00 +80.00 +1.71 +81.71 +0.00 +81.71", result.out)
    assert re.search(r"Total +80.00", result.out)
    assert "motor: claims_expense_ratio is nil" in result.err


@pytest.mark.skipif(sys.platform == "win32", reason="needs a pseudo-terminal")
def test_run_shows_progress_on_a_terminal(book):
    terminal, child = os.openpty()
    with subprocess.Popen(
        command("run", book.triangle().folder, "--direct"),
        stdout=subprocess.DEVNULL,
        stderr=child,
        env=os.environ | {"TERM": "xterm"},
    ):
        shown = b""
        while b"Published" not in shown:
            shown += os.read(terminal, 4096)
    assert b"cash_flow_pattern" in shown


def test_csv_and_json_carry_full_precision(valued):
    stored = line(bestimate.open_version(valued.store))
    assert valued.cli("show", "technical_provisions", "--format", "json").rows() == [stored]
    (row,) = csv.DictReader(valued.cli("show", "technical_provisions", "--format", "csv").out.splitlines())
    assert {name: float(value) for name, value in row.items()} == stored


def test_show_names_its_version_and_can_take_an_earlier_one(valued):
    result = valued.cli("show", "tails", "--version", "1")
    assert "Version 1: Test, valued at 2025-12-31" in result.err
    assert "1.020000" in result.out
    assert "1.200000" in valued.cli("show", "tails").out


def test_versions(valued):
    rows = valued.cli("versions", "--format", "json").rows()
    assert [(next(iter(row.items())), row["changes"]) for row in rows] == [
        (("version", 1), None),
        (("version", 2), "segments.motor.tail=1.2"),
    ]


@pytest.mark.parametrize(
    ("query", "rows"),
    [
        ("select version, tail from tails order by 1", [(1, 1.02), (2, 1.2)]),
        ("select version, tail from latest.tails", [(2, 1.2)]),
        ("select version, sum(paid)::int from claims group by 1 order by 1", [(1, 415), (2, 415)]),
        ("select 'known as (copy)' from latest.tails", [("known as (copy)",)]),
        ("select max(line), min(file) from latest.policies", [(2, "policies.csv")]),
    ],
)
def test_sql_and_the_warehouse_file_agree(valued, query, rows):
    assert [tuple(row.values()) for row in valued.cli("sql", query, "--format", "json").rows()] == rows
    with duckdb.connect(valued.store / "warehouse.duckdb", read_only=True) as warehouse:
        assert warehouse.execute(query).fetchall() == rows


@pytest.mark.parametrize(
    "query",
    [
        "drop table tails",
        "select 1; select 2",
        "copy tails to '{folder}/out.csv'",
        "from '{folder}/claims.csv'",
        "copy (pivot tails on segment using sum(tail)) to '{folder}/store/tables/out.csv'",
        "with done as (copy tails to '{folder}/store/tables/out.csv') select 1",
        "pivot tails on segment using sum(tail); select 1",
        "selec",
        "from nowhere",
    ],
)
def test_sql_only_reads_and_only_the_store(valued, query):
    result = valued.cli("sql", query.format(folder=str(valued.folder).replace("'", "''")))
    assert (result.status, result.out) == (1, "")
    assert not list(valued.folder.rglob("out.csv"))


def test_sql_takes_a_pivot(valued):
    query = "pivot tails on version using sum(tail) group by segment; -- a column for each version"
    assert valued.cli("sql", query, "--format", "json").rows() == [{"segment": "motor", "1": 1.02, "2": 1.2}]
    assert re.search(r"motor +1.020000 +1.200000", valued.cli("sql", query).out)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [(["show", "ultimate"], 'Did you mean "ultimates"?'), (["show", "tails", "--version", "9"], "no version 9")],
)
def test_what_is_not_there_is_refused(valued, arguments, words):
    result = valued.cli(*arguments)
    assert (result.status, words in result.err) == (1, True)


def test_a_folder_that_is_not_a_store_is_neither_read_nor_written(book):
    assert "is not a store" in cli("versions", "--store", book.triangle().folder).err
    assert "holds other files" in book.refusal("--store", book.folder)


@pytest.mark.parametrize(
    "arguments", [["nonsense"], ["show"], ["run", "--set", "tail"], ["versions", "--format", "xml"]]
)
def test_wrong_usage_has_status_2(arguments):
    assert cli(*arguments).status == 2


def test_version_prints_the_release_that_a_new_manifest_records(valued):
    release = json.loads((valued.store / "versions/000001.json").read_text())["software"]["bestimate"]
    assert re.fullmatch(r"\d+\.\d+\.\d+", release)
    assert cli("--version") == Result(status=0, out=f"bestimate {release}\n", err="")


def imported_by(*arguments):
    log = subprocess.run(
        [sys.executable, "-X", "importtime", *command(*arguments)[1:]], capture_output=True, text=True, check=True
    )
    return {row.rpartition("|")[2].strip().partition(".")[0] for row in log.stderr.splitlines()}


def test_each_command_imports_only_what_it_needs(valued, tmp_path):
    for option in ("--help", "--version"):
        assert not imported_by(option) & {"duckdb", "polars", "pandera", "prefect", "numpy", "pydantic"}
    assert imported_by("show", "tails", "--store", valued.store) & {"duckdb", "pandera", "prefect"} == {"duckdb"}
    assert "prefect" not in imported_by("run", valued.folder, "--direct", "--store", tmp_path)


def test_the_demo_values_its_own_data_and_overwrites_nothing(tmp_path):
    assert "Total" in cli("demo", tmp_path, "--direct").out
    version = bestimate.open_version(tmp_path)
    assert 20_000 < version.table("claims").height < 60_000
    assert version.table("curve").row(9) == (10, 0.03003, 0.02863, "EUR")  # EIOPA's ten-year rates
    assert "Nothing changed" in cli("demo", tmp_path, "--direct").err
    (tmp_path / "claims.csv").write_text("mine")
    assert cli("demo", tmp_path, "--direct").status == 1
    assert (tmp_path / "claims.csv").read_text() == "mine"


def test_init_takes_no_amount_for_a_claim_s_number(tmp_path):
    extract = tmp_path / "sinistres.csv"
    header = "Provision dossier;N° sinistre;Branche;Date de survenance;Date de règlement;Montant réglé\n"
    extract.write_text(header + "500,00;S1;Auto;15/03/2025;20/06/2025;100,00\n", encoding="cp1252")
    assert cli("init", tmp_path / "close", "--claims", extract).status == 0
    assert 'claim_id = "N° sinistre"' in (tmp_path / "close/valuation.toml").read_text("utf-8")


def test_the_file_from_init_runs_once_filled_in_and_every_option_in_it_is_real(tmp_path):
    book = Book(tmp_path)
    assert cli("init", tmp_path).status == 1
    (tmp_path / "valuation.toml").unlink()
    assert cli("init", tmp_path).status == 0
    assert 'there is no file "claims.csv"' in book.refusal()
    book.write("claims.csv", B_CLAIMS)
    book.write("policies.csv", "segment,inception_date,expiry_date,written_premium\nmotor,2025-07-01,2026-06-30,730\n")
    assert line(book.run(curve__flat=0.0, segments__motor__loss_ratio=0.5))["best_estimate"] == pytest.approx(80 + 181)

    text = (tmp_path / "valuation.toml").read_text()
    book.write("valuation.toml", re.sub(r"(?m)^# (\[|(?!flat)\w+ = )", r"\1", text))
    assert 'there is no file "claim_details.csv"' in book.refusal()
