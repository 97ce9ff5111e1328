"""The record of a future cash flow, and the table that such records make up."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import polars as pl

from ...methods.arrays import Vector
from ...schemas.cash_flows import PREMIUM_KINDS, FlowColumns
from ...schemas.table import Frame

Provision = Literal["claims", "premium"]
# Premium for cover that has run, with its costs. It comes from the policies, but is in the claims provision.
IS_FOR_PAST_COVER = (pl.col("provision") == "claims") & pl.col("kind").is_in(PREMIUM_KINDS)


@dataclass(frozen=True, kw_only=True)
class CashFlow:
    """A series of future payments of one kind, in one segment and provision.

    `time` and `undiscounted` have an entry for each payment. `origin` and `incurred_by` have either an entry for
    each payment or one value for all. What the insurer pays is positive, and so is what a reinsurer pays it.
    """

    segment: str
    provision: Provision
    kind: str  # one of `schemas.cash_flows.KINDS`
    origin: pl.Series | str | None
    time: Vector  # in years from the valuation date
    undiscounted: Vector
    # The time by which the claim has happened, and so has passed into the claims provision. It is 0 for a past
    # claim, and None for a flow that never passes, such as premium.
    incurred_by: Vector | float | None
    adjustment: int | None = None  # the number of the actuary's adjustment, if the flow is one


def flow_table(flows: Iterable[CashFlow]) -> Frame[FlowColumns]:
    """A table with a row for each payment."""
    return FlowColumns.stack(vars(flow) for flow in flows)
