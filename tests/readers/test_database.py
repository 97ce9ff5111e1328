"""A query as a source, on a real PostgreSQL server on loopback."""

import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import httpx
import psycopg
import pytest

from bestimate.readers import query
from support import B_CLAIMS, free_port, posix_only, process, ran

PASSWORD = "s3cret-Wort"
TOOLS = next((path.parent for path in sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True)), None)
TOOLS = TOOLS or (shutil.which("initdb") and Path(shutil.which("initdb")).parent)
pytestmark = [pytest.mark.skipif(not TOOLS, reason="PostgreSQL is not installed"), posix_only]


@pytest.fixture(scope="module")
def address():
    user = "postgres" if os.geteuid() == 0 else None  # the server refuses to run as root
    with tempfile.TemporaryDirectory(dir="/tmp") as folder:
        (Path(folder) / "password").write_text(PASSWORD)
        if user:
            shutil.chown(folder, user)
            shutil.chown(f"{folder}/password", user)

        def tool(name, *arguments):
            subprocess.run(
                [TOOLS / name, "-D", f"{folder}/data", *arguments],
                user=user,
                cwd=folder,
                check=True,
                stdout=subprocess.DEVNULL,
            )

        port = free_port()
        tool("initdb", "-U", "actuary", "-A", "scram-sha-256", f"--pwfile={folder}/password", "--no-sync")
        tool("pg_ctl", "-w", "-l", f"{folder}/log", "-o", f"-h 127.0.0.1 -p {port} -k {folder}", "start")
        try:
            url = f"postgresql://actuary:{PASSWORD}@127.0.0.1:{port}/postgres"
            with psycopg.connect(url) as connection:
                connection.execute(
                    "create table claims (segment text, accident_date date, transaction_date timestamptz, "
                    "paid numeric(12, 3))"
                )
                with connection.cursor().copy("copy claims from stdin (format csv, header)") as copy:
                    copy.write(B_CLAIMS)
            yield url
        finally:
            tool("pg_ctl", "-m", "immediate", "stop")


@pytest.fixture
def from_database(book, address, monkeypatch):
    monkeypatch.setenv("CLAIMS_DB", address)
    return book.set(
        sources={"claims": {"query": "select * from claims where segment like 'm%';", "connection_env": "CLAIMS_DB"}}
    )


def test_a_query_is_streamed_in_batches_and_run_again_each_time(from_database, address, monkeypatch):
    monkeypatch.setattr(query, "ROWS_IN_BATCH", 2)
    assert from_database.reserve() == pytest.approx(80)
    with psycopg.connect(address, autocommit=True) as connection:
        connection.execute("update claims set paid = paid where paid = 50")  # the same rows, in another order
        assert from_database.run().number == 1
        connection.execute("update claims set paid = 30 where paid = 15")
        changed = from_database.run()
        connection.execute("update claims set paid = 15 where paid = 30")
    assert "claims" in ran(changed)
    assert changed.table("ultimates")["reserve"].sum() == pytest.approx(30 + 80)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("select * from nowhere", '"nowhere" does not exist'),
        ("select * from claims where false", "no rows"),
        ("select segment, accident_date, transaction_date, 'NaN'::numeric as paid from claims", "is not an amount"),
        ("with gone as (delete from claims returning *) select * from gone", "can't be read"),
        ("select * from claims; commit; drop table claims", "may only read"),
        ("select * from claims for update", "read-only transaction"),
    ],
)
def test_a_bad_query_is_refused(from_database, text, words):
    assert words in from_database.set(sources={"claims": {"query": text}}).refusal()


def test_the_connection_string_reaches_no_message(from_database, address, monkeypatch):
    for wrong in (
        address.replace(PASSWORD, PASSWORD + "x"),
        address.replace("postgresql", "nosuch"),
        f"host=h password={PASSWORD}",
    ):
        monkeypatch.setenv("CLAIMS_DB", wrong)
        message = from_database.refusal()
        assert "CLAIMS_DB" in message
        assert not any(part in message for part in (PASSWORD, "actuary", "127.0.0.1"))
    assert PASSWORD not in from_database.refusal("--set", f"sources.claims.connection_env={address}")
    monkeypatch.delenv("CLAIMS_DB")
    assert "is not set" in from_database.refusal()


def test_the_connection_string_reaches_neither_the_store_nor_prefect(from_database, address, prefect_server):
    results = [
        process("run", from_database.folder, **prefect_server, CLAIMS_DB=url) for url in (address, address + "x")
    ]
    assert [result.status for result in results] == [0, 1]
    seen = [(result.out + result.err).encode() for result in results]
    seen += [path.read_bytes() for path in from_database.store.rglob("*") if path.is_file()]
    for what in ("flow_runs", "task_runs", "logs", "artifacts"):
        seen.append(httpx.post(f"{prefect_server['PREFECT_API_URL']}/{what}/filter", json={}, trust_env=False).content)
    assert b"CLAIMS_DB" in seen[-2]  # the failure was logged
    assert not any(PASSWORD.encode() in content for content in seen)


def test_a_scenario_may_ask_another_query(book, address, monkeypatch):
    monkeypatch.setenv("CLAIMS_DB", address)
    asked = "select 'motor' as segment, '2025-01-15' as accident_date, '2025-12-30' as transaction_date, {} as paid"
    book.motor(tail=2).set(sources={"claims": {"query": asked.format(100), "connection_env": "CLAIMS_DB"}})
    version = book.set(scenarios=[{"name": "Twice", "set": {"sources.claims.query": asked.format(200)}}]).run()
    assert version.table("sensitivities")["best_estimate"].item() == pytest.approx(200)
