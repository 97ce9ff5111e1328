"""Copies a database query's result to Parquet, where it is kept and read like any other file."""

import os
import re
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from ..errors import InputError
from ..sql.database import Database
from ..sql.text import Sql, parquet

if TYPE_CHECKING:
    from sqlalchemy import URL

ROWS_IN_BATCH = 50_000


def copy_query(key: str, query: str, variable: str, db: Database) -> Path:
    """Runs the query on the database that the environment variable names, and returns a Parquet file of its rows.

    The connection string is read here only, and appears in no result or message.
    """
    import sqlalchemy

    address = os.environ.get(variable)
    if not address:
        raise InputError(f"{key}.connection_env: the environment variable {variable} is not set. Set it.")
    url = None
    try:
        url = sqlalchemy.make_url(address)
        if url.drivername in ("postgres", "postgresql"):
            url = url.set(drivername="postgresql+psycopg")
        batches = _fetch(url, key, query, db)
    except (ImportError, sqlalchemy.exc.NoSuchModuleError):
        problem = 'its driver is not installed. For PostgreSQL, install the extra: pip install ".[postgres]"'
    except (sqlalchemy.exc.SQLAlchemyError, ValueError) as error:
        if url is None:
            problem = "it is not a URL such as postgresql://user:password@host/database"
        else:
            driver_error = getattr(error, "orig", error)
            problem = f"{_without_secrets(str(driver_error), url)}. Check the connection and the query"
    else:
        # Without an order of its own, the same rows could come back as a different file each time.
        has_order = re.search(r"\border\s+by\b", query, re.IGNORECASE)
        order = "" if has_order else "order by all"
        copy, _ = db.write(Sql(f"from {parquet(batches)} {order}"))
        return copy
    # Raised out here so that the driver's own error, with its connection details, is not chained to it.
    raise InputError(f"{key}: the database in {variable} can't be read: {problem}.")


def _fetch(url: "URL", key: str, query: str, db: Database) -> list[Path]:
    """The query's rows as text, in a Parquet file for each batch."""
    import sqlalchemy

    engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
    with engine.connect() as connection:
        connection.execution_options(stream_results=True, no_parameters=True, postgresql_readonly=True)
        result = connection.exec_driver_sql(query.strip().rstrip(";"))
        names = list(result.keys())
        if len(set(names)) < len(names):
            raise InputError(f"{key}.query gives two columns the same name. Rename one with AS.")
        # The first batch is written even without rows, since it gives the names of the columns.
        batches = [_write_batch(names, result.fetchmany(ROWS_IN_BATCH), db)]
        while rows := result.fetchmany(ROWS_IN_BATCH):
            batches.append(_write_batch(names, rows, db))
    return batches


def _write_batch(names: Sequence[str], rows: Sequence[Sequence[object]], db: Database) -> Path:
    """A database's types may differ from batch to batch, so every value is written as text."""
    columns = zip(*rows, strict=True) if rows else [()] * len(names)
    batch = [
        pl.Series(name, [_as_text(value) for value in column], pl.String)
        for name, column in zip(names, columns, strict=True)
    ]
    path = db.scratch_file()
    pl.DataFrame(batch).write_parquet(path)
    return path


def _as_text(value: object) -> str | None:
    if value is None:
        return None
    text = str(value)
    if isinstance(value, float | Decimal) and "." in text:
        # An exponent marks a number whose point is a decimal point for sure.
        return f"{Decimal(text):f}e+0"
    return text


def _without_secrets(message: str, url: "URL") -> str:
    """The first line of a driver's message, with stars for every part of the connection string."""
    parts = [url.password, url.username, url.host, url.database, url.port, *url.query.values()]
    secrets = [str(part) for part in parts if part]
    # The longest go first, since one secret may be a part of another.
    for secret in sorted(secrets, key=len, reverse=True):
        message = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "***", message)
    return message.strip().splitlines()[0].rstrip(".")
