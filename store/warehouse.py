"""All versions as SQL tables: in `warehouse.duckdb` for other tools, and in memory for `bestimate sql`."""

import re
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import duckdb

from ..errors import InputError
from ..sql.text import OFFLINE, Sql, exact_path, identifier, joined, literal, parquet
from .folder import Record, Store, digest
from .versions import intact_files, intact_manifests, manifests, public_tables, version_rows

VERSION_COLUMNS = {
    "version": "bigint",
    "valuation_date": "date",
    **dict.fromkeys(("entity", "created", "created_by"), "varchar"),
    "technical_provisions": "double",
    **dict.fromkeys(("message", "changes", "signed_off_by", "signed_off_at"), "varchar"),
    "booked": "boolean",
}
CATALOGUE_WORDS = {
    "show",
    "information_schema",
    "duckdb_tables",
    "duckdb_views",
    "duckdb_columns",
    "query_table",
}


def one_version(store: Store, table: Record, check: bool = True) -> Sql:
    files = intact_files(store, table) if check else map(store.table_file, table["files"])
    return Sql(f"select {joined(map(identifier, table['columns']))} from {parquet(files)}")


def versions_query(store: Store, published: list[Record]) -> Sql:
    rows = [[*row.values()] for row in version_rows(store, published)] or [[None] * len(VERSION_COLUMNS)]
    values = joined(f"({joined(map(literal, row))})" for row in rows)
    typed = joined(f"{name}::{kind} as {name}" for name, kind in VERSION_COLUMNS.items())
    return Sql(f"select {typed} from (values {values}) t({joined(VERSION_COLUMNS)}) where version is not null")


def _all_versions(store: Store, name: str, published: Sequence[Record], check: bool) -> Sql:
    """Versions often share a table, which is then read once. A column that an older one lacks is null."""
    sharing: dict[str, tuple[Record, list[int]]] = {}
    for manifest in published:
        if table := manifest["tables"].get(name):
            sharing.setdefault(digest(table["files"]), (table, []))[1].append(manifest["version"])
    selects = [
        f"select unnest({literal(numbers)})::bigint as version, * from ({one_version(store, table, check)})"
        for table, numbers in sharing.values()
    ]
    # Joined in pairs, since a long chain of unions would pass DuckDB's limit on nesting.
    while len(selects) > 1:
        selects = [
            joined((f"({it})" for it in selects[at : at + 2]), " union all by name ")
            for at in range(0, len(selects), 2)
        ]
    return Sql(selects[0])


def _definition(store: Store, published: list[Record], name: str, on_disk: bool, is_read: bool = False) -> str:
    """The statements that define a table of all versions, and its newest in `latest`."""
    row_level = any(manifest["tables"].get(name, {}).get("row_level") for manifest in published)
    kind = "table" if on_disk and not row_level else "view"
    every = _all_versions(store, name, published, check=is_read or not row_level)
    statements = [f"create {kind} {identifier(name)} as {every}"]
    if table := published[-1]["tables"].get(name):
        newest = published[-1]["version"]
        rows = f"select {newest}::bigint as version, * from ({one_version(store, table, check=False)})"
        if kind == "table":
            rows = f"from main.{identifier(name)} where version = {newest}"
        statements.append(f"create view latest.{identifier(name)} as {rows}")
    return ";".join(statements)


def _begin(connection: duckdb.DuckDBPyConnection, store: Store, published: list[Record]) -> None:
    connection.execute(f"create schema latest; create table versions as {versions_query(store, published)}")


def _names(published: Sequence[Record]) -> list[str]:
    return sorted({name for manifest in published for name in public_tables(manifest)})


def build_warehouse(connection: duckdb.DuckDBPyConnection, store: Store, folder: Path) -> Path:
    """A new warehouse file, in the storage format that DuckDB has read since 1.0."""
    published, target = manifests(store), folder / store.warehouse.name
    options = "storage_version 'v1.0.0', block_size 16384, recovery_mode 'no_wal_writes'"
    connection.execute(f"attach {literal(target)} as warehouse ({options}); use warehouse")
    _begin(connection, store, published)
    definitions = [_definition(store, published, name, on_disk=True) for name in _names(published)]

    def define(share: list[str]) -> None:
        with connection.cursor() as cursor:
            cursor.execute(";".join(["set enable_progress_bar = false; use warehouse; begin", *share, "commit"]))

    with ThreadPoolExecutor(2) as pool:  # the time goes into planning, which DuckDB does on one core
        list(pool.map(define, (definitions[::2], definitions[1::2])))
    connection.execute("set disabled_compression_methods = 'fsst,alp,alprd'")  # they are slow to try, and gain little
    connection.execute("checkpoint warehouse; use memory; detach warehouse")
    return target


def reading_session(store: Store, scratch: Path) -> duckdb.DuckDBPyConnection:
    """A session that reaches the store's tables and a scratch folder, and no other file."""
    connection = duckdb.connect(config={**OFFLINE, "temp_directory": str(scratch / "spill")})
    folders = [store.root / "tables", scratch]
    allowed = [*map(str, folders), *(exact_path(folder)[1:-1].replace("''", "'") for folder in folders)]
    connection.execute(f"set enable_progress_bar = false; set allowed_directories = {literal(allowed)}")
    connection.execute("set enable_external_access = false")
    return connection


def prepare_query(connection: duckdb.DuckDBPyConnection, store: Store, query: str) -> list[Record]:
    """Defines the tables that a user's query names, once it is seen to be a single SELECT."""
    statements = connection.extract_statements(query)
    if len(statements) != 1 or statements[0].type != duckdb.StatementType.SELECT:
        raise InputError("The store is read-only. Give one SELECT statement.")
    published, words = intact_manifests(store), set(re.findall(r"\w+", query.lower()))
    names = _names(published)
    wanted = [name for name in names if name in words]
    everything = words & CATALOGUE_WORDS or not (wanted or "versions" in words)
    _begin(connection, store, published)
    for name in names if everything else wanted:
        connection.execute(_definition(store, published, name, on_disk=False, is_read=name in wanted))
    return published
