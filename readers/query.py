"""Copies a database query's result to Parquet, where it is kept and read like any other file."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from ..errors import InputError, cause_of
from ..sql.database import Database
from ..sql.text import Sql, parquet

if TYPE_CHECKING:
    from sqlalchemy import URL

ROWS_IN_BATCH = 50_000
CONNECT_SECONDS = 20
# What to install, where the package is not named like the driver.
PACKAGE_OF_DRIVER = {
    "psycopg": '".[postgres]"',
    "mysqldb": "mysqlclient",
    "mysqlconnector": "mysql-connector-python",
    "mariadbconnector": "mariadb",
}


def copy_query(key: str, query: str, variable: str, db: Database) -> Path:
    """Runs the query on the database that the environment variable names, and returns a Parquet file of its rows.

    The connection string is read here only, and appears in no result or message.
    """
    from .read_only import refuse_writing

    url = _url_in(key, variable)
    refuse_writing(key, query, url.get_backend_name())
    batches = [_write_batch(names, rows, db) for names, rows in _fetch(url, key, query, variable)]
    # Without an order of its own, the same rows could come back as a different file each time.
    has_order = re.search(r"\border\s+by\b", query, re.IGNORECASE)
    order = "" if has_order else "order by all"
    copy, _ = db.write(Sql(f"from {parquet(batches)} {order}"))
    return copy


def _url_in(key: str, variable: str) -> "URL":
    import sqlalchemy

    address = os.environ.get(variable)
    if not address:
        raise InputError(f"{key}.connection_env: the environment variable {variable} is not set. Set it.")
    with suppress(sqlalchemy.exc.ArgumentError, ValueError):
        url = sqlalchemy.make_url(address)
        if url.drivername in ("postgres", "postgresql"):
            url = url.set(drivername="postgresql+psycopg")
        if url.drivername == "postgresql+psycopg" and "connect_timeout" not in url.query:
            url = url.update_query_dict({"connect_timeout": str(CONNECT_SECONDS)})
        return url
    raise _unreadable(key, variable, "it is not a URL such as postgresql://user:password@host/database")


def _fetch(url: "URL", key: str, query: str, variable: str) -> Iterator[tuple[list[str], Sequence[Sequence[object]]]]:
    """The names of the query's columns, with each batch of its rows. The first batch may have no rows."""
    import sqlalchemy

    from .read_only import read_only_connection

    advice = "Check the URL and its options"
    try:
        with read_only_connection(url) as connection:
            advice = "Check the query, which may only read"
            connection.execution_options(stream_results=True, no_parameters=True)
            result = connection.exec_driver_sql(query.strip().rstrip(";"))
            names = list(result.keys())
            if len(set(names)) < len(names):
                raise InputError(f"{key}.query gives two columns the same name. Rename one with AS.")
            yield names, result.fetchmany(ROWS_IN_BATCH)
            while rows := result.fetchmany(ROWS_IN_BATCH):
                yield names, rows
        return
    except InputError:
        raise
    except sqlalchemy.exc.NoSuchModuleError:
        problem = (
            f'SQLAlchemy knows no database or driver "{url.drivername}". '
            "Check the start of the URL, or install that database's package for SQLAlchemy"
        )
    except ImportError as error:
        problem = _missing_driver(url, error)
    except Exception as error:  # each driver has errors of its own, and may answer a bad option with any of Python's
        driver_error = getattr(error, "orig", None) or error
        problem = f"{_without_secrets(cause_of(driver_error), url)}. {advice}"
    # Raised out here so that the driver's own error, with its connection details, is not chained to it.
    raise _unreadable(key, variable, problem)


def _missing_driver(url: "URL", error: ImportError) -> str:
    driver = url.get_driver_name()
    if not isinstance(error, ModuleNotFoundError):
        return f"its driver {driver} can't be loaded ({cause_of(error)}). Install what the driver needs"
    package = PACKAGE_OF_DRIVER.get(driver, driver)
    return f"the driver for {url.get_backend_name()} is not installed. Install it with: pip install {package}"


def _unreadable(key: str, variable: str, problem: str) -> InputError:
    return InputError(f"{key}: the database in {variable} can't be read: {problem}.")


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
    """A driver's message, with stars for every part of the connection string."""
    parts = [url.password, url.username, url.host, url.database, url.port, *url.query.values()]
    secrets = [str(part) for part in parts if part]
    # The longest go first, since one secret may be a part of another.
    for secret in sorted(secrets, key=len, reverse=True):
        message = re.sub(rf"(?<!\w){re.escape(secret)}(?!\w)", "***", message)
    return message
