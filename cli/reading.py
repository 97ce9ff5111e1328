"""The commands that read a store. They never write to it, and need neither Prefect nor pandera."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import InputError
from ..store.folder import Store
from ..store.records import Manifest, TableEntry
from ..store.versions import damage_warning, find_manifest, heading, intact_manifests, require_table, segment_named
from .options import STORE, AsFormat, Format, ReadStore, Which
from .printing import say, tell
from .queries import MOST_ROWS, print_query

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

EXTRACT_ROWS_SHOWN = 20


def show(
    table: Annotated[
        str, typer.Argument(metavar="TABLE", help="The table's name, such as technical_provisions or ultimates.")
    ],
    store: ReadStore = STORE,
    version: Which = None,
    form: AsFormat = Format.table,
    segment: Annotated[str | None, typer.Option(metavar="NAME", help="Print only the rows of this segment.")] = None,
) -> None:
    """Print one of a version's tables.

    If the version has no table of that name, the message lists the tables that it has.
    """
    from ..store.warehouse import one_version

    opened = Store.open(store)
    manifest = find_manifest(opened, version)
    require_table(manifest, table)
    query = str(one_version(opened, manifest["tables"][table]))
    if segment is not None:
        query = _of_segment(query, opened, manifest, table, segment)
    say(heading(manifest))
    with _session(opened) as session:
        session.print(query, form)


def _of_segment(query: str, store: Store, manifest: Manifest, table: str, segment: str) -> str:
    """An extract's rows spell a segment as their file does, so every spelling of the segment is kept."""
    from ..params.keys import folded
    from ..sql.text import literal

    name = segment_named(manifest, segment)
    if "segment" not in manifest["tables"][table]["columns"]:
        raise InputError(f"The table {table} is not by segment. Leave out --segment.")
    with _session(store) as session:
        in_table = session.connection.sql(
            f"select distinct segment from ({query}) where segment is not null"
        ).fetchall()
    spellings = [spelling for (spelling,) in in_table if folded(spelling) == folded(name)]
    return f"from ({query}) where segment in {literal([name, *spellings])}"


def versions(store: ReadStore = STORE, form: AsFormat = Format.table) -> None:
    """List the versions in a store."""
    from ..store.warehouse import versions_query

    opened = Store.open(store)
    published = intact_manifests(opened)
    query = str(versions_query(opened, published))
    _warn_of_damage(opened, published)
    if form is Format.table:
        query = f"select {', '.join(_columns_to_list(published))} from ({query})"
    with _session(opened) as session:
        session.print(query, form)


def _columns_to_list(published: list[Manifest]) -> list[str]:
    """The columns that fit a terminal. The entity is among them only if the versions differ in it."""
    columns = ["version", "valuation_date"]
    entities = {manifest["settings"]["valuation"]["entity"] for manifest in published}
    if len(entities) > 1:
        columns.append("entity")
    columns += ["created", "created_by", "technical_provisions", "message", "changes", "signed_off_by", "booked"]
    return columns


def _warn_of_damage(store: Store, published: list[Manifest]) -> None:
    warning = damage_warning(store, published)
    if warning:
        say(warning)


def sql(
    query: Annotated[str, typer.Argument(metavar="QUERY", help="One SELECT or PIVOT statement.")],
    store: ReadStore = STORE,
    form: AsFormat = Format.table,
) -> None:
    """Query the tables of all versions with SQL.

    Each table has the rows of every version, with a column `version`. The schema `latest` holds the newest version
    alone, as in `select * from latest.ultimates`. A query can only read.
    """
    import duckdb

    from ..store.warehouse import prepare_query

    opened = Store.open(store)
    published = intact_manifests(opened)
    with _session(opened) as session:
        try:
            select = prepare_query(session.connection, opened, published, query)
            _warn_of_damage(opened, published)
            if published and "latest" in query.lower():
                say(f"latest is {heading(published[-1])}")
            session.print(select, form)
        except duckdb.Error as error:
            advice = '`bestimate sql "show tables"` lists the tables.'
            raise InputError(f"The query failed. {str(error).strip()}\n{advice}") from None


def print_stored(store: Store, table: TableEntry, title: str, most: int) -> None:
    """Prints a step's output under a title, unless the output is empty."""
    from ..store.warehouse import one_version

    query = one_version(store, table, check=False)
    with _session(store) as session:
        has_rows = bool(session.connection.sql(query).limit(1).fetchall())
        if has_rows:
            tell(title)
            session.print(query, Format.table, EXTRACT_ROWS_SHOWN if table["row_level"] else most)


@dataclass(frozen=True)
class _Session:
    """A connection that can read only the store, and a scratch folder for the results that it prints."""

    connection: "DuckDBPyConnection"
    scratch: Path

    def print(self, query: str, form: Format, most: int = MOST_ROWS) -> None:
        print_query(self.connection, query, form, self.scratch / "result", most)


@contextmanager
def _session(store: Store) -> Iterator[_Session]:
    from ..store.warehouse import reading_session

    with tempfile.TemporaryDirectory() as scratch, reading_session(store, Path(scratch)) as connection:
        yield _Session(connection, Path(scratch))
