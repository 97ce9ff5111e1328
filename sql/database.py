"""Runs the `.sql` files of this folder. `{{name}}` in a file stands for a value or a table."""

import itertools
import os
import re
import tempfile
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import duckdb
import numpy as np
import polars as pl

from .text import OFFLINE, Sql, literal, parquet

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
THREADS = min(CORES, 8)
MEMORY_MB = 600 + 200 * THREADS  # beyond this, DuckDB works through the scratch folder


@cache
def _template(name: str) -> str:
    return Path(__file__).with_name(f"{name}.sql").read_text(encoding="utf-8")


def script(name: str, /, **values: object) -> Sql:
    """A file's text with its values filled in. Anything with `files` is read as Parquet."""

    def fill(match: re.Match[str]) -> str:
        value = values[match[1]]
        return parquet(value.files) if hasattr(value, "files") else literal(value)

    return Sql(re.sub(r"\{\{(\w+)\}\}", fill, _template(name)))


class _Stream:
    """Shows DuckDB only a frame's Arrow stream, which it can read without pyarrow."""

    def __init__(self, frame: pl.DataFrame) -> None:
        self._frame = frame

    def __arrow_c_stream__(self, requested_schema: object = None) -> object:
        return self._frame.__arrow_c_stream__(requested_schema)


class Database:
    """An in-memory session with a scratch folder. Any thread may use it."""

    def __init__(self, scratch: Path) -> None:
        self._scratch = scratch
        self.on_progress: Callable[[str, int, int], None] = lambda what, done, total: None  # of a long read
        self._numbers = itertools.count()
        self._one_at_a_time = threading.Lock()
        pool = ThreadPoolExecutor(1)
        self._connection = pool.submit(self._connect)  # which takes a tenth of a second
        pool.shutdown(wait=False)

    def _connect(self) -> duckdb.DuckDBPyConnection:
        limits = {"threads": str(THREADS), "memory_limit": f"{MEMORY_MB}MB"}
        connection = duckdb.connect(config={**OFFLINE, **limits, "temp_directory": str(self._scratch / "spill")})
        return connection.execute(_template("macros"))

    def scratch_file(self, suffix: str = ".parquet") -> Path:
        return self._scratch / f"part-{next(self._numbers)}{suffix}"

    def frame(self, query: Sql, /, **frames: pl.DataFrame) -> pl.DataFrame:
        with self.cursor(**frames) as cursor:
            # Fetched in full first, so that an error late in the query is DuckDB's own and not Arrow's.
            cursor.execute(f"create temporary table result as {query}")
            return pl.DataFrame(cursor.table("result"))

    def row(self, query: Sql, /, **frames: pl.DataFrame) -> dict[str, Any]:
        return self.frame(query, **frames).row(0, named=True)

    def arrays(self, query: Sql) -> list[np.ndarray]:
        """Its columns, which have no nulls."""
        with self.cursor() as cursor:
            return [*map(np.asarray, cursor.execute(query).fetchnumpy().values())]

    def write(self, query: Sql, /, **frames: pl.DataFrame) -> tuple[Path, int]:
        """The result as a Parquet file in the scratch folder, and its number of rows."""
        target = self.scratch_file()
        with self.cursor(**frames) as cursor:
            return target, cursor.execute(f"copy ({query}\n) to {literal(target)}").fetchall()[0][0]

    def close(self) -> None:
        self._connection.result().close()

    @contextmanager
    def cursor(self, **frames: pl.DataFrame) -> Iterator[duckdb.DuckDBPyConnection]:
        with self._one_at_a_time:
            cursor = self._connection.result().cursor()
        with cursor:
            cursor.execute("set enable_progress_bar = false")
            for name, frame in frames.items():
                cursor.register(name, _Stream(frame))
            yield cursor


@contextmanager
def working_database() -> Iterator[Database]:
    """A database whose scratch folder is outside the store, which may be read-only."""
    with tempfile.TemporaryDirectory() as scratch, closing(Database(Path(scratch))) as db:
        yield db
