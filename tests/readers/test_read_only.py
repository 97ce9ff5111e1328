"""A source's query can't write. PostgreSQL's turn is in test_database.py."""

import getpass
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing, suppress

import pytest
import sqlalchemy

from bestimate import InputError
from bestimate.readers.read_only import refuse_writing
from support import B_CLAIMS, eventually, free_port, posix_only

CREATE = "create table claims (segment text, accident_date date, transaction_date date, paid integer)"
ROWS = ", ".join(str(tuple(row.split(","))) for row in B_CLAIMS.splitlines()[1:])


def asking(book, query):
    return book.set(sources={"claims": {"query": query, "connection_env": "CLAIMS_DB"}})


@pytest.fixture
def sqlite_file(tmp_path, monkeypatch):
    file = tmp_path / "Schäden #1.db"
    with closing(sqlite3.connect(file)) as connection:
        connection.executescript(f"{CREATE}; insert into claims values {ROWS}")
    monkeypatch.setenv("CLAIMS_DB", f"sqlite:///{file}")
    return file


def test_sqlite_is_read(book, sqlite_file):
    query = "-- all; of them\nwith known as (select *, 'drop; it' as note from claims) select * from known; -- end"
    assert asking(book, query).reserve() == pytest.approx(80)


def test_a_claim_id_that_sqlite_holds_as_a_real_number_finds_its_details(book, sqlite_file):
    details = "claim_id,segment,accident_date\n2023,motor,2023-03-15\n2024,motor,2024-04-16\n2025,motor,2025-05-17\n"
    query = "select cast(substr(accident_date, 1, 4) as real) as claim_id, transaction_date, paid from claims"
    assert asking(book.source("claim_details", details), query).reserve() == pytest.approx(80)


@pytest.mark.parametrize(
    "query",
    [
        "drop table claims",
        "delete from claims returning *",
        "with old as (select 1) delete from claims returning *",
        "select * from claims; drop table claims",
        "pragma user_version = 7",
        "vacuum into '{folder}/copy.db'",
    ],
)
def test_a_query_cannot_write_to_sqlite(book, sqlite_file, query):
    before = sqlite_file.read_bytes()
    assert "may only read" in asking(book, query.format(folder=sqlite_file.parent)).refusal()
    assert sqlite_file.read_bytes() == before
    assert list(sqlite_file.parent.glob("*.db*")) == [sqlite_file]


def test_a_wrong_path_makes_no_sqlite_file(book, tmp_path, monkeypatch):
    monkeypatch.setenv("CLAIMS_DB", f"sqlite:///{tmp_path / 'typo.db'}")
    assert "unable to open database file" in asking(book, "select * from claims").refusal()
    assert not (tmp_path / "typo.db").exists()


@pytest.mark.parametrize(
    "query",
    [
        "select 1 drop table claims commit",
        "select * into copy from claims",
        "exec clear_claims",
        "with old as (select 1) update claims set paid = 0",
        "/* select */ truncate table claims",
    ],
)
def test_a_database_without_a_read_only_connection_is_sent_no_writing_word(query):
    with pytest.raises(InputError, match="may only read"):
        refuse_writing("sources.claims", query, "mssql")


@pytest.mark.parametrize(
    ("backend", "query"),
    [
        ("mssql", ";with known as (select [update] from claims) select * from known inner merge join other on 1 = 1"),
        ("mysql", "# the claims\nselect truncate(paid, 2) from claims where name <> 'O\\'Brien' and kind <> 'update'"),
        ("postgresql", "select $a$;$a$ from claims where name <> E'O\\'Brien' and kind <> 'a;b'"),
    ],
)
def test_a_query_that_only_reads_is_let_through_in_its_own_dialect_and_not_with_a_write_behind_it(backend, query):
    refuse_writing("sources.claims", query, backend)
    with pytest.raises(InputError, match="may only read"):
        refuse_writing("sources.claims", f"{query}; drop table claims", backend)


@posix_only
def test_a_path_that_starts_with_two_slashes_as_a_share_s_does_is_read(book, sqlite_file, monkeypatch):
    monkeypatch.setenv("CLAIMS_DB", f"sqlite:////{sqlite_file}")
    assert asking(book, "select * from claims").reserve() == pytest.approx(80)


@pytest.mark.parametrize(
    ("address", "words"),
    [
        ("sqlite:///claims.db?timeout=soon", "Check the URL and its options"),
        ("sqlite:///claims.db?timout=5", 'SQLite has no option "timout"'),
        ("mysql+pymysql://actuary@127.0.0.1:{port}/claims?colour=red", "colour"),
        ("postgresql://actuary@127.0.0.1:{port}/claims?colour=red", "colour"),
        ("mysql://actuary@127.0.0.1:{port}/claims", "pip install mysqlclient"),
        ("mssql+pyodbc://actuary@127.0.0.1:{port}/claims", "pip install pyodbc"),
        ("postgresql+psycopg2://actuary@127.0.0.1:{port}/claims", "pip install psycopg2"),
        ("snowball://actuary@127.0.0.1:{port}/claims", 'no database or driver "snowball"'),
    ],
)
def test_a_bad_option_or_a_missing_driver_gets_one_line_for_that_database(book, monkeypatch, address, words):
    for driver in ("MySQLdb", "pyodbc", "psycopg2"):
        monkeypatch.setitem(sys.modules, driver, None)
    monkeypatch.setenv("CLAIMS_DB", address.format(port=free_port()))
    (message,) = asking(book, "select * from claims").refusal().splitlines()
    assert words in message
    assert "[postgres]" not in message


@pytest.fixture
def mariadb(tmp_path, monkeypatch):
    """A server on loopback, with the claims in a table that has no transactions, and a function that empties it."""
    program = shutil.which("mariadbd") or shutil.which("/usr/sbin/mariadbd")
    if not program or sys.platform == "win32":
        pytest.skip("MariaDB is not installed")
    own = ["--no-defaults", f"--datadir={tmp_path}/data", f"--user={getpass.getuser()}"]
    subprocess.run(["mariadb-install-db", *own], check=True, capture_output=True)
    port = free_port()
    loopback = ["--bind-address=127.0.0.1", f"--port={port}", f"--socket={tmp_path}/s", "--skip-grant-tables"]
    address = f"mysql+pymysql://actuary@127.0.0.1:{port}/test"
    monkeypatch.setenv("CLAIMS_DB", address)
    engine = sqlalchemy.create_engine(address, poolclass=sqlalchemy.NullPool, isolation_level="AUTOCOMMIT")

    def connect():
        with suppress(sqlalchemy.exc.OperationalError):
            return engine.connect()

    with subprocess.Popen([program, *own, *loopback], stderr=subprocess.DEVNULL) as server:
        try:
            with eventually(connect) as connection:
                connection.exec_driver_sql(f"{CREATE} engine = MyISAM")
                connection.exec_driver_sql(f"insert into claims values {ROWS}")
                connection.exec_driver_sql("create function wipe() returns int begin delete from claims; return 1; end")
            yield
        finally:
            server.kill()


@pytest.mark.slow
def test_a_query_cannot_write_to_mariadb(book, mariadb):
    assert "may only read" in asking(book, "drop table claims").refusal()
    assert "READ ONLY transaction" in asking(book, "select wipe()").refusal()
    assert asking(book, "select *, 1 as `update` from claims").reserve() == pytest.approx(80)
