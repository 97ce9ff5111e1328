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
NOT_CODE = (r"--[^\n]*", r"/\*.*?\*/", r"'[^']*'", r'"[^"]*"', r"`[^`]*`", r"\[[^\]]*\]")
ESCAPED_TEXT = r"'(\\.|[^'\\])*'"  # in which a backslash escapes a quote
NOT_CODE_IN_MYSQL = (ESCAPED_TEXT, r"#[^\n]*")
FURTHER_NOT_CODE = {
    "mysql": NOT_CODE_IN_MYSQL,
    "mariadb": NOT_CODE_IN_MYSQL,
    "postgresql": (rf"\be{ESCAPED_TEXT}", r"(?P<tag>\$\w*\$).*?(?P=tag)"),
}
HARMLESS_FUNCTIONS = re.compile(r"\b(insert|truncate)\s*\(")  # of a text and of a number
READING_STATEMENTS = ("select", "with", "values", "table", "from")
WRITING_WORDS = (
    "insert", "update", "delete", "into", "create", "alter", "drop", "truncate", "grant", "revoke", "commit",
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
SQLITE_OPTIONS = {
    "cache", "cached_statements", "check_same_thread", "detect_types", "immutable", "isolation_level", "mode", "modeof",
    "nolock", "psow", "timeout", "uri", "vfs",
}  # fmt: skip


def refuse_writing(key: str, query: str, backend: str) -> None:
    """`backend` is SQLAlchemy's name for the kind of database."""
    not_code = "|".join([*FURTHER_NOT_CODE.get(backend, ()), *NOT_CODE])
    code = re.sub(not_code, " ", query.lower(), flags=re.DOTALL).strip("; \t\r\n")
    words = re.findall(r"[\w.@#$]+", HARMLESS_FUNCTIONS.sub("(", code))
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
    unknown_options = sorted(url.query.keys() - SQLITE_OPTIONS)
    if unknown_options:  # which SQLite would ignore
        raise ValueError(f'SQLite has no option "{unknown_options[0]}"')
    file = url.database or ""
    if file.startswith("/"):
        file = f"file://{quote(file)}"  # with an empty host, since the path of a share starts with two slashes
    elif not file.startswith("file:"):
        file = f"file:{quote(file)}"
    return url.set(database=file).update_query_dict({"mode": "ro", "uri": "true"})
