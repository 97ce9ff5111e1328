"""The step that reads the policy extract and ties it to the ledger."""

from dataclasses import dataclass

from ...errors import counted
from ...params.sources import PoliciesFile
from ...params.valuation import FinancialYearKeys
from ...readers.policies import read_policies
from ...readers.source import Source, place
from ...readers.tabular.extract import Extract
from ...schemas.extracts import Policies
from ...schemas.record import Corrections, NoticeLog, Notices, Reconciliation, RejectedRows
from ...schemas.table import Frame, Rows
from ...sql.database import Database, script
from ..step import step
from .control_totals import no_rows, take_in
from .repeated_rows import notice_repeated_rows
from .row_reconciliation import RowReconciliation


@dataclass(frozen=True)
class PolicyTables:
    rows: Rows[Policies]
    rejected: Frame[RejectedRows]
    corrections: Frame[Corrections]
    reconciliation: Frame[Reconciliation]
    notices: Frame[Notices]


@step
def policies(source: Source[PoliciesFile] | None, year: FinancialYearKeys, db: Database) -> PolicyTables:
    """Reads the policy extract and checks every row (Art. 19).

    It gives a checked row for each policy term, with the file and the line that it came from.

    Without a policy extract, every table is empty.
    """
    reconciliation = RowReconciliation()
    notices = reconciliation.notices
    if source is None:
        return PolicyTables(
            rows=no_rows(Policies, db),
            rejected=RejectedRows.stack([]),
            corrections=Corrections.stack([]),
            reconciliation=Reconciliation.stack([]),
            notices=notices.table(),
        )
    extract = read_policies(source, db)
    take_in(
        source,
        extract,
        dated_by="inception_date",
        figures={"written_premium": "written_premium"},
        year_end_month=year.year_end_month,
        reconciliation=reconciliation,
        db=db,
    )
    notice_repeated_rows(Rows(extract.files), Policies, "written_premium", notices, db)
    if extract.has("premium_due"):
        _notice_high_premium_due(extract, notices, db)
    return PolicyTables(
        rows=Rows(extract.files),
        rejected=extract.rejected(),
        corrections=extract.corrections(),
        reconciliation=reconciliation.reconciliation(unfinished=source.name),
        notices=notices.table(),
    )


def _notice_high_premium_due(extract: Extract, notices: NoticeLog, db: Database) -> None:
    doubtful = db.row(script("query_policies", policies=extract))
    if doubtful["rows"]:
        notices.add(
            "premium_due_too_high",
            f"premium_due is far above written_premium on {counted(doubtful['rows'], 'policy')}, such as "
            f"{place(doubtful['file'], doubtful['line'])}. It should be the part of that premium which is still "
            "unpaid.",
        )
