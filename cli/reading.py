"""The commands that read a store. They never write to it, and need neither Prefect nor pandera."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import InputError
from ..store.folder import Record, Store
from ..store.versions import damage_warning, find_manifest, heading, intact_manifests, require_table
from .options import STORE, AsFormat, Format, ReadStore, Which
from .printing import say, tell
from .queries import MOST_ROWS, print_query

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection


def show(
    table: Annotated[str, typer.Argument(metavar="TABLE", help="Such as technical_provisions or ultimates.")],
    store: ReadStore = STORE,
    version: Which = None,
    form: AsFormat = Format.table,
) -> None:
    """Print a table of the newest version."""
    from ..store.warehouse import one_version

    opened = Store.open(store)
    manifest = find_manifest(opened, version)
    require_table(manifest, table)
    query = one_version(opened, manifest["tables"][table])
    say(heading(manifest))
    with _session(opened) as session:
        session.print(query, form)


def versions(store: ReadStore = STORE, form: AsFormat = Format.table) -> None:
    """List the versions in a store."""
    from ..store.warehouse import versions_query

    opened = Store.open(store)
    published = intact_manifests(opened)
    query = str(versions_query(opened, published))
    if warning := damage_warning(opened, published):
        say(warning)
    if form is Format.table:
        entity = "entity, " * (len({manifest["settings"]["valuation"]["entity"] for manifest in published}) > 1)
        query = (
            f"select version, valuation_date, {entity}created, created_by, technical_provisions, message, changes, "
            f"signed_off_by, booked from ({query})"
        )
    with _session(opened) as session:
        session.print(query, form)


def sql(
    query: Annotated[str, typer.Argument(metavar="QUERY", help="One SELECT statement.")],
    store: ReadStore = STORE,
    form: AsFormat = Format.table,
) -> None:
    """Run read-only SQL on all versions. The schema `latest` holds the newest."""
    import duckdb

    from ..store.warehouse import prepare_query

    opened = Store.open(store)
    with _session(opened) as session:
        try:
            published = prepare_query(session.connection, opened, query)
            if warning := damage_warning(opened, published):
                say(warning)
            if published and "latest" in query.lower():
                say(f"latest is {heading(published[-1])}")
            session.print(query, form)
        except duckdb.Error as error:
            advice = '`bestimate sql "show tables"` lists the tables.'
            raise InputError(f"The query failed. {str(error).strip()}\n{advice}") from None


def print_stored(store: Store, table: Record, title: str, most: int) -> None:
    """A step's output, unless it is empty."""
    from ..store.warehouse import one_version

    query = one_version(store, table, check=False)
    with _session(store) as session:
        if session.connection.sql(query).limit(1).fetchall():
            tell(title)
            session.print(query, Format.table, 20 if table["row_level"] else most)


class _Session:
    def __init__(self, connection: "DuckDBPyConnection", scratch: Path) -> None:
        self.connection, self._scratch = connection, scratch

    def print(self, query: str, form: Format, most: int = MOST_ROWS) -> None:
        print_query(self.connection, query, form, self._scratch / "result", most)


@contextmanager
def _session(store: Store) -> Iterator[_Session]:
    from ..store.warehouse import reading_session

    with tempfile.TemporaryDirectory() as scratch, reading_session(store, Path(scratch)) as connection:
        yield _Session(connection, Path(scratch))
