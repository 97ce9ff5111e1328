from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...methods import default
from ...methods.arrays import floats, ratio, sum_by, years_begun
from ...params.reinsurance import Counterparty, DefaultKeys
from ...schemas.cash_flows import Recoverables, RecoverablesAfterDefault
from ...schemas.provisions import CounterpartyAdjustment
from ...schemas.record import NoticeLog, Notices
from ...schemas.table import Frame
from ..shared.frames import numbered, summed, vector
from ..step import step

SMALL_ENOUGH = 0.05  # of the recoverable, for the simplification (QIS5)


@dataclass(frozen=True)
class DefaultAdjustmentTables:
    adjustment: Frame[CounterpartyAdjustment]
    flows: Frame[RecoverablesAfterDefault]
    notices: Frame[Notices]


@step
def counterparty_adjustment(
    recoverables: Frame[Recoverables], counterparties: dict[str, Counterparty], keys: DefaultKeys
) -> DefaultAdjustmentTables:
    """The loss expected from each counterparty's default, by segment and provision (Art. 42)."""
    notices = NoticeLog()
    notices.extend(
        f"counterparties.{name}.loss_given_default is below 50%, on this evidence: {it.reason}"
        for name, it in counterparties.items()
        if it.loss_given_default < 0.5
    )
    adjustment, flows = adjust_for_default(recoverables, counterparties, keys)
    if keys.method == "simplified":
        large = adjustment.filter(-pl.col("adjustment") > SMALL_ENOUGH * pl.col("recoverable").abs())
        notices.extend(
            f"The simplified adjustment for {name} is over 5% of a recoverable, so the exact method is called for."
            for name in large["counterparty"].unique(maintain_order=True)
        )
    return DefaultAdjustmentTables(adjustment, flows, notices.table())


def credit_of(counterparties: Mapping[str, Counterparty]) -> default.Credit:
    entries = list(counterparties.values())
    years = max((len(it.yearly_defaults) for it in entries), default=1)
    yearly = floats([(it.yearly_defaults + it.yearly_defaults[-1:] * years)[:years] for it in entries]).reshape(
        -1, years
    )
    names = np.unique([it.group or name for name, it in counterparties.items()], return_inverse=True)[1]
    return default.Credit(
        yearly, floats([it.loss_given_default for it in entries]), floats([it.collateral for it in entries]), names
    )


def adjust_for_default(
    recoverables: Frame[Recoverables], counterparties: Mapping[str, Counterparty], keys: DefaultKeys
) -> tuple[Frame[CounterpartyAdjustment], Frame[RecoverablesAfterDefault]]:
    by, credit = list(CounterpartyAdjustment.traits().key), credit_of(counterparties)
    totals = summed(recoverables, by, ["discounted"]).with_row_index("group")
    flows = recoverables.join(totals.select(*by, "group"), on=by, maintain_order="left")
    value, amount, time = (vector(flows[name]) for name in ("discounted", "undiscounted", "time"))
    owed = default.Owed(
        value,
        amount,
        time,
        flows["group"].cast(pl.Int64).to_numpy(),
        numbered(totals["counterparty"], list(counterparties)),
    )
    forms = {name: method(owed, credit, 0) for name, method in default.ADJUSTMENTS.items()}
    forms |= {
        "adjustment": forms[keys.method],
        "undiscounted": default.exact_adjustment(owed, credit, discounted=False),
    }

    # Each flow bears the adjustment by its value and by the chance of a default before it.
    years = years_begun(time)
    chance = credit.defaults(years.max(initial=1)).cumsum(axis=1)[owed.counterparty[owed.group], years - 1]
    at_risk = sum_by(owed.group, chance * np.abs(value), totals.height)
    kept = 1 + chance * np.sign(value) * ratio(forms["adjustment"], at_risk)[owed.group]
    return (
        CounterpartyAdjustment.of(totals.with_columns(recoverable="discounted", **forms)),
        RecoverablesAfterDefault.of(flows.with_columns(pl.col("undiscounted", "discounted") * pl.Series(kept))),
    )
