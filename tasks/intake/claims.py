"""The step that reads the claims extract and ties it to the ledger."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from pathlib import Path

from ...params.sources import CaseReservesFile, ClaimsFile
from ...params.valuation import FinancialYearKeys
from ...readers.case_reserves import CaseReserves
from ...readers.claim_details import KnownClaims
from ...readers.claims import read_claims
from ...readers.control import check_totals, refuse_ledger
from ...readers.source import Source
from ...schemas.extracts import ClaimDetails, Claims, ClaimsLeftOut, MonthDates, ReserveLists
from ...schemas.record import Corrections, Notices, Reconciliation, RejectedRows
from ...schemas.table import Frame, Rows
from ...sql.database import Database, script
from ...sql.text import Sql, parquet
from ..step import step
from .control_totals import no_rows, take_in
from .row_reconciliation import RowReconciliation


@dataclass(frozen=True)
class ClaimTables:
    rows: Rows[Claims]
    rejected: Frame[RejectedRows]
    corrections: Frame[Corrections]
    reconciliation: Frame[Reconciliation]
    notices: Frame[Notices]
    reserve_lists: Frame[ReserveLists]
    month_dates: Frame[MonthDates]


@step
def claims(
    source: Source[ClaimsFile] | None,
    year: FinancialYearKeys,
    db: Database,
    details: Rows[ClaimDetails] | None = None,
    left_out: Rows[ClaimsLeftOut] | None = None,
    reserves: Source[CaseReservesFile] | None = None,
) -> ClaimTables:
    """Reads the claims' movements, joins their details and case reserves to them, and checks every row (Art. 19).

    It gives a checked row for each movement, with the file and the line that it came from.

    Without a claims extract, every table is empty.
    """
    reconciliation = RowReconciliation()
    reserve_lists = ReserveLists.stack([])
    columns_by_month: set[str] = set()
    if source is None:
        rows = no_rows(Claims, db)
    else:
        known_claims = None
        if details and left_out:
            known_claims = KnownClaims("sources.claim_details", parquet(details.files), parquet(left_out.files))
        movements, case_reserves, nil_claims = read_claims(source, db, known_claims, reserves)
        rows = Rows(movements.files)
        columns_by_month.update(movements.by_month)
        take_in(
            source,
            movements,
            dated_by="transaction_date",
            figures={"paid": "paid", "case_reserve": "case_change"},
            year_end_month=year.year_end_month,
            reconciliation=reconciliation,
            db=db,
        )
        # A change of the case reserve that has a row of its own joins the rows that were read.
        rows_now = db.row(Sql(f"select count(*) as rows from {parquet(rows.files)}"))["rows"]
        good_rows_read = movements.rows - movements.set_aside.height
        reconciliation.add(source.name, "case_reserves", rows_now - good_rows_read - nil_claims, 0)
        reconciliation.add(source.name, "nil_claims", nil_claims, 0)
        if reserves and case_reserves:
            columns_by_month.update(case_reserves.balances.by_month)
            _take_in_case_reserves(reserves, case_reserves, reconciliation, db)
            reserve_lists = ReserveLists.of(db.frame(script("reserve_lists", changes=parquet([case_reserves.changes]))))
    return ClaimTables(
        rows=rows,
        rejected=reconciliation.rejected(),
        corrections=reconciliation.corrections(),
        reconciliation=reconciliation.reconciliation(unfinished="claims"),
        notices=reconciliation.notices.table(),
        reserve_lists=reserve_lists,
        month_dates=MonthDates.stack({"column": name} for name in sorted(columns_by_month)),
    )


def _take_in_case_reserves(
    source: Source[CaseReservesFile], reserves: CaseReserves, reconciliation: RowReconciliation, db: Database
) -> None:
    """Walks from the sum of all the balances to the case reserves on the last date, and ties those to the control."""
    refuse_ledger(source)
    balances = reserves.balances
    all_balances = _total("case_reserve", balances.files, db)
    last_balances = _total("case_change", [reserves.changes], db)
    check_totals(source, balances.rows, {"case_reserve": last_balances})

    amount_set_aside = balances.amount_set_aside("case_reserve")
    rows_without_news = balances.rows - balances.set_aside.height - (reserves.rows - reserves.closed_as_absent)
    reconciliation.take(balances, "case_reserve", db)
    reconciliation.add(source.name, "read", balances.rows, all_balances + amount_set_aside)
    reconciliation.add(source.name, "set_aside", balances.set_aside.height, amount_set_aside)
    reconciliation.add(source.name, "earlier_balances", rows_without_news, all_balances - last_balances)
    reconciliation.add(source.name, "closed_as_absent", reserves.closed_as_absent, 0)
    reconciliation.add(source.name, "valued", reserves.rows, last_balances)


def _total(column: str, files: Sequence[Path], db: Database) -> Decimal:
    return Decimal(db.row(Sql(f"select coalesce(sum({column}), 0) as total from {parquet(files)}"))["total"])
