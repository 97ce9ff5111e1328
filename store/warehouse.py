"""All versions as SQL tables: in `warehouse.duckdb` for other tools, and in memory for `bestimate sql`.

Each public table holds the rows of every version, with a column `version`. The schema `latest` has the newest version
alone, and the table `versions` lists the versions.
"""

import re
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from pathlib import Path

import duckdb

from ..errors import InputError
from ..sql.text import OFFLINE, Sql, exact_path, identifier, joined, literal, parquet
from .folder import Store
from .records import Manifest, TableEntry
from .versions import intact_files, manifests, public_tables, version_rows

# The SQL type of each field of a `VersionRow`, in the same order.
VERSION_COLUMNS = {
    "version": "bigint",
    "valuation_date": "date",
    "entity": "varchar",
    "created": "varchar",
    "created_by": "varchar",
    "technical_provisions": "double",
    "message": "varchar",
    "changes": "varchar",
    "signed_off_by": "varchar",
    "signed_off_at": "varchar",
    "booked": "boolean",
}
# A query with one of these words may concern tables that it doesn't name.
CATALOGUE_WORDS = {
    "show",
    "information_schema",
    "duckdb_tables",
    "duckdb_views",
    "duckdb_columns",
    "query_table",
}
# DuckDB counts `with x as (copy ... to ...) select ...` as a SELECT, though it writes a file.
COPY_WITHIN_WITH = re.compile(r"\b(as|materialized)\s*\(\s*copy\b", re.IGNORECASE)


@dataclass(frozen=True)
class _SharedTable:
    """A table's files, and the versions that have those very files."""

    table: TableEntry
    versions: list[int] = field(default_factory=list)


def one_version(store: Store, table: TableEntry, check: bool = True) -> Sql:
    """A query for one version's table. With `check`, its files are first checked against their hashes."""
    files = intact_files(store, table) if check else [store.table_file(file_hash) for file_hash in table["files"]]
    columns = joined(map(identifier, table["columns"]))
    return Sql(f"select {columns} from {parquet(files)}")


def versions_query(store: Store, published: list[Manifest]) -> Sql:
    """A query for the list of versions."""
    rows: Sequence[Sequence[object]] = version_rows(store, published)
    if not rows:
        rows = [[None] * len(VERSION_COLUMNS)]  # VALUES needs a row, which the query then leaves out
    values = joined(f"({joined(map(literal, row))})" for row in rows)
    typed_columns = joined(f"{name}::{sql_type} as {name}" for name, sql_type in VERSION_COLUMNS.items())
    return Sql(f"select {typed_columns} from (values {values}) t({joined(VERSION_COLUMNS)}) where version is not null")


def _all_versions(store: Store, name: str, published: Sequence[Manifest], check: bool) -> Sql:
    """A query for a table's rows in every version. A column that an older version lacks is null."""
    # Versions often share a table, which is then read once.
    by_files: dict[tuple[str, ...], _SharedTable] = {}
    for manifest in published:
        table = manifest["tables"].get(name)
        if table is not None:
            shared = by_files.setdefault(tuple(table["files"]), _SharedTable(table))
            shared.versions.append(manifest["version"])

    selects = []
    for shared in by_files.values():
        rows = one_version(store, shared.table, check)
        selects.append(f"select unnest({literal(shared.versions)})::bigint as version, * from ({rows})")
    return _union(selects)


def _union(selects: list[str]) -> Sql:
    """Joins the queries in pairs, and those in pairs again. One long chain would pass DuckDB's limit on nesting."""
    while len(selects) > 1:
        pairs = [selects[start : start + 2] for start in range(0, len(selects), 2)]
        selects = [" union all by name ".join(f"({select})" for select in pair) for pair in pairs]
    return Sql(selects[0])


def _definition(store: Store, published: list[Manifest], name: str, on_disk: bool, is_read: bool = False) -> str:
    """The statements that define a table of all versions, and its newest version in the schema `latest`.

    A row-level table is large. So it is never copied, and its files are checked only if it `is_read` by a query.
    """
    is_row_level = any(manifest["tables"][name]["row_level"] for manifest in published if name in manifest["tables"])
    is_copied = on_disk and not is_row_level
    all_rows = _all_versions(store, name, published, check=is_read or not is_row_level)
    statements = [f"create {'table' if is_copied else 'view'} {identifier(name)} as {all_rows}"]

    newest = published[-1]
    if name in newest["tables"]:
        if is_copied:
            newest_rows = f"from main.{identifier(name)} where version = {newest['version']}"
        else:
            from_files = one_version(store, newest["tables"][name], check=False)
            newest_rows = f"select {newest['version']}::bigint as version, * from ({from_files})"
        statements.append(f"create view latest.{identifier(name)} as {newest_rows}")
    return ";".join(statements)


def _create_schema_and_versions(connection: duckdb.DuckDBPyConnection, store: Store, published: list[Manifest]) -> None:
    connection.execute(f"create schema latest; create table versions as {versions_query(store, published)}")


def _add_comments(connection: duckdb.DuckDBPyConnection) -> None:
    from .comments import add_comments  # it imports pandera, which an ordinary query shouldn't wait for

    add_comments(connection)


def _table_names(published: Sequence[Manifest]) -> list[str]:
    return sorted({name for manifest in published for name in public_tables(manifest)})


def build_warehouse(connection: duckdb.DuckDBPyConnection, store: Store, folder: Path) -> Path:
    """Writes a new warehouse file in `folder`, which DuckDB opens from release 1.1 on.

    Its storage version is that of 1.0, but 1.0 can't read its small blocks, which keep the file small.
    """
    published = manifests(store)
    target = folder / store.warehouse.name
    options = "storage_version 'v1.0.0', block_size 16384, recovery_mode 'no_wal_writes'"
    connection.execute(f"attach {literal(target)} as warehouse ({options}); use warehouse")
    _create_schema_and_versions(connection, store, published)

    def execute(definitions: list[str]) -> None:
        with connection.cursor() as cursor:
            cursor.execute(";".join(["set enable_progress_bar = false; use warehouse; begin", *definitions, "commit"]))

    # The time goes into planning, which DuckDB does on one core. So two threads each take every other table.
    definitions = [_definition(store, published, name, on_disk=True) for name in _table_names(published)]
    halves = [definitions[0::2], definitions[1::2]]
    with ThreadPoolExecutor(len(halves)) as pool:
        list(pool.map(execute, halves))
    _add_comments(connection)

    connection.execute("set disabled_compression_methods = 'fsst,alp,alprd'")  # they are slow to try, and gain little
    connection.execute("checkpoint warehouse; use memory; detach warehouse")
    return target


def reading_session(store: Store, scratch: Path) -> duckdb.DuckDBPyConnection:
    """A session that reaches the store's tables and a scratch folder, and no other file."""
    connection = duckdb.connect(config={**OFFLINE, "temp_directory": str(scratch / "spill")})
    folders = [store.root / "tables", scratch]
    # A query names a file with its wildcard characters escaped, so each folder is allowed in that spelling too.
    plain = [str(folder) for folder in folders]
    escaped = [_unquoted(exact_path(folder)) for folder in folders]
    connection.execute(f"set enable_progress_bar = false; set allowed_directories = {literal(plain + escaped)}")
    connection.execute("set enable_external_access = false")
    return connection


def _unquoted(sql_string: str) -> str:
    return sql_string[1:-1].replace("''", "'")


def prepare_query(connection: duckdb.DuckDBPyConnection, store: Store, published: list[Manifest], query: str) -> str:
    """Defines the tables that a user's query names, once it is seen only to read. Returns a SELECT for its rows."""
    kinds = [statement.type for statement in connection.extract_statements(query)]
    is_select = kinds == [duckdb.StatementType.SELECT]
    # A PIVOT that must look up its columns is several statements to DuckDB. Only a query can define a table.
    as_table = f"create temporary table pivoted as {query}"
    is_pivot = kinds == [duckdb.StatementType.MULTI] and _is_well_formed(connection, as_table)
    without_texts = re.sub("'[^']*'", "''", query)
    if not (is_select or is_pivot) or COPY_WITHIN_WITH.search(without_texts):
        raise InputError("The store is read-only. Give one SELECT or PIVOT statement.")

    _define_tables(connection, store, published, query)
    if is_select:
        return query
    connection.execute(as_table)
    return "from pivoted"


def _is_well_formed(connection: duckdb.DuckDBPyConnection, statement: str) -> bool:
    try:
        connection.extract_statements(statement)
    except duckdb.ParserException:
        return False
    return True


def _define_tables(connection: duckdb.DuckDBPyConnection, store: Store, published: list[Manifest], query: str) -> None:
    all_tables = _table_names(published)
    words = set(re.findall(r"\w+", query.lower()))
    named_tables = [name for name in all_tables if name in words]
    names_no_table = not named_tables and "versions" not in words
    needs_all_tables = names_no_table or not words.isdisjoint(CATALOGUE_WORDS)

    _create_schema_and_versions(connection, store, published)
    for name in all_tables if needs_all_tables else named_tables:
        connection.execute(_definition(store, published, name, on_disk=False, is_read=name in named_tables))
    if not words.isdisjoint(CATALOGUE_WORDS - {"show"}):  # SHOW gives no comments
        _add_comments(connection)
