from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from ..methods import pattern
from ..methods.arrays import Matrix, Vector, ratio
from ..params.segments import PatternKeys
from ..params.valuation import TimingKeys
from ..schemas.cash_flows import ClaimsCashFlows
from ..schemas.record import Notebook, Notices
from ..schemas.reserving import DevelopmentFactors, Pattern, Tails, Ultimates
from ..schemas.table import Frame
from ._frames import by_segment, vector
from .step import step


@dataclass(frozen=True)
class PatternApplied:
    pattern: Frame[Pattern]
    flows: Frame[ClaimsCashFlows]
    notices: Frame[Notices]


@step
def cash_flow_pattern(
    factors: Frame[DevelopmentFactors],
    tails: Frame[Tails],
    ultimates: Frame[Ultimates],
    segments: dict[str, PatternKeys],
    curve: TimingKeys,
) -> PatternApplied:
    """Spreads each reserve over the future, with its loading and its handling expenses (Art. 28, 31)."""
    notices = Notebook()
    paid = pl.col("measure") == "paid"
    factors_of, tail_of = by_segment(factors.filter(paid), segments), by_segment(tails.filter(paid), segments)
    origins_of = by_segment(ultimates, segments)
    pattern_blocks: list[dict[str, Any]] = []
    flow_blocks = []
    for name, keys in segments.items():
        tail, last = tail_of[name]["tail"][0], tail_of[name]["development"][0]
        shares = pattern.payment_pattern(vector(factors_of[name]["factor"]), tail, keys.tail_years * keys.per_year)
        pattern_blocks.append({"segment": name, "development": np.arange(len(shares)), "share": shares})

        payments = _payments(origins_of[name], shares, last)
        row, period = np.nonzero(payments)
        claims = payments[row, period] * (1 + keys.enid_loading)
        time = (period + (1.0 if curve.timing == "end" else 0.5)) / keys.per_year
        common = {
            "segment": name,
            "provision": "claims",
            "origin": origins_of[name]["origin"][row],
            "time": time,
        }
        flow_blocks += [
            {**common, "kind": kind, "incurred_by": 0.0, "undiscounted": claims * multiple}
            for kind, multiple in (("claims", 1.0), ("claims_handling", keys.claims_expense_ratio))
            if multiple
        ]
        if not keys.claims_expense_ratio:
            notices.add("claims_expense_ratio is nil, so nothing is provided for handling claims (Art. 31).", name)
    return PatternApplied(Pattern.stack(pattern_blocks), ClaimsCashFlows.stack(flow_blocks), notices.table())


def _payments(origins: pl.DataFrame, shares: Vector, last_development: int) -> Matrix:
    """A row per origin and a column per future period."""
    age, reserve = origins["age"].to_numpy(), vector(origins["reserve"])
    method = origins["method"].to_numpy()
    # An open case reserve outside the triangle has no share left, and so is paid in the next period.
    spread = pattern.spread_reserve(reserve, shares, np.where(method == "case_reserve", len(shares), age))
    remaining = pattern.remaining_shares(shares, age).sum(axis=1)
    # The reserve gives the whole ultimate even where early payments are missing, unless its shares cancel.
    ultimate = np.where(np.abs(remaining) > 1e-9, ratio(reserve, remaining), vector(origins["ultimate"]))
    projected = (method == "chain_ladder") & (age <= last_development)
    return np.where(projected[:, None], pattern.chain_ladder_payments(ultimate, shares, age), spread)
