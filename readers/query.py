"""Copies a database query's result to Parquet, where it is kept and read like any other file."""

import os
import re
from collections.abc import Sequence
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Any

import polars as pl

from ..errors import InputError
from ..sql.database import Database
from ..sql.text import Sql, parquet

if TYPE_CHECKING:
    from sqlalchemy import URL

ROWS_IN_BATCH = 50_000


def copy_query(key: str, query: str, variable: str, db: Database) -> Path:
    """The connection string is read from the environment here, and appears in no result or message."""
    import sqlalchemy

    if not (address := os.environ.get(variable)):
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
        problem = "it is not a URL such as postgresql://user:password@host/database"
        if url is not None:
            problem = f"{_without_secrets(str(getattr(error, 'orig', error)), url)}. Check the connection and the query"
    else:
        # Without an order of its own, the same rows could come back as a different file each time.
        order = "" if re.search(r"\border\s+by\b", query, re.IGNORECASE) else "order by all"
        return db.write(Sql(f"from {parquet(batches)} {order}"))[0]
    # Raised out here so that the driver's own error, with its connection details, is not chained to it.
    raise InputError(f"{key}: the database in {variable} can't be read: {problem}.")


def _fetch(url: "URL", key: str, query: str, db: Database) -> list[Path]:
    import sqlalchemy

    engine = sqlalchemy.create_engine(url, poolclass=sqlalchemy.NullPool)
    options: dict[str, Any] = {"stream_results": True, "no_parameters": True, "postgresql_readonly": True}
    with engine.connect().execution_options(**options) as connection:
        result = connection.exec_driver_sql(query.strip().rstrip(";"))
        names = list(result.keys())
        if len(set(names)) < len(names):
            raise InputError(f"{key}.query gives two columns the same name. Rename one with AS.")
        batches: list[Path] = []
        while (rows := result.fetchmany(ROWS_IN_BATCH)) or not batches:
            columns = zip(*rows, strict=True) if rows else [()] * len(names)
            batch = [pl.Series(name, _as_text(column), pl.String) for name, column in zip(names, columns, strict=True)]
            batches.append(db.scratch_file())
            pl.DataFrame(batch).write_parquet(batches[-1])
    return batches


def _as_text(values: Sequence[object]) -> list[str | None]:
    """A database's types may differ from batch to batch, and text doesn't. An exponent marks a number
    whose point is a decimal point for sure."""
    return [
        None if value is None else f"{Decimal(str(value)):f}e+0" if _has_fraction(value) else str(value)
        for value in values
    ]


def _has_fraction(value: object) -> bool:
    return isinstance(value, float | Decimal) and "." in str(value)


def _without_secrets(message: str, url: "URL") -> str:
    parts = [url.password, url.username, url.host, url.database, url.port, *url.query.values()]
    for part in sorted((str(part) for part in parts if part), key=len, reverse=True):
        message = re.sub(rf"(?<!\w){re.escape(part)}(?!\w)", "***", message)
    return message.strip().splitlines()[0].rstrip(".")
