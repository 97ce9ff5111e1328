"""What the steps that read an extract share: the tie to the ledger, and the record of what came in."""

from collections.abc import Mapping
from decimal import Decimal

import polars as pl

from ...params.segments import OwnCurrency
from ...params.sources import ExtractKeys
from ...params.valuation import ScopeKeys
from ...readers.control import check_ledger, check_totals, refuse_ledger
from ...readers.source import Source
from ...readers.tabular.extract import Extract
from ...schemas.record import NoticeLog, Reconciliation, stage
from ...schemas.table import Frame, Rows, T
from ...sql.database import Database
from ...sql.text import Sql, joined, parquet
from .row_reconciliation import RowReconciliation
from .segment_matching import match_segments, spellings_in


def no_rows(model: type[T], db: Database) -> Rows[T]:
    target = db.scratch_file()
    model.stack([]).write_parquet(target)
    return Rows((target,))


def take_in_small(
    source: Source[ExtractKeys],
    extract: Extract,
    amount: str,
    segments: Mapping[str, OwnCurrency],
    scope: ScopeKeys,
    account: RowReconciliation,
    db: Database,
) -> pl.DataFrame:
    """The good rows of a source that fits in memory, each with its segment, or with null if that is ignored."""
    account.take(extract)
    refuse_ledger(source)
    rows, set_aside = extract.frame(db), extract.amount_set_aside(amount)
    total = Decimal(rows[amount].sum()) + set_aside
    check_totals(source, extract.rows, {amount: total})
    account.add(source.name, "read", extract.rows, total)
    account.add(source.name, "set_aside", extract.set_aside.height, set_aside)
    matched = match_segments(spellings_in(rows), segments, scope, account.notices, source.name)
    return rows.with_columns(pl.col("segment").replace_strict(matched, return_dtype=pl.String), rows=1)


def take_in(
    source: Source[ExtractKeys],
    extract: Extract,
    dated_by: str,
    figures: Mapping[str, str],
    year_end_month: int,
    notices: NoticeLog,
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
