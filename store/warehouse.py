"""All versions as SQL tables: in `warehouse.duckdb` for other tools, and in memory for `bestimate sql`."""

import re
from collections.abc import Collection, Iterable, Sequence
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
        f"select version::bigint as version, t.* from ({one_version(store, table, check)}) t, "
        f"unnest({literal(numbers)}) v(version)"
        for table, numbers in sharing.values()
    ]
    # Joined in pairs, since a long chain of unions would pass DuckDB's limit on nesting.
    while len(selects) > 1:
        selects = [
            joined((f"({it})" for it in selects[at : at + 2]), " union all by name ")
            for at in range(0, len(selects), 2)
        ]
    return Sql(selects[0])


def _define(
    connection: duckdb.DuckDBPyConnection,
    store: Store,
    published: list[Record],
    names: Iterable[str],
    on_disk: bool,
    checked: Collection[str] = (),
) -> None:
    statements = [
        "begin",
        "create schema latest",
        f"create table versions as {versions_query(store, published)}",
    ]
    for name in names:
        row_level = any(manifest["tables"].get(name, {}).get("row_level") for manifest in published)
        every = _all_versions(store, name, published, check=not row_level or name in checked)
        kind = "table" if on_disk and not row_level else "view"
        statements.append(f"create {kind} {identifier(name)} as {every}")
        if table := published[-1]["tables"].get(name):
            newest = published[-1]["version"]
            rows = f"select {newest}::bigint as version, * from ({one_version(store, table, check=False)})"
            if kind == "table":
                rows = f"from main.{identifier(name)} where version = {newest}"
            statements.append(f"create view latest.{identifier(name)} as {rows}")
    connection.execute(";\n".join([*statements, "commit"]))


def _names(published: Sequence[Record]) -> list[str]:
    return sorted({name for manifest in published for name in public_tables(manifest)})


def build_warehouse(connection: duckdb.DuckDBPyConnection, store: Store, folder: Path) -> Path:
    """A new warehouse file, in the storage format that DuckDB has read since 1.0."""
    published, target = manifests(store), folder / store.warehouse.name
    options = "storage_version 'v1.0.0', block_size 16384, recovery_mode 'no_wal_writes'"
    connection.execute(f"attach {literal(target)} as warehouse ({options}); use warehouse")
    _define(connection, store, published, _names(published), on_disk=True)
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
    _define(connection, store, published, names if everything else wanted, on_disk=False, checked=wanted)
    return published
