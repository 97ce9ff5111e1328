from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from ..methods.arrays import floats, ratio, sum_by, years_begun
from ..methods.default import default_adjustment
from ..params.reinsurance import Counterparty
from ..schemas.cash_flows import Recoverables, RecoverablesAfterDefault
from ..schemas.provisions import CounterpartyAdjustment
from ..schemas.record import Notebook, Notices
from ..schemas.table import Frame
from ._frames import numbered, summed, vector
from .step import step


@dataclass(frozen=True)
class Adjusted:
    adjustment: Frame[CounterpartyAdjustment]
    flows: Frame[RecoverablesAfterDefault]
    notices: Frame[Notices]


@step
def counterparty_adjustment(recoverables: Frame[Recoverables], counterparties: dict[str, Counterparty]) -> Adjusted:
    """The loss expected from each counterparty's default, by segment and provision (Art. 42)."""
    notices = Notebook()
    notices.extend(
        f"counterparties.{name}.loss_given_default is below 50%, which needs reliable evidence (Art. 42(5))."
        for name, keys in counterparties.items()
        if keys.loss_given_default < 0.5
    )
    adjustment = adjust_for_default(recoverables, counterparties)
    return Adjusted(adjustment, _after_default(recoverables, adjustment, counterparties), notices.table())


def _after_default(
    recoverables: Frame[Recoverables],
    adjustment: Frame[CounterpartyAdjustment],
    counterparties: Mapping[str, Counterparty],
) -> Frame[RecoverablesAfterDefault]:
    """Each flow bears the adjustment by its value and by the chance of a default before it."""
    by = list(CounterpartyAdjustment.traits().key)
    flows = recoverables.join(adjustment.with_row_index("group"), on=by, maintain_order="left")
    group, counterparty = (
        flows["group"].cast(pl.Int64).to_numpy(),
        numbered(flows["counterparty"], list(counterparties)),
    )
    yearly = floats([keys.yearly_default for keys in counterparties.values()])[counterparty]
    chance = 1 - (1 - yearly) ** years_begun(vector(flows["time"]))
    at_risk = sum_by(group, chance * vector(flows["discounted"]), adjustment.height)[group]
    kept = 1 + chance * ratio(vector(flows["adjustment"]), at_risk)
    return RecoverablesAfterDefault.of(flows.with_columns(pl.col("undiscounted", "discounted") * pl.Series(kept)))


def adjust_for_default(
    recoverables: Frame[Recoverables], counterparties: Mapping[str, Counterparty]
) -> Frame[CounterpartyAdjustment]:
    by = list(CounterpartyAdjustment.traits().key)
    totals = summed(recoverables, by, ["discounted"]).with_row_index("group")
    flows = recoverables.join(totals.select(*by, "group"), on=by, maintain_order="left")
    counterparty = numbered(flows["counterparty"], list(counterparties))
    adjustment = default_adjustment(
        vector(flows["discounted"]),
        vector(flows["time"]),
        floats([keys.yearly_default for keys in counterparties.values()])[counterparty],
        floats([keys.loss_given_default for keys in counterparties.values()])[counterparty],
        flows["group"].cast(pl.Int64).to_numpy(),
        totals.height,
    )
    return CounterpartyAdjustment.of(totals.with_columns(recoverable="discounted", adjustment=adjustment))
