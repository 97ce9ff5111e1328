from dataclasses import dataclass

from ..errors import counted
from ..params.sources import ClaimsFile
from ..params.valuation import FinancialYearKeys
from ..readers.claims import read_claims
from ..readers.source import Source, shown
from ..schemas.extracts import Claims
from ..schemas.record import Corrections, Notebook, Notices, Reconciliation, RejectedRows
from ..schemas.table import Frame, Rows
from ..sql.database import Database, script
from ._intake import no_rows, notice_repeated_rows, take_in
from .step import step

QUERIES = {
    "moves_date": "The accident date changes within {claims}, such as {example}. Each row counts by its own date.",
    "moves_segment": "The segment changes within {claims}, such as {example}. Each row counts in its own segment.",
    "negative": "The case reserve ends up negative on {claims}, such as {example}.",
    "reported_early": "The report date is before the accident on {claims}, such as {example}.",
}


@dataclass(frozen=True)
class ClaimsRead:
    rows: Rows[Claims]
    rejected: Frame[RejectedRows]
    corrections: Frame[Corrections]
    reconciliation: Frame[Reconciliation]
    notices: Frame[Notices]


@step
def claims(source: Source[ClaimsFile] | None, year: FinancialYearKeys, db: Database) -> ClaimsRead:
    """Reads the claims extract and checks every row (Art. 19)."""
    notices = Notebook()
    if source is None:
        return ClaimsRead(
            no_rows(Claims, db),
            RejectedRows.stack([]),
            Corrections.stack([]),
            Reconciliation.stack([]),
            notices.table(),
        )
    extract = read_claims(source, db)
    figures = {"paid": "paid", "case_reserve": "case_change"}
    reconciliation = take_in(source, extract, "transaction_date", figures, year.year_end_month, notices, db)
    if source.keys.shape != "balances":
        notice_repeated_rows(extract, Claims, "paid", notices, db)
    if extract.has("claim_id"):
        found = db.row(script("query_claims", claims=extract))
        notices.extend(
            message.format(claims=counted(found[kind], "claim"), example=shown(found[f"{kind}_example"]))
            for kind, message in QUERIES.items()
            if found[kind]
        )
    return ClaimsRead(Rows(extract.files), extract.rejected(), extract.corrections(), reconciliation, notices.table())
