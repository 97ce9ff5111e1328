"""Finds the rows of an extract that are the same in every column that is read."""

import numpy as np
import polars as pl

from ...errors import counted
from ...readers.source import place
from ...schemas.record import NoticeLog
from ...schemas.table import Rows, Table
from ...sql.database import Database, script
from ...sql.text import Sql, identifier, joined, literal, parquet

MOST_HASHES_IN_MEMORY = 12_000_000
MOST_REPEATS_TO_LIST = 2_000  # Up to this many, a query picks the repeated rows by their line numbers.


def notice_repeated_rows(rows: Rows[Table], model: type[Table], amount: str, notices: NoticeLog, db: Database) -> None:
    """Gives one notice with the number of repeated rows and their total of `amount`. No row is dropped."""
    columns = joined(identifier(name) for name in model.types() if name not in ("file", "line"))
    suspects = _rows_sharing_a_hash(parquet(rows.files), columns, db)
    if suspects is None:
        return
    repeats = db.row(script("repeated_rows", rows=suspects, columns=columns, amount=identifier(amount)))
    if repeats["rows"]:
        notices.add(
            f"Repeated rows in {model.traits().name}: {counted(repeats['rows'], 'row')} with {repeats['amount']:,.2f} "
            f"of {amount}, such as {place(repeats['file'], repeats['line'])}. All are kept; check that the "
            "extract has no duplicates."
        )


def _rows_sharing_a_hash(rows: Sql, columns: Sql, db: Database) -> Sql | None:
    """A query that holds every row which shares its hash with another, or None if there is certainly no such row.

    Only these rows need to be compared in full. Sorting the hashes is quickest, while they fit in memory.
    """
    row_hash = f"hash({columns})"
    row_count = db.row(Sql(f"select count(*) as rows from {rows}"))["rows"]
    if row_count <= MOST_HASHES_IN_MEMORY:
        hashes, lines = db.arrays(Sql(f"select {row_hash}, line from {rows}"))
        ordered = np.sort(hashes)
        equals_previous = ordered[1:] == ordered[:-1]
        repeated_hashes = ordered[1:][equals_previous]
        if not len(repeated_hashes):
            return None
        if len(repeated_hashes) <= MOST_REPEATS_TO_LIST:
            # A list of lines lets DuckDB pass over the rest of the extract.
            shares_its_hash = pl.Series(hashes).is_in(repeated_hashes.tolist()).to_numpy()
            suspect_lines = np.unique(lines[shares_its_hash]).tolist()
            return Sql(f"(from {rows} where line in {literal(suspect_lines)})")
    shared_hashes = f"select {row_hash} as fingerprint from {rows} group by all having count(*) > 1"
    return Sql(f"(from {rows} where {row_hash} in ({shared_hashes}))")
