"""Prints what a query gives, at any size."""

import shutil
import sys
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING

from ..errors import BestimateError, cause_of
from ..sql.text import literal
from .options import Format
from .printing import say
from .tables import print_table

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection

MOST_ROWS = 5_000


def print_query(
    connection: "DuckDBPyConnection", query: str, form: Format, scratch: Path, most: int = MOST_ROWS
) -> None:
    """Prints the first `most` rows as a table, or all the rows as CSV or JSON. `scratch` is a file to write."""
    import duckdb

    result = connection.sql(query)
    if form is Format.table:
        rows = result.limit(most + 1).fetchall()
        print_table(result.columns, rows[:most])
        if len(rows) > most:
            say(f"These are the first {most:,} rows. With --format csv, `show`, `sql` and `explain` give them all.")
        return
    # The rows go through a file, so that a table of any size streams, and an error leaves no half of a table.
    options = "format json, array true" if form is Format.json else "format csv, header true"
    try:
        connection.execute(f"copy (from query({literal(str(query))})) to {literal(scratch)} ({options})")
    except duckdb.IOException as error:
        raise BestimateError(
            f"The result can't be put together in the temporary folder: {cause_of(error)}. "
            f"Free some space in {tempfile.gettempdir()}."
        ) from None
    sys.stdout.flush()
    with scratch.open("rb") as stream:
        shutil.copyfileobj(stream, sys.stdout.buffer)
