"""What the steps that read an extract share: the tie to the ledger, and the record of what came in."""

from collections.abc import Mapping
from decimal import Decimal

import polars as pl

from ..errors import counted
from ..params.sources import ExtractKeys
from ..readers.control import check_ledger, check_totals
from ..readers.extract import Extract
from ..readers.source import Source, place
from ..schemas.record import Notebook, Reconciliation, stage
from ..schemas.table import Frame, Rows, T, Table
from ..sql.database import Database, script
from ..sql.text import Sql, identifier, joined, parquet

MOST_HASHES_IN_MEMORY = 20_000_000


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
    suspects, frames = _suspects(extract, columns, db)
    found = db.row(script("repeated_rows", rows=suspects, columns=columns, amount=identifier(amount)), **frames)
    if found["rows"]:
        notices.add(
            f"Repeated rows in {extract.source.name}: {counted(found['rows'], 'row')} with {found['amount']:,.2f} "
            f"of {amount}, such as {place(found['file'], found['line'])}. All are kept; check that the "
            "extract has no duplicates."
        )


def _suspects(extract: Extract, columns: Sql, db: Database) -> tuple[Sql, dict[str, pl.DataFrame]]:
    """The rows that share their hash with another. Sorting the hashes is quickest, while they fit in memory."""
    rows, fingerprint = parquet(extract.files), f"hash({columns})"
    if extract.rows > MOST_HASHES_IN_MEMORY:
        shared = f"select {fingerprint} as fingerprint from {rows} group by all having count(*) > 1"
        return Sql(f"(from {rows} where {fingerprint} in ({shared}))"), {}
    hashes = db.array(Sql(f"select {fingerprint} from {rows}"))
    hashes.sort()
    twice = pl.DataFrame({"fingerprint": hashes[1:][hashes[1:] == hashes[:-1]]})
    return Sql(f"(from {rows} where {fingerprint} in (from twice) and {bool(twice.height)})"), {"twice": twice}
