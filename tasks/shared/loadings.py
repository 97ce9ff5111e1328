"""What both provisions add to their claims: expenses that follow them, and the actuary's adjustments."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import polars as pl

from ...methods.arrays import Vector, floats
from ...methods.handling import years_held
from ...params.adjustments import Adjustment
from ...params.segments import LoadingKeys
from ...schemas.cash_flows import CLAIM_KINDS
from .frames import Block, summed


def running_costs(claims: Block, keys: LoadingKeys) -> Iterator[Block]:
    """The overheads on a block of claims, and the management of the assets until they are paid (Art. 31)."""
    amounts, origin = claims["undiscounted"], claims["origin"]
    if keys.overhead_expense_ratio:
        yield {**claims, "kind": "overheads", "undiscounted": keys.overhead_expense_ratio * amounts}
    if keys.investment_expense_ratio:
        held = years_held(claims["time"])
        row, year = np.nonzero(held)
        cost = keys.investment_expense_ratio * amounts[row] * held[row, year]
        incurred_by = 0.0 if claims["provision"] == "claims" else None
        yield {
            **claims,
            "kind": "investment_management",
            "origin": origin[row],
            "time": year + 0.5,
            "incurred_by": incurred_by,
            "undiscounted": cost,
        }


def inflated(flows: pl.DataFrame, segments: Mapping[str, LoadingKeys]) -> pl.DataFrame:
    """Claims, and the costs that follow them, under their segment's `excess_inflation`."""
    if not (rates := {name: keys.excess_inflation for name, keys in segments.items() if keys.excess_inflation}):
        return flows
    follows = pl.col("kind").is_in([*CLAIM_KINDS, "claims_handling", "overheads"]) & pl.col("adjustment").is_null()
    rate = pl.col("segment").replace_strict(rates, default=0.0) * follows
    return flows.with_columns(pl.col("undiscounted") * (1 + rate) ** pl.col("time"))


def adjustment_flows(
    entry: Adjustment, number: int, origin: str | None, time: Vector, weights: Vector, within_year: float = 0.5
) -> Block:
    """It is paid by its own pattern, else as the positive weights say, else in the next year."""
    if entry.pattern or not (weights > 0).any():
        weights = floats(entry.pattern or [1.0])
        time = floats(np.arange(len(weights)) + within_year)
    expense = "claims_handling" if entry.provision == "claims" else "administration"
    is_claims, paid = entry.kind == "claims", weights > 0
    return {
        "segment": entry.segment,
        "provision": entry.provision,
        "kind": "claims" if is_claims else expense,
        "origin": origin,
        "time": time[paid],
        "incurred_by": 0.0 if entry.provision == "claims" else 1.0 if is_claims else None,
        "adjustment": number,
        "undiscounted": entry.amount * weights[paid] / weights[paid].sum(),
    }


def as_judgements(adjustments: Sequence[Adjustment], provision: str) -> Iterator[Block]:
    for entry in adjustments:
        if entry.provision == provision:
            detail = f"{entry.kind} of the {provision} provision" + (
                "" if entry.ceded is None else f", {entry.ceded:,.2f} ceded"
            )
            place = {"segment": entry.segment, "origin": entry.origin, "development": None}
            yield {**place, "kind": "adjustment", "detail": detail, "reason": entry.reason, "effect": entry.amount}


def merged(flows: pl.DataFrame) -> pl.DataFrame:
    """One row for each key, and none that is nil."""
    key = [name for name in flows.columns if name not in ("undiscounted", "discounted")]
    return summed(flows, key, ["undiscounted"]).filter(pl.col("undiscounted") != 0)
