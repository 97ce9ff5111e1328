from dataclasses import dataclass

from ...params.segments import TermKeys
from ...params.valuation import ScopeKeys
from ...schemas.cash_flows import PremiumByDay, PremiumByMonth
from ...schemas.extracts import Policies
from ...schemas.record import Notices, Reconciliation
from ...schemas.table import Frame, Rows
from ...sql.database import Database, script
from ..intake.row_reconciliation import RowReconciliation
from ..step import step
from .recognition import recognise


@dataclass(frozen=True)
class PolicyTermTables:
    by_month: Frame[PremiumByMonth]
    by_day: Frame[PremiumByDay]
    reconciliation: Frame[Reconciliation]
    notices: Frame[Notices]


@step
def policy_terms(
    policies: Rows[Policies], scope: ScopeKeys, segments: dict[str, TermKeys], db: Database
) -> PolicyTermTables:
    """Finds the policies that count, and when their premium is earned and paid (Art. 17 and 18)."""
    account = RowReconciliation()
    by_month, by_day = PremiumByMonth.stack([]), PremiumByDay.stack([])
    if terms := recognise(policies, scope, segments, account, db):
        by_month = PremiumByMonth.of(db.frame(script("earn_premium", terms=terms, date=scope.date)))
        by_day = PremiumByDay.of(db.frame(script("premium_due", terms=terms, date=scope.date)))
    return PolicyTermTables(by_month, by_day, account.reconciliation(), account.notices.table())
