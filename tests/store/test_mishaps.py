import json
import os
import shutil
import signal
import subprocess
import sys
import threading
from pathlib import Path

import duckdb
import pytest
from filelock import FileLock

import bestimate
from support import (
    assert_same_tables,
    cli,
    command,
    environment,
    full_book,
    posix_only,
    process,
    process_with_files_up_to,
    slow,
)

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
    # With -B no bytecode is written, which would count as events in the first run alone.
    with subprocess.Popen([sys.executable, "-B", "-P", "-c", KILLER, valued.folder], **pipes) as killer:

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
    first = bestimate.open_version(valued.store).table("technical_provisions")
    valued.edit("claims.csv", ",15\n", ",16\n")
    full = process_with_files_up_to(largest_file, "run", valued.folder, "--direct")
    assert (full.status, "Traceback" in full.err) == (1, False), full.err
    assert "can't be written" in full.err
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


if os.name == "nt":  # elsewhere a file that is being renamed can be opened
    import _winapi

    def hold_as_a_rename_does(path, seconds):
        delete_access, share_all = 0x10000, 7
        handle = _winapi.CreateFile(str(path), delete_access, share_all, 0, _winapi.OPEN_EXISTING, 0, 0)
        threading.Timer(seconds, _winapi.CloseHandle, [handle]).start()

    @pytest.mark.parametrize("files", ["store.json", "head.json", "steps/*", "tables/*", "sources/*", "versions/*"])
    def test_a_run_waits_for_files_that_another_is_renaming(valued, files):
        paths = list(valued.store.glob(files))
        for path in paths:
            hold_as_a_rename_does(path, seconds=3)
        with pytest.raises(PermissionError):
            paths[0].read_bytes()
        result = valued.cli("run", "--set", "segments.motor.tail=1.01")
        assert result.status == 0, result.err
        assert "Published version 2" in result.err


@pytest.mark.parametrize("read_only", [True, False])
def test_a_run_succeeds_while_the_warehouse_is_held_open(valued, read_only):
    run = ("run", valued.folder, "--direct", "--set", "curve.flat=0.03")
    with duckdb.connect(valued.store / "warehouse.duckdb", read_only=read_only) as analyst:
        result = process(*run)
        assert result.status == 0
        assert analyst.sql("select max(version) from ultimates").fetchall() == [(1,)]
    assert ("another program has it open. Close it there" in result.err) == (os.name == "nt")
    assert valued.cli("sql", "select max(version) as n from ultimates", "--format", "json").rows() == [{"n": 2}]

    assert "Warning" not in cli(*run).err
    with duckdb.connect(valued.store / "warehouse.duckdb", read_only=True) as analyst:
        assert analyst.sql("select max(version) from ultimates").fetchall() == [(2,)]


def test_a_run_that_waits_for_the_lock_says_so_and_then_goes_on(valued):
    arguments = command("run", valued.folder, "--direct", "--set", "curve.flat=0.03")
    with FileLock(valued.store / "store.lock"):
        run = subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True, env=environment())
        assert run.stderr.readline().startswith("Waiting for another run, which holds the lock")
        assert run.poll() is None
    assert "Published version 2" in run.communicate()[1]


@pytest.mark.parametrize("name", ["scratch/notes/draft.txt", "tables/mine.csv", "warehouse.duckdb"])
def test_no_store_is_made_among_files_that_only_have_a_store_s_names(book, name):
    own_file = book.triangle().store / name
    own_file.parent.mkdir(parents=True)
    own_file.write_text("mine")
    assert "holds other files and is not a store" in book.refusal()
    assert own_file.read_text() == "mine"


def test_a_run_clears_only_its_own_kind_from_the_scratch_folder(valued):
    (valued.store / "scratch/notes").mkdir()
    (valued.store / "scratch/notes/draft.txt").write_text("mine")
    assert [valued.cli(name).status for name in ("run", "prune")] == [0, 0]
    assert (valued.store / "scratch/notes/draft.txt").read_text() == "mine"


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
