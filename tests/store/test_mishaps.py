import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import duckdb
import pytest

import bestimate
from support import assert_same_tables, cli, command, environment, full_book, process, slow

posix_only = pytest.mark.skipif(os.name != "posix", reason="it needs fork, SIGKILL and limits on file size")

# Each child is killed at its own moment: just before the n-th thing that it does to the store.
KILLER = """
import os, signal, sys
import bestimate.flows.valuation, pandera.backends.polars.container
from bestimate import run

def dies_at(moment, tail):
    if child := os.fork():
        return os.waitpid(child, 0)[1]
    events = []
    def count(event, arguments):
        touches = event in ("os.rename", "os.remove", "os.mkdir", "fcntl.flock", "shutil.rmtree")
        if touches or (event == "open" and arguments[2] & (os.O_WRONLY | os.O_RDWR)):
            events.append(event)
            if len(events) == moment:
                os.kill(os.getpid(), signal.SIGKILL)
    sys.addaudithook(count)
    run(sys.argv[1], direct=True, set={"segments.motor.tail": tail})
    print(len(events), flush=True)
    os._exit(0)

for line in sys.stdin:
    moment, tail = line.split()
    print("status", dies_at(int(moment), float(tail)), flush=True)
"""


@pytest.fixture
def valued(tmp_path):
    book = full_book(tmp_path / "book")
    book.cli("run")
    return book


def assert_whole(book, first):
    assert book.cli("verify").status == 0
    numbers = [row["version"] for row in book.cli("versions", "--format", "json").rows()]
    assert numbers == list(range(1, len(numbers) + 1))
    assert bestimate.open_version(book.store, 1).table("technical_provisions").equals(first)


@posix_only
@pytest.mark.slow
def test_a_run_killed_at_twenty_moments_leaves_every_version_whole(valued, tmp_path):
    first = bestimate.open_version(valued.store).table("technical_provisions")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "env": environment()}
    with subprocess.Popen([sys.executable, "-P", "-c", KILLER, valued.folder], **pipes) as killer:

        def run_until(moment, number):
            valued.write(
                "claims.csv", (valued.folder / "claims.csv").read_text() + f"motor,2024-01-01,2025-01-01,{number}\n"
            )
            print(moment, 1 + number / 100, file=killer.stdin, flush=True)
            return killer.stdout.readline()

        events = int(run_until(0, 1))
        killer.stdout.readline()
        # The last moments, around publishing, are the ones that matter most.
        moments = [*range(2, events - 16, (events - 18) // 10)[:10], *range(events - 16, events - 6)]
        assert len(set(moments)) == 20
        for number, moment in enumerate(moments, start=2):
            assert run_until(moment, number) == f"status {signal.SIGKILL.value}\n", moment
            assert_whole(valued, first)
            if number % 4 == 0:
                valued.run()
    assert_same_tables(valued.run(), bestimate.run(valued.folder, tmp_path / "empty", direct=True))
    assert list(valued.store.glob("scratch/*")) == []


@posix_only
@pytest.mark.parametrize("largest_file", [4_000, *slow(10, 1_200, 12_000)])
def test_a_write_that_fails_is_a_clear_refusal_and_the_next_run_succeeds(valued, largest_file):
    import resource

    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (largest_file, largest_file))

    first = bestimate.open_version(valued.store).table("technical_provisions")
    valued.edit("claims.csv", ",15\n", ",16\n")
    full = subprocess.run(
        command("run", valued.folder, "--direct"),
        preexec_fn=limit,
        capture_output=True,
        text=True,
        env=environment(PYTHONDONTWRITEBYTECODE="1"),
    )
    assert (full.returncode, "Traceback" in full.stderr) == (1, False), full.stderr
    assert "can't be written" in full.stderr
    assert_whole(valued, first)
    assert valued.run().number == 2


def test_four_runs_at_once_take_four_numbers(tmp_path):
    book = full_book(tmp_path)
    tails = [1.01, 1.02, 1.03, 1.04]
    runs = [
        subprocess.Popen(
            command("run", book.folder, "--direct", "--set", f"segments.motor.tail={tail}"), env=environment()
        )
        for tail in tails
    ]
    assert [run.wait() for run in runs] == [0] * 4
    assert sorted(bestimate.open_version(book.store, n).table("tails")["tail"][0] for n in range(1, 5)) == tails
    assert book.cli("verify").status == 0
    with duckdb.connect(book.store / "warehouse.duckdb", read_only=True) as warehouse:
        assert warehouse.sql("select count(*) from technical_provisions").fetchall() == [(4,)]


@pytest.mark.parametrize("read_only", [True, False])
def test_a_run_succeeds_while_the_warehouse_is_held_open(valued, read_only):
    with duckdb.connect(valued.store / "warehouse.duckdb", read_only=read_only) as analyst:
        assert process("run", valued.folder, "--direct", "--set", "curve.flat=0.03").status == 0
        assert analyst.sql("select max(version) from ultimates").fetchall() == [(1,)]
    assert valued.cli("sql", "select max(version) as n from ultimates", "--format", "json").rows() == [{"n": 2}]


def test_a_store_that_is_moved_and_read_only_still_answers(valued, tmp_path):
    valued.run(curve__flat=0.03)
    archive = Path(shutil.move(valued.store, tmp_path / "archive [2025]"))
    paths = [archive, *archive.rglob("*")]
    for path in paths:
        path.chmod(0o555)
    before = {path: path.stat().st_mtime_ns for path in paths}
    assert len(cli("show", "ultimates", "--store", archive, "--format", "json").rows()) == 3
    query = "select sum(paid) as paid from latest.claims"
    assert cli("sql", query, "--store", archive, "--format", "json").rows() == [{"paid": 415}]
    for arguments in (["versions"], ["diff"], ["explain", "--line", 4], ["verify", "--recompute"]):
        assert cli(*arguments, "--store", archive).status == 0
    # Permissions don't bind root, so it is the times that show that nothing was written.
    assert {path: path.stat().st_mtime_ns for path in [archive, *archive.rglob("*")]} == before


def test_a_store_of_a_newer_format_is_refused_by_name(valued):
    (valued.store / "store.json").write_text(json.dumps({"format": 99}))
    for arguments in (["run"], ["plan"], ["show", "ultimates"], ["versions"], ["verify"], ["prune"]):
        result = valued.cli(*arguments)
        assert (result.status, "format 99" in result.err) == (1, True), arguments
