"""What the steps that read an extract share: the tie to the ledger, and the record of what came in."""

from collections.abc import Mapping
from decimal import Decimal

import numpy as np
import polars as pl

from ..errors import counted
from ..params.sources import ExtractKeys
from ..readers.control import check_ledger, check_totals
from ..readers.extract import Extract
from ..readers.source import Source, place
from ..schemas.record import Notebook, Reconciliation, stage
from ..schemas.table import Frame, Rows, T, Table
from ..sql.database import Database, script
from ..sql.text import Sql, identifier, joined, literal, parquet

MOST_HASHES_IN_MEMORY = 12_000_000
FEW = 2_000  # rows


def no_rows(model: type[T], db: Database) -> Rows[T]:
    target = db.scratch_file()
    model.stack([]).write_parquet(target)
    return Rows((target,))


def take_in(
    source: Source[ExtractKeys],
    extract: Extract,
    dated_by: str,
    figures: Mapping[str, str],
    year_end_month: int,
    notices: Notebook,
    db: Database,
) -> Frame[Reconciliation]:
    """`figures` leads from the ledger's name for an amount to its column. The first is the one reconciled."""
    notices.extend(extract.notices)
    given = {figure: column for figure, column in figures.items() if extract.has(column)}
    sums = joined(f"sum({column}) as {figure}" for figure, column in given.items())
    has_ledger = source.keys.control and source.keys.control.path
    before = f"select {f'segment, month_number({dated_by}) as month, ' * bool(has_ledger)}{sums} from "
    after = " group by all"
    read = db.frame(Sql(before + parquet(extract.files) + after))
    if extract.set_aside.height:
        read = pl.concat([read, db.frame(Sql(before + "set_aside" + after), set_aside=extract.set_aside)])
    totals = {figure: Decimal(read[figure].sum()) for figure in given}
    check_totals(source, extract.rows, totals)
    notices.extend(check_ledger(source, read, year_end_month, db))

    figure, column = next(iter(figures.items()))
    stages = [stage(source.name, "read", extract.rows, totals[figure])]
    if extract.set_aside.height:
        stages.append(stage(source.name, "set_aside", extract.set_aside.height, extract.amount_set_aside(column)))
    return Reconciliation.stack(stages)


def notice_repeated_rows(extract: Extract, model: type[Table], amount: str, notices: Notebook, db: Database) -> None:
    columns = joined(identifier(name) for name in model.types() if extract.has(name))
    if (suspects := _suspects(extract, columns, db)) is None:
        return
    found = db.row(script("repeated_rows", rows=suspects, columns=columns, amount=identifier(amount)))
    if found["rows"]:
        notices.add(
            f"Repeated rows in {extract.source.name}: {counted(found['rows'], 'row')} with {found['amount']:,.2f} "
            f"of {amount}, such as {place(found['file'], found['line'])}. All are kept; check that the "
            "extract has no duplicates."
        )


def _suspects(extract: Extract, columns: Sql, db: Database) -> Sql | None:
    """The rows that share their hash with another. Sorting the hashes is quickest, while they fit in memory."""
    rows, fingerprint = parquet(extract.files), f"hash({columns})"
    if extract.rows <= MOST_HASHES_IN_MEMORY:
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
