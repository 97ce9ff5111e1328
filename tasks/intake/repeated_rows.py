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
FEW = 2_000  # rows


def notice_repeated_rows(rows: Rows[Table], model: type[Table], amount: str, notices: NoticeLog, db: Database) -> None:
    columns = joined(identifier(name) for name in model.types() if name not in ("file", "line"))
    if (suspects := _suspects(parquet(rows.files), columns, db)) is None:
        return
    found = db.row(script("repeated_rows", rows=suspects, columns=columns, amount=identifier(amount)))
    if found["rows"]:
        notices.add(
            f"Repeated rows in {model.traits().name}: {counted(found['rows'], 'row')} with {found['amount']:,.2f} "
            f"of {amount}, such as {place(found['file'], found['line'])}. All are kept; check that the "
            "extract has no duplicates."
        )


def _suspects(rows: Sql, columns: Sql, db: Database) -> Sql | None:
    """The rows that share their hash with another. Sorting the hashes is quickest, while they fit in memory."""
    fingerprint = f"hash({columns})"
    if db.row(Sql(f"select count(*) as rows from {rows}"))["rows"] <= MOST_HASHES_IN_MEMORY:
        hashes, lines = db.arrays(Sql(f"select {fingerprint}, line from {rows}"))
        ordered = np.sort(hashes)
        twice = ordered[1:][ordered[1:] == ordered[:-1]]
        if not len(twice):
            return None
        if len(twice) <= FEW:  # their lines let DuckDB pass over the rest
            shared = pl.Series(hashes).is_in(twice.tolist()).to_numpy()
            return Sql(f"(from {rows} where line in {literal(np.unique(lines[shared]).tolist())})")
    shared_hashes = f"select {fingerprint} as fingerprint from {rows} group by all having count(*) > 1"
    return Sql(f"(from {rows} where {fingerprint} in ({shared_hashes}))")
