"""What each segment loses if its profitable policies end, gross and net of reinsurance (Art. 118)."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import polars as pl

from ...methods.arrays import Vector, floats, ratio, sum_by
from ...methods.standard_formula import profit_lost_on_lapse
from ...params.segments import ScrKeys
from ...schemas.cash_flows import PREMIUM_KINDS
from ..shared.frames import numbered, vector
from ..shared.market import Market


class LapseLosses(NamedTuple):
    """By segment, if all of its profitable policies end."""

    gross: Vector
    net: Vector


def lapse_losses(
    *,
    gross_flows: pl.DataFrame,
    ceded_flows: pl.DataFrame,
    unexpired_cover: pl.DataFrame,
    ceded_cover: pl.DataFrame,
    segments: Mapping[str, ScrKeys],
    market: Market,
) -> LapseLosses:
    """Only the premium provision is at stake. Premium for cover that has run is owed whether or not a policy ends."""
    gross = gross_flows.filter(provision="premium")
    ceded = ceded_flows.filter(provision="premium")

    def total(rows: pl.DataFrame, column: str, factor: Vector | float = 1.0) -> Vector:
        return sum_by(numbered(rows["segment"], list(segments)), vector(rows[column]) * factor, len(segments))

    def present_value(flows: pl.DataFrame) -> Vector:
        return total(flows, "undiscounted", market.discount(flows, basic=True))

    premium = gross.filter(kind="premium")
    goes_with_premium = pl.col("kind").is_in(PREMIUM_KINDS)
    net_inflow = -present_value(gross.filter(goes_with_premium))
    cost_of_cover = present_value(gross.filter(~goes_with_premium))

    # The refunds that are expected anyway are among the costs, so the premium behind them counts as unearned.
    unearned = total(unexpired_cover, "unearned_premium") + total(gross.filter(kind="refunds"), "undiscounted")
    due = -total(premium, "undiscounted")
    share_due = np.clip(ratio(due, unearned), 0.0, 1.0)
    prepaid = unearned - due
    share_refunded = floats([keys.refund_on_lapse for keys in segments.values()])

    # The reinsurers' share of the premium to come ends with that premium. Their other flows are part of the cost.
    ceded_inflow = -total(ceded_cover, "share_of_due") * present_value(premium)
    ceded_cost = present_value(ceded) + ceded_inflow
    ceded_prepaid = total(ceded_cover, "prepaid")
    return LapseLosses(
        gross=profit_lost_on_lapse(
            share_due=share_due, net_inflow=net_inflow, refund=share_refunded * prepaid, cost_of_cover=cost_of_cover
        ),
        net=profit_lost_on_lapse(
            share_due=share_due,
            net_inflow=net_inflow - ceded_inflow,
            refund=share_refunded * (prepaid - ceded_prepaid),
            cost_of_cover=cost_of_cover - ceded_cost,
        ),
    )
