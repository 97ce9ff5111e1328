"""The step that reads the claims extract and ties it to the ledger."""

from dataclasses import dataclass

from ...params.sources import ClaimsFile
from ...params.valuation import FinancialYearKeys
from ...readers.claims import read_claims
from ...readers.source import Source
from ...schemas.extracts import Claims
from ...schemas.record import Corrections, NoticeLog, Notices, Reconciliation, RejectedRows
from ...schemas.table import Frame, Rows
from ...sql.database import Database
from ..step import step
from .control_totals import no_rows, take_in


@dataclass(frozen=True)
class ClaimTables:
    rows: Rows[Claims]
    rejected: Frame[RejectedRows]
    corrections: Frame[Corrections]
    reconciliation: Frame[Reconciliation]
    notices: Frame[Notices]


@step
def claims(source: Source[ClaimsFile] | None, year: FinancialYearKeys, db: Database) -> ClaimTables:
    """Reads the claims extract and checks every row (Art. 19).

    Without a claims extract, every table is empty.
    """
    notices = NoticeLog()
    if source is None:
        return ClaimTables(
            rows=no_rows(Claims, db),
            rejected=RejectedRows.stack([]),
            corrections=Corrections.stack([]),
            reconciliation=Reconciliation.stack([]),
            notices=notices.table(),
        )
    extract = read_claims(source, db)
    reconciliation = take_in(
        source,
        extract,
        dated_by="transaction_date",
        figures={"paid": "paid", "case_reserve": "case_change"},
        year_end_month=year.year_end_month,
        notices=notices,
        db=db,
    )
    return ClaimTables(
        rows=Rows(extract.files),
        rejected=extract.rejected(),
        corrections=extract.corrections(),
        reconciliation=reconciliation,
        notices=notices.table(),
    )
