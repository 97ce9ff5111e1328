import gc
import os
import subprocess
import sys
import time

# The workers fill the cores, and on tables this small more threads only wait for each other.
os.environ.update(POLARS_MAX_THREADS="1", OPENBLAS_NUM_THREADS="1")

import httpx
import pytest
from hypothesis import HealthCheck, settings

from bestimate.flows.prefect_setup import NOTHING_LEAVES
from bestimate.sql.database import Database
from support import Book, environment, free_port

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=8, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")

gc.set_threshold(1_000_000)  # as the command does
OF_THE_STORE = ("cli", "engine", "flows", "store", "tests")  # the folders whose tests look at what ran, or at the files


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """A file's tests share a worker, and so do all that need the Prefect server, so that it starts once."""
    for item in items:
        needs_server = "prefect_server" in item.fixturenames
        if item.path.name not in (
            "test_combinations.py",
            "test_treaties.py",
        ):  # whose many cases are shared among the workers
            item.add_marker(pytest.mark.xdist_group("server" if needs_server else item.path.name))
        if needs_server:
            item.add_marker(pytest.mark.slow)
    items.sort(key=lambda item: "prefect_server" not in item.fixturenames)  # they wait the longest


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    report = yield
    if report.skipped and os.environ.get("CI"):
        report.outcome, report.longrepr = "failed", f"In CI a skip is a failure: {report.longrepr}"
    return report


@pytest.fixture(scope="session", autouse=True)
def one_duckdb(tmp_path_factory):
    """Starting DuckDB takes longer than most tests' queries. A command in a process of its own still starts one."""
    database = Database(tmp_path_factory.mktemp("duckdb"))
    with database.cursor() as connection, pytest.MonkeyPatch.context() as patch:
        connection.execute("set threads = 1; set enable_external_file_cache = false")
        patch.setattr(Database, "_connect", lambda _: connection.cursor())
        yield
    database.close()


@pytest.fixture(autouse=True)
def common_steps(request, tmp_path_factory):
    """Most books have some step in common, such as reading the same triangle, and then reuse its result."""
    is_apart = request.path.parent.name in OF_THE_STORE or "monkeypatch" in request.fixturenames
    Book.common = None if is_apart else tmp_path_factory.getbasetemp() / "common"


@pytest.fixture
def book(tmp_path):
    return Book(tmp_path / "book")


@pytest.fixture(scope="session")
def prefect_server(tmp_path_factory):
    """`prefect server start` on loopback. Gives the variables that lead a client to it."""
    home, port = tmp_path_factory.mktemp("prefect"), free_port()
    address = f"http://127.0.0.1:{port}/api"
    start = [sys.executable, "-P", "-m", "prefect", "server", "start", "--host", "127.0.0.1", "--port", str(port)]
    variables = environment(
        PREFECT_HOME=str(home), PREFECT_SERVER_SERVICES_SCHEDULER_LOOP_SECONDS="2", **NOTHING_LEAVES
    )
    with (home / "log").open("w") as log, subprocess.Popen(start, env=variables, stdout=log, stderr=log) as server:
        try:
            deadline = time.monotonic() + 240
            while not _answers(address):
                assert server.poll() is None, (home / "log").read_text()
                assert time.monotonic() < deadline
                time.sleep(0.5)
            yield {"PREFECT_API_URL": address, "PREFECT_HOME": str(tmp_path_factory.mktemp("client"))}
        finally:
            server.terminate()


def _answers(address):
    try:
        return httpx.get(f"{address}/health", trust_env=False).is_success
    except httpx.TransportError:
        return False
