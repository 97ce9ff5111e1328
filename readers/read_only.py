"""Keeps a source's query from writing to its database.

The query must be one statement that reads, the connection is read-only where the database has such a thing, and
nothing is ever committed.
"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from urllib.parse import quote

import sqlalchemy

from ..errors import InputError

# Comments, texts and quoted names, in which no word counts.
NOT_CODE = re.compile(
    r"""--[^\n]* | /\*.*?\*/ | '[^']*' | "[^"]*" | `[^`]*` | \[[^\]]*\] | \$(\w*)\$.*?\$\1\$""", re.VERBOSE | re.DOTALL
)
READING_STATEMENTS = ("select", "with", "values", "table", "from")
WRITING_WORDS = (
    "insert", "update", "delete", "merge", "into", "create", "alter", "drop", "truncate", "grant", "revoke", "commit",
    "exec", "execute",
)  # fmt: skip
# These refuse every write on a read-only connection, so a column may be named like one of the words above.
GUARD_THEMSELVES = ("postgresql", "sqlite")
# What makes the transaction read-only, where no option of the connection does.
READ_ONLY_STATEMENTS = {
    "mysql": "start transaction read only",
    "mariadb": "start transaction read only",
    "oracle": "set transaction read only",
}


def refuse_writing(key: str, query: str, backend: str) -> None:
    """`backend` is SQLAlchemy's name for the kind of database."""
    code = NOT_CODE.sub(" ", query).lower().strip().rstrip("; \t\r\n")
    words = re.findall(r"[\w.@#$]+", code)
    if ";" in code or not words or words[0] not in READING_STATEMENTS:
        raise InputError(f"{key}.query may only read. Give one SELECT statement.")
    writing_words = [word for word in words if word in WRITING_WORDS]
    if writing_words and backend not in GUARD_THEMSELVES:
        raise InputError(
            f'{key}.query may only read, and has the word "{writing_words[0]}". Give one SELECT statement. '
            "If that word names a column, put it in quotes."
        )


@contextmanager
def read_only_connection(url: sqlalchemy.URL) -> Iterator[sqlalchemy.Connection]:
    """Its transaction is rolled back at the end."""
    backend = url.get_backend_name()
    options = {"read_only": True} if backend == "duckdb" else {}
    if backend == "sqlite":
        url = _read_only_sqlite(url)
    engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool, connect_args=options)
    with engine.connect() as connection:
        if backend == "postgresql":
            connection.execution_options(postgresql_readonly=True)
        if backend in READ_ONLY_STATEMENTS:
            connection.exec_driver_sql(READ_ONLY_STATEMENTS[backend])
        yield connection


def _read_only_sqlite(url: sqlalchemy.URL) -> sqlalchemy.URL:
    """In this mode SQLite also makes no new file where the path is wrong."""
    file = url.database or ""
    if not file.startswith("file:"):
        file = f"file:{quote(file)}"
    return url.set(database=file).update_query_dict({"mode": "ro", "uri": "true"})
