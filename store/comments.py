"""Puts the descriptions of the public tables and their columns into a database, where SQL tools show them."""

import duckdb

from ..schemas import catalogue
from ..schemas.listings import Versions
from ..sql.text import identifier, literal

TABLES_AND_COLUMNS = """
select table_schema, table_name, any_value(table_type) = 'VIEW', list(column_name)
from information_schema.tables
join information_schema.columns using (table_catalog, table_schema, table_name)
where table_catalog = current_database()
group by table_schema, table_name
"""


def add_comments(connection: duckdb.DuckDBPyConnection) -> None:
    """A table or a column that a later release has stored is unknown here, and gets no comment."""
    models = catalogue.public_models()
    version_column = {"version": Versions.column_descriptions()["version"]}  # which every table has
    statements = []
    for schema, name, is_view, columns in connection.sql(TABLES_AND_COLUMNS).fetchall():
        if name not in models:
            continue
        table = f"{schema}.{identifier(name)}"
        statements.append(f"comment on {'view' if is_view else 'table'} {table} is {literal(models[name].summary())}")
        for column, description in (version_column | models[name].column_descriptions()).items():
            if column in columns:
                statements.append(f"comment on column {table}.{identifier(column)} is {literal(description)}")
    connection.execute(";".join(["begin", *statements, "commit"]))
