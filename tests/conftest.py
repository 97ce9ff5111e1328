import gc
import os

# The workers fill the cores, and on tables this small more threads only wait for each other.
os.environ.update(POLARS_MAX_THREADS="1", OPENBLAS_NUM_THREADS="1")
os.environ.pop("COLUMNS", None)  # which would wrap what the commands print

import pytest
from hypothesis import HealthCheck, settings

from bestimate.sql.database import Database
from servers import running_prefect_server
from support import Book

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
            "test_triangle_layouts.py",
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
    """A server that the tests share. Gives the variables that lead a client to it."""
    with running_prefect_server(tmp_path_factory.mktemp("prefect")) as server:
        yield server.variables
