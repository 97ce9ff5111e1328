"""The step that reduces the policies to the premium that is earned in each future month and paid on each day."""

from dataclasses import dataclass

from ...params.segments import TermKeys
from ...params.valuation import ScopeKeys
from ...schemas.cash_flows import DueForPastCover, PremiumByDay, PremiumByMonth, PremiumReceivable, UnpaidPastCover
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
    for_past_cover: Frame[DueForPastCover]
    unpaid_past_cover: Frame[UnpaidPastCover]
    receivable: Frame[PremiumReceivable]


@step
def policy_terms(
    policies: Rows[Policies], scope: ScopeKeys, segments: dict[str, TermKeys], db: Database
) -> PolicyTermTables:
    """Finds the policies that count, and when their premium is earned and paid (Art. 17 and 18).

    It gives the premium that will be earned in each future month, and the premium that falls due on each future day.
    """
    reconciliation = RowReconciliation()
    recognised = recognise(policies, scope, segments, reconciliation, db)
    if recognised is None:
        by_month = PremiumByMonth.stack([])
        by_day = PremiumByDay.stack([])
        for_past_cover = DueForPastCover.stack([])
        unpaid_past_cover = UnpaidPastCover.stack([])
        receivable: dict[str, float] = {}
    else:
        terms, receivable = recognised
        by_month = PremiumByMonth.of(db.frame(script("earn_premium", terms=terms, date=scope.date)))
        by_day = PremiumByDay.of(db.frame(script("premium_due", terms=terms, date=scope.date)))
        for_past_cover = DueForPastCover.of(db.frame(script("due_for_past_cover", terms=terms, date=scope.date)))
        unpaid_past_cover = UnpaidPastCover.of(db.frame(script("unpaid_past_cover", terms=terms, date=scope.date)))
    return PolicyTermTables(
        by_month=by_month,
        by_day=by_day,
        reconciliation=reconciliation.reconciliation(),
        notices=reconciliation.notices.table(),
        for_past_cover=for_past_cover,
        unpaid_past_cover=unpaid_past_cover,
        receivable=PremiumReceivable.stack([{"segment": list(receivable), "receivable": list(receivable.values())}]),
    )
