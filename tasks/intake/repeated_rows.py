"""Finds the rows of an extract that are the same in every column that is read."""

import polars as pl

from ...errors import counted
from ...readers.source import place
from ...schemas.record import NoticeLog
from ...schemas.table import Rows, Table
from ...sql.database import Database, script
from ...sql.text import Sql, identifier, joined, parquet

MOST_HASHES_IN_MEMORY = 60_000_000
# Rows that differ seldom agree in these, and the other columns would only make the search slower.
TELLING_COLUMNS = ("claim_id", "policy_id", "accident_date", "transaction_date", "inception_date", "case_change")


def notice_repeated_rows(rows: Rows[Table], model: type[Table], amount: str, notices: NoticeLog, db: Database) -> None:
    """Gives one notice with the number of repeated rows and their total of `amount`. No row is dropped."""
    columns = joined(identifier(name) for name in model.types() if name not in ("file", "line"))
    telling_columns = joined(name for name in model.types() if name in (*TELLING_COLUMNS, amount))
    suspects = _rows_sharing_a_hash(parquet(rows.files), telling_columns, db)
    if suspects is None:
        return
    repeats = db.row(script("repeated_rows", rows=suspects, columns=columns, amount=identifier(amount)))
    if repeats["rows"]:
        notices.add(
            "repeated_rows",
            f"Repeated rows in {model.traits().name}: {counted(repeats['rows'], 'row')} with {repeats['amount']:,.2f} "
            f"in the column {amount}, such as {place(repeats['file'], repeats['line'])}. All are kept; check that the "
            "extract has no duplicates.",
        )


def _rows_sharing_a_hash(rows: Sql, columns: Sql, db: Database) -> Sql | None:
    """A query that holds every row which shares its hash with another, or None if there is certainly no such row.

    Only these rows need to be compared in full. Sorting the hashes is quickest, while they fit in memory.
    """
    row_hash = f"hash({columns})"
    row_count = db.row(Sql(f"select count(*) as rows from {rows}"))["rows"]
    if row_count > MOST_HASHES_IN_MEMORY:
        shared_hashes = f"select {row_hash} as fingerprint from {rows} group by all having count(*) > 1"
        return Sql(f"(from {rows} where {row_hash} in ({shared_hashes}))")

    (hashes,) = db.arrays(Sql(f"select {row_hash} from {rows}"))
    hashes.sort()
    repeated = pl.DataFrame({"fingerprint": hashes[1:][hashes[1:] == hashes[:-1]]}).unique()
    if repeated.is_empty():
        return None
    suspects, _ = db.write(Sql(f"from {rows} where {row_hash} in (from repeated)"), repeated=repeated)
    return parquet([suspects])
