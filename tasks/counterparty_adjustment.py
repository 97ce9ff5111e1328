from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from ..methods.arrays import floats
from ..methods.default import default_adjustment
from ..params.reinsurance import Counterparty
from ..schemas.cash_flows import Recoverables
from ..schemas.provisions import CounterpartyAdjustment
from ..schemas.record import Notebook, Notices
from ..schemas.table import Frame
from ._frames import numbered, summed, vector
from .step import step


@dataclass(frozen=True)
class Adjusted:
    adjustment: Frame[CounterpartyAdjustment]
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
    return Adjusted(adjust_for_default(recoverables, counterparties), notices.table())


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
