from dataclasses import dataclass

from ..params.segments import PremiumKeys
from ..params.valuation import ScopeKeys
from ..schemas.extracts import Policies
from ..schemas.record import Notices, Reconciliation
from ..schemas.table import Frame, Rows
from ..sql.database import Database
from ._account import Account
from .premium.recognition import recognise
from .step import step


@dataclass(frozen=True)
class PoliciesChecked:
    reconciliation: Frame[Reconciliation]
    notices: Frame[Notices]


@step
def policy_check(
    policies: Rows[Policies], scope: ScopeKeys, segments: dict[str, PremiumKeys], db: Database
) -> PoliciesChecked:
    """For `bestimate check`: the premium provision's checks of the policies, without the valuing."""
    account = Account()
    recognise(policies, scope, segments, account, db)
    return PoliciesChecked(account.reconciliation(), account.notices.table())
