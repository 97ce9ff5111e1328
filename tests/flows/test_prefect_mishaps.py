"""A Prefect server that dies, freezes or wants a password, and settings that name another one."""

import signal
import socket
import sqlite3
import subprocess
import sys
from contextlib import closing, contextmanager

import httpx
import psutil
import pytest
from filelock import FileLock

from servers import running_prefect_server
from support import ended, environment, eventually, full_book, posix_only, process, started

pytestmark = pytest.mark.slow
INCOMPLETE = "Prefect's record of this run is incomplete"
HANG_SECONDS = 55  # Prefect alone waits a minute at the least

# The server is stopped between the check that it answers and the start of the flow.
STOPS_BEFORE_THE_FLOW = """
import os, sys, psutil
from pathlib import Path
from bestimate.flows.prefect_flow import call_flow, connected
from bestimate.flows.request import Request

with connected(os.environ["PREFECT_API_URL"]):
    getattr(psutil.Process(int(sys.argv[2])), sys.argv[3])()
    print("stopped", flush=True)
    outcome = call_flow(Request(Path(sys.argv[1])))
print(outcome.manifest["version"], *outcome.warnings)
"""


@pytest.fixture
def book(tmp_path):
    return full_book(tmp_path / "book")


@contextmanager
def held_within_its_flow(book, **variables):
    """A run that can't begin its steps until the block ends."""
    book.store.mkdir(exist_ok=True)
    with FileLock(book.store / "store.lock"):
        run = started("run", book.folder, **variables)
        assert run.stderr.readline().startswith("Waiting for another run")
        yield run


def assert_published_without_a_record(result):
    assert result.status == 0, result.err
    assert "Total" in result.out
    assert result.err.startswith("Published version 1")
    assert INCOMPLETE in result.err.splitlines()[-1]


@pytest.mark.parametrize("mishap", ["kill", "suspend"])
def test_a_run_whose_server_stops_prints_its_result_and_ends(book, tmp_path, mishap):
    with running_prefect_server(tmp_path) as server:
        with held_within_its_flow(book, **server.variables) as run:
            getattr(psutil.Process(server.process.pid), mishap)()
        assert_published_without_a_record(ended(run, HANG_SECONDS))


@pytest.mark.parametrize("mishap", ["kill", "suspend"])
def test_a_program_whose_flow_cannot_begin_gets_its_result_and_ends(book, tmp_path, mishap):
    with running_prefect_server(tmp_path) as server:
        program = [sys.executable, "-P", "-c", STOPS_BEFORE_THE_FLOW, book.folder, str(server.process.pid), mishap]
        run = subprocess.Popen(program, env=environment(**server.variables), stdout=subprocess.PIPE, text=True)
        assert run.stdout.readline() == "stopped\n"
        assert ended(run, HANG_SECONDS).out.startswith(f"1 {INCOMPLETE}")


def test_a_run_whose_temporary_server_dies_prints_its_result_and_ends(book, tmp_path):
    with held_within_its_flow(book, PREFECT_HOME=str(tmp_path), TMPDIR=str(tmp_path)) as run:
        (server,) = psutil.Process(run.pid).children()
        server.kill()
    assert_published_without_a_record(ended(run, HANG_SECONDS))


def test_a_refusal_is_still_one_message_when_the_server_has_died(book, tmp_path):
    book.edit("claims.csv", ",15\n", ",x\n")
    with running_prefect_server(tmp_path) as server, held_within_its_flow(book, **server.variables) as run:
        server.process.kill()
    result = ended(run, HANG_SECONDS)
    assert (result.status, result.err) == (1, book.refusal())


def test_a_scheduled_run_whose_server_dies_prints_its_result_and_ends(book, tmp_path):
    book.store.mkdir()
    serve = ("serve", book.folder, "--cron", "0 6 5 1 *", "--settle-seconds", 0, "--name", "test")
    with running_prefect_server(tmp_path) as server:
        api = httpx.Client(base_url=server.variables["PREFECT_API_URL"], trust_env=False, timeout=60)
        served = started(*serve, **server.variables, PREFECT_RUNNER_POLL_FREQUENCY="1")
        try:
            with FileLock(book.store / "store.lock"):
                deployment = eventually(lambda: api.get("/deployments/name/bestimate-close/test").json().get("id"))
                by_hand = {"parameters": {"valuation_date": "2025-12-31"}}
                eventually(lambda: api.post(f"/deployments/{deployment}/create_flow_run", json=by_hand).is_success)
                next(line for line in served.stderr if line.startswith("Waiting for another run"))
                runs = psutil.Process(served.pid).children()
                server.process.kill()
            assert "Completed: Version 1" in served.stderr.readline()
            assert INCOMPLETE in served.stderr.readline()
            assert psutil.wait_procs(runs, timeout=HANG_SECONDS)[1] == []
        finally:
            served.kill()


@posix_only
@pytest.mark.parametrize("interruption", ["SIGINT", "SIGTERM"])
def test_an_interrupted_run_publishes_nothing_and_shows_as_crashed(book, prefect_server, interruption):
    with held_within_its_flow(book, **prefect_server) as run:
        run.send_signal(getattr(signal, interruption))
        result = ended(run, HANG_SECONDS)
    assert (result.status != 0, result.out, "Traceback" in result.err) == (True, "", False)
    assert list(book.store.glob("versions/*")) == []
    newest = {"sort": "START_TIME_DESC", "limit": 1}
    flow_runs = httpx.post(f"{prefect_server['PREFECT_API_URL']}/flow_runs/filter", json=newest, trust_env=False)
    assert flow_runs.json()[0]["state_type"] == "CRASHED"


def test_a_server_that_wants_a_password_gets_one_line(book, tmp_path):
    with running_prefect_server(tmp_path, PREFECT_SERVER_API_AUTH_STRING="actuary:right") as server:
        for arguments, password in (
            (["run"], {}),
            (["run"], {"PREFECT_API_AUTH_STRING": "actuary:wrong"}),
            (["serve", "--cron", "0 6 5 1 *"], {}),
        ):
            result = process(*arguments, book.folder, **server.variables, **password)
            assert (result.status, len(result.err.splitlines())) == (1, 1), result.err
            assert "Set PREFECT_API_AUTH_STRING" in result.err
        result = process("run", book.folder, **server.variables, PREFECT_API_AUTH_STRING="actuary:right")
    assert (result.status, INCOMPLETE in result.err) == (0, False)


@pytest.mark.parametrize(
    ("file", "settings"),
    [
        (".env", "PREFECT_API_URL={server}\nPREFECT_SERVER_DATABASE_CONNECTION_URL={database}"),
        ("prefect.toml", 'api.url = "{server}"\nserver.database.connection_url = "{database}"'),
        ("pyproject.toml", '[tool.prefect]\napi.url = "{server}"\nserver.database.connection_url = "{database}"'),
        (
            "profiles.toml",
            'active = "work"\n[profiles.work]\nPREFECT_API_URL = "{server}"\n'
            'PREFECT_SERVER_DATABASE_CONNECTION_URL = "{database}"',
        ),
    ],
    ids=["dotenv", "prefect", "pyproject", "profile"],
)
def test_the_user_s_prefect_settings_reach_no_server_and_no_database(book, tmp_path, file, settings):
    database = tmp_path / "policies.db"
    with closing(sqlite3.connect(database)) as connection:
        connection.execute("create table policies (id)")
    before = database.read_bytes()
    with socket.create_server(("127.0.0.1", 0)) as other_server:
        address = f"http://127.0.0.1:{other_server.getsockname()[1]}/api"
        book.write(file, settings.format(server=address, database=f"sqlite+aiosqlite:///{database.as_posix()}"))
        result = process("run", cwd=book.folder, PREFECT_HOME=str(book.folder))
        other_server.setblocking(False)
        with pytest.raises(BlockingIOError):
            other_server.accept()
    remark, publication, *_ = result.err.splitlines()
    assert remark.startswith(f"The server {address} in your Prefect profile, .env or prefect.toml is not used.")
    assert publication.startswith("Published version 1")
    assert INCOMPLETE not in result.err
    assert database.read_bytes() == before


def test_prefect_settings_that_cannot_be_read_get_one_line(book, tmp_path):
    book.write("prefect.toml", "not toml")
    result = process("run", cwd=book.folder, PREFECT_HOME=str(tmp_path))
    assert (result.status, len(result.err.splitlines())) == (1, 1), result.err
    assert "prefect.toml" in result.err
