"""The step that adjusts the recoverables for expected default. The formulas are in `methods/default.py`."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...methods.arrays import floats
from ...methods.default import Credit, Owed, exact_adjustment, factors_after_default, simplified_adjustment
from ...params.counterparties import Counterparty, DefaultKeys
from ...params.rules.counterparty_default import default_adjustment_rule
from ...schemas.cash_flows import Recoverables, RecoverablesAfterDefault
from ...schemas.provisions import CounterpartyAdjustment
from ...schemas.record import NoticeLog, Notices
from ...schemas.table import Frame
from ..shared.frames import numbered, summed, vector
from ..step import step


@dataclass(frozen=True)
class DefaultAdjustmentTables:
    adjustment: Frame[CounterpartyAdjustment]
    flows: Frame[RecoverablesAfterDefault]
    notices: Frame[Notices]


@step
def counterparty_adjustment(
    recoverables: Frame[Recoverables], counterparties: dict[str, Counterparty], keys: DefaultKeys
) -> DefaultAdjustmentTables:
    """Works out the loss that is expected from each counterparty's default (Art. 42).

    It gives the adjustment by counterparty, segment and provision, and the recoverables' cash flows after it.
    """
    rule = default_adjustment_rule()
    notices = NoticeLog()
    for name, counterparty in counterparties.items():
        if counterparty.loss_given_default < rule.lowest_loss_given_default:
            notices.add(
                "low_loss_given_default",
                f"counterparties.{name}.loss_given_default is below {rule.lowest_loss_given_default:.0%}, "
                f"on this evidence: {counterparty.reason}",
            )

    adjustment, flows = adjust_for_default(recoverables, counterparties, keys)

    if keys.method == "simplified":
        too_large = adjustment.filter(-pl.col("adjustment") > rule.simplified_up_to * pl.col("recoverable").abs())
        for name in too_large["counterparty"].unique(maintain_order=True):
            notices.add(
                "simplified_default_too_large",
                f"The simplified adjustment for {name} is over {rule.simplified_up_to:.0%} of a recoverable, so the "
                "exact method is called for.",
            )
    return DefaultAdjustmentTables(adjustment=adjustment, flows=flows, notices=notices.table())


def adjust_for_default(
    recoverables: Frame[Recoverables], counterparties: Mapping[str, Counterparty], keys: DefaultKeys
) -> tuple[Frame[CounterpartyAdjustment], Frame[RecoverablesAfterDefault]]:
    """The default adjustment by each method, and the flows after the adjustment of the chosen method.

    The adjustment's column `undiscounted` is always the exact method's, whichever method is chosen.
    """
    # Art. 42(3) asks for an adjustment for each counterparty, line of business and provision. A segment stands in for
    # its lines, so each counterparty, segment and provision is a group with its own adjustment.
    group_key = list(CounterpartyAdjustment.traits().key)
    groups = summed(recoverables, group_key, ["discounted"]).with_row_index("group")
    flows = recoverables.join(groups.select(*group_key, "group"), on=group_key, maintain_order="left")
    owed = Owed(
        value=vector(flows["discounted"]),
        amount=vector(flows["undiscounted"]),
        time=vector(flows["time"]),
        group=flows["group"].cast(pl.Int64).to_numpy(),
        counterparty=numbered(groups["counterparty"], list(counterparties)),
    )
    credit = credit_of(counterparties)

    exact = exact_adjustment(owed, credit)  # Art. 42
    simplified = simplified_adjustment(owed, credit)  # Art. 61
    chosen = exact if keys.method == "exact" else simplified
    adjustments = groups.with_columns(
        recoverable=pl.col("discounted"),
        exact=exact,
        simplified=simplified,
        adjustment=chosen,
        undiscounted=exact_adjustment(owed, credit, discounted=False),
    )

    factors = pl.Series(factors_after_default(owed, credit, chosen))
    after_default = flows.with_columns(pl.col("undiscounted", "discounted") * factors)
    return CounterpartyAdjustment.of(adjustments), RecoverablesAfterDefault.of(after_default)


def credit_of(counterparties: Mapping[str, Counterparty]) -> Credit:
    """The counterparties' settings as arrays, in the order of the settings."""
    probabilities = [counterparty.yearly_defaults for counterparty in counterparties.values()]
    years = max((len(by_year) for by_year in probabilities), default=1)
    yearly_default = np.zeros((len(probabilities), years))
    for row, by_year in enumerate(probabilities):
        yearly_default[row, : len(by_year)] = by_year
        yearly_default[row, len(by_year) :] = by_year[-1]  # the last probability holds for all later years

    single_names = [counterparty.group or name for name, counterparty in counterparties.items()]
    _, number_of_name = np.unique(single_names, return_inverse=True)
    return Credit(
        yearly_default=yearly_default,
        loss_given_default=floats([counterparty.loss_given_default for counterparty in counterparties.values()]),
        collateral=floats([counterparty.collateral for counterparty in counterparties.values()]),
        name=number_of_name,
    )
