"""What the steps that read an extract share: the tie to the ledger, and the record of what came in."""

from collections.abc import Mapping
from decimal import Decimal

import polars as pl

from ...params.files import ExtractKeys
from ...params.segments import OwnCurrency
from ...params.valuation import ScopeKeys
from ...readers.control import check_ledger, check_totals, refuse_ledger
from ...readers.source import Source
from ...readers.tabular.extract import Extract
from ...schemas.table import Rows, T
from ...sql.database import Database
from ...sql.text import Sql, joined, parquet
from .row_reconciliation import RowReconciliation
from .segment_matching import match_segments, spellings_in


def no_rows(model: type[T], db: Database) -> Rows[T]:
    """An empty extract with the model's columns, which stands for a source that the settings don't name."""
    file = db.scratch_file()
    model.stack([]).write_parquet(file)
    return Rows((file,))


def take_in_small(
    source: Source[ExtractKeys],
    extract: Extract,
    amount: str,
    segments: Mapping[str, OwnCurrency],
    scope: ScopeKeys,
    reconciliation: RowReconciliation,
    db: Database,
) -> pl.DataFrame:
    """Checks the control totals of a source that fits in memory, and returns its good rows.

    `amount` names the column that is reconciled. Each row gets the name of its segment, or null if the segment is
    ignored. Each also gets `rows` = 1, so that the reconciliation can count it.
    """
    reconciliation.take(extract, amount, db)
    refuse_ledger(source)
    rows = extract.frame(db)
    amount_set_aside = extract.amount_set_aside(amount)
    amount_read = Decimal(rows[amount].sum()) + amount_set_aside
    check_totals(source, extract.rows, {amount: amount_read})
    reconciliation.add(source.name, "read", extract.rows, amount_read)
    reconciliation.add(source.name, "set_aside", extract.set_aside.height, amount_set_aside)
    segment_of = match_segments(spellings_in(rows), segments, scope, reconciliation.notices, source.name)
    return rows.with_columns(pl.col("segment").replace_strict(segment_of, return_dtype=pl.String), rows=1)


def take_in(
    source: Source[ExtractKeys],
    extract: Extract,
    dated_by: str,
    figures: Mapping[str, str],
    year_end_month: int,
    reconciliation: RowReconciliation,
    db: Database,
) -> None:
    """Ties a large extract to its control totals and its ledger, and enters the first items of its reconciliation.

    `figures` maps the ledger's name for each amount to the extract's column. The first figure is the one that is
    reconciled. `dated_by` names the column that places a row in the ledger's periods.
    """
    reconciled_figure = next(iter(figures))
    reconciliation.take(extract, figures[reconciled_figure], db)
    figures_given = {figure: column for figure, column in figures.items() if extract.has(column)}
    sums = _sums_read(source, extract, dated_by, figures_given, db)
    totals = {figure: Decimal(sums[figure].sum()) for figure in figures_given}
    check_totals(source, extract.rows, totals)
    reconciliation.notices.extend(check_ledger(source, sums, year_end_month, db))

    amount_set_aside = extract.amount_set_aside(figures[reconciled_figure])
    reconciliation.add(source.name, "read", extract.rows, totals[reconciled_figure])
    reconciliation.add(source.name, "set_aside", extract.set_aside.height, amount_set_aside)


def _sums_read(
    source: Source[ExtractKeys], extract: Extract, dated_by: str, figures: Mapping[str, str], db: Database
) -> pl.DataFrame:
    """The sums of all that was read, bad rows included. They are by segment and month if there is a ledger."""
    columns = [f"sum({column}) as {figure}" for figure, column in figures.items()]
    if source.keys.control and source.keys.control.path:
        columns = ["segment", f"month_number({dated_by}) as month", *columns]

    def summing(rows: str) -> Sql:
        return Sql(f"select {joined(columns)} from {rows} group by all")

    sums = db.frame(summing(parquet(extract.files)))
    if extract.set_aside.height:
        return pl.concat([sums, db.frame(summing("set_aside"), set_aside=extract.set_aside)])
    return sums
