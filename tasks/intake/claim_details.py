"""The step that reads the table with one row a claim."""

from dataclasses import dataclass

from ...params.sources import ClaimDetailsFile
from ...readers.claim_details import NO_CLAIMS_LEFT_OUT, read_claim_details
from ...readers.control import check_totals, refuse_ledger
from ...readers.source import Source
from ...schemas.extracts import ClaimDetails, ClaimsLeftOut, MonthDatesOfDetails
from ...schemas.record import Corrections, Notices, Reconciliation, RejectedRows
from ...schemas.table import Frame, Rows
from ...sql.database import Database
from ...sql.text import Sql, parquet
from ..step import step_with
from .row_reconciliation import RowReconciliation


@dataclass(frozen=True)
class ClaimDetailTables:
    rows: Rows[ClaimDetails]
    left_out: Rows[ClaimsLeftOut]
    rejected: Frame[RejectedRows]
    corrections: Frame[Corrections]
    reconciliation: Frame[Reconciliation]
    notices: Frame[Notices]
    month_dates: Frame[MonthDatesOfDetails]


@step_with(when=lambda settings: settings.sources.claim_details)
def claim_details(source: Source[ClaimDetailsFile], db: Database) -> ClaimDetailTables:
    """Reads the segment, the dates and the other details of each claim, and checks every row (Art. 19).

    It gives a checked row for each claim.
    """
    refuse_ledger(source)
    extract = read_claim_details(source, db)
    check_totals(source, extract.rows, {})

    reconciliation = RowReconciliation()
    reconciliation.take(extract, None, db)
    reconciliation.add(source.name, "read", extract.rows, 0)
    reconciliation.add(source.name, "set_aside", extract.set_aside.height, 0)
    reconciliation.add(source.name, "valued", extract.rows - extract.set_aside.height, 0)

    rows_left_out = parquet(extract.left_out) if extract.left_out else NO_CLAIMS_LEFT_OUT
    claims_left_out = f"select claim_id, min(item) as item from {rows_left_out} where claim_id is not null group by all"
    left_out, _ = db.write(Sql(f"{claims_left_out} order by claim_id"))
    return ClaimDetailTables(
        rows=Rows(extract.files),
        left_out=Rows((left_out,)),
        rejected=reconciliation.rejected(),
        corrections=reconciliation.corrections(),
        reconciliation=reconciliation.reconciliation(),
        notices=reconciliation.notices.table(),
        month_dates=MonthDatesOfDetails.stack({"column": name} for name in sorted(set(extract.by_month))),
    )
