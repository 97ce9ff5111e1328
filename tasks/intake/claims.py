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
    """Reads the claims extract and checks every row (Art. 19)."""
    notices = NoticeLog()
    if source is None:
        return ClaimTables(
            no_rows(Claims, db),
            RejectedRows.stack([]),
            Corrections.stack([]),
            Reconciliation.stack([]),
            notices.table(),
        )
    extract = read_claims(source, db)
    figures = {"paid": "paid", "case_reserve": "case_change"}
    reconciliation = take_in(source, extract, "transaction_date", figures, year.year_end_month, notices, db)
    return ClaimTables(Rows(extract.files), extract.rejected(), extract.corrections(), reconciliation, notices.table())
