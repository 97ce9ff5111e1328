from dataclasses import dataclass

from ...errors import counted
from ...params.sources import PoliciesFile
from ...params.valuation import FinancialYearKeys
from ...readers.policies import read_policies
from ...readers.source import Source, place
from ...schemas.extracts import Policies
from ...schemas.record import Corrections, NoticeLog, Notices, Reconciliation, RejectedRows
from ...schemas.table import Frame, Rows
from ...sql.database import Database, script
from ..step import step
from .control_totals import no_rows, take_in
from .repeated_rows import notice_repeated_rows


@dataclass(frozen=True)
class PolicyTables:
    rows: Rows[Policies]
    rejected: Frame[RejectedRows]
    corrections: Frame[Corrections]
    reconciliation: Frame[Reconciliation]
    notices: Frame[Notices]


@step
def policies(source: Source[PoliciesFile] | None, year: FinancialYearKeys, db: Database) -> PolicyTables:
    """Reads the policy extract and checks every row (Art. 19)."""
    notices = NoticeLog()
    if source is None:
        return PolicyTables(
            no_rows(Policies, db),
            RejectedRows.stack([]),
            Corrections.stack([]),
            Reconciliation.stack([]),
            notices.table(),
        )
    extract = read_policies(source, db)
    figures = {"written_premium": "written_premium"}
    reconciliation = take_in(source, extract, "inception_date", figures, year.year_end_month, notices, db)
    notice_repeated_rows(Rows(extract.files), Policies, "written_premium", notices, db)
    if extract.has("premium_due") and (odd := db.row(script("query_policies", policies=extract)))["rows"]:
        notices.add(
            f"premium_due is far above written_premium on {counted(odd['rows'], 'policy')}, such as "
            f"{place(odd['file'], odd['line'])}. It should be the part of that premium which is still unpaid."
        )
    return PolicyTables(Rows(extract.files), extract.rejected(), extract.corrections(), reconciliation, notices.table())
