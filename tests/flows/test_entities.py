import subprocess
import sys

import pytest
from filelock import FileLock

import bestimate
from bestimate.flows.prefect_setup import NOTHING_LEAVES
from servers import running_prefect_server
from support import (
    Book,
    assert_same_tables,
    cli,
    ended,
    environment,
    eventually,
    free_port,
    full_book,
    process,
    started,
)


@pytest.fixture
def group(tmp_path):
    """The second of three is refused."""
    return [
        full_book(tmp_path / "north"),
        Book(tmp_path / "broken").claims("nonsense"),
        Book(tmp_path / "south").triangle(),
    ]


def assert_two_valued(group, result, tmp_path):
    assert (result.status, "Traceback" in result.err) == (1, False), result.err
    assert "1 of 3 failed" in result.err
    assert 'there is no column "segment"' in result.err
    assert result.out.count("published") == 2
    for book in group[::2]:
        alone = bestimate.run(book.folder, tmp_path / f"alone-{book.folder.name}", direct=True)
        assert_same_tables(bestimate.open_version(book.store), alone)


def test_one_failure_does_not_stop_the_other_entities(group, tmp_path):
    assert_two_valued(group, cli("run", *(book.folder for book in group), "--direct"), tmp_path)


def test_entities_never_share_a_store(group, tmp_path):
    files = [group[0].folder / "valuation.toml", group[0].folder / "branch.toml"]
    files[1].write_text(files[0].read_text())
    assert "would share the store" in cli("run", *files, "--direct").err
    assert cli("run", *files, "--direct", "--store", tmp_path / "stores").status == 0
    assert sorted(path.name for path in (tmp_path / "stores").iterdir()) == ["branch", "north"]


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A scheduler and two worker processes on loopback."""
    from distributed import Client

    folder = tmp_path_factory.mktemp("dask")
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    dask = [sys.executable, "-P", "-m", "dask"]
    commands = [[*dask, "scheduler", "--port", str(port)]]
    commands += [[*dask, "worker", address, "--nthreads", "1", "--no-nanny"]] * 2
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    variables = environment(PREFECT_HOME=str(folder), **NOTHING_LEAVES)
    nodes = [
        subprocess.Popen([*command, *loopback], cwd=folder, env=variables, stderr=subprocess.DEVNULL)
        for command in commands
    ]
    try:
        with Client(address, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield address, client
    finally:
        for node in nodes:
            node.kill()
            node.wait()


@pytest.mark.parametrize("direct", [True, False])
def test_entities_are_valued_on_the_workers_of_a_dask_cluster(group, cluster, prefect_server, tmp_path, direct):
    address, client = cluster

    def tasks_done():
        return client.run(lambda dask_worker: dask_worker.state.executed_count)

    before = tasks_done()
    arguments = ["run", *(book.folder for book in group), "--dask", address]
    if direct:
        arguments.append("--direct")
    assert_two_valued(group, process(*arguments, **prefect_server), tmp_path)
    done = [count - before[worker] for worker, count in tasks_done().items()]
    assert (sum(done), min(done)) == (3, 1)


@pytest.mark.slow
@pytest.mark.parametrize("on_cluster", [False, True])
def test_all_entities_are_valued_though_the_prefect_server_dies_during_the_first(group, cluster, tmp_path, on_cluster):
    north, broken, south = group
    arguments = ["run", broken.folder, north.folder, south.folder]
    if on_cluster:
        arguments += ["--dask", cluster[0]]
    first_store = broken.store
    first_store.mkdir()
    with running_prefect_server(tmp_path) as server, FileLock(first_store / "store.lock"):
        run = started(*arguments, **server.variables)
        eventually((first_store / "scratch").exists)
        server.process.kill()
    result = ended(run, seconds=120)
    assert_two_valued(group, result, tmp_path)
    assert result.err.count("Prefect's record of this run is incomplete") == 2


def test_an_address_that_is_no_cluster_is_refused(group):
    result = cli("run", group[0].folder, "--dask", "nonsense://", "--direct")
    assert (result.status, "No Dask scheduler answers" in result.err) == (1, True)
