"""The working of each method that has a weight in one origin's reserve."""

from dataclasses import dataclass
from typing import Any

import polars as pl

from .stored import Stored
from .tree import Node, clauses

# The methods whose reserve rests on the factors of their measure, as `development_factors` has them.
WITH_OWN_FACTORS = (
    "chain_ladder",
    "bornhuetter_ferguson",
    "benktander",
    "cape_cod",
    "munich",
    "auto_chain_ladder",
    "auto_cape_cod",
)

Result = dict[str, Any]  # a row of `method_results`


@dataclass(frozen=True)
class MethodWorkings:
    version: Stored
    segment: str
    origin: str
    latest_period: int  # the origin's latest development period
    follows_benchmark: bool  # whether its payments do

    def nodes(self) -> list[Node]:
        results = self.version.frame("method_results", segment=self.segment, origin=self.origin)
        return [self._method(result) for result in results.filter(pl.col("weight") > 0).to_dicts()]

    def _method(self, result: Result) -> Node:
        method = result["method"]
        workings = []
        if method in WITH_OWN_FACTORS:
            workings += self._factors_to_come(self._factors_followed(method, result["measure"]))
        workings += _own_figures(result)
        workings += self._additions(result)
        about_factors = "the average recent in the place of volume" if method.startswith("auto_") else None
        basis = clauses(f"weight {result['weight']:g}", about_factors)
        return Node(f"By {method}, {result['measure']}", result["reserve"], basis, workings=workings)

    def _factors_followed(self, method: str, measure: str) -> str:
        """Their name in `development_factors`. A benchmark that stands for every origin is named "paid"."""
        if measure == "paid" and self.follows_benchmark:
            has_own_name = self.version.frame("tails", segment=self.segment, measure="benchmark").height
            return "benchmark" if has_own_name else "paid"
        if method.startswith("auto_"):
            return f"auto_{measure}"
        return measure

    def _factors_to_come(self, measure: str) -> list[Node]:
        """The development factors from the origin's latest period on, and the tail."""
        factors = self.version.frame("development_factors", segment=self.segment, measure=measure)
        to_come = factors.filter(pl.col("development") >= self.latest_period)
        tails = self.version.frame("tails", segment=self.segment, measure=measure)
        nodes = []
        for period, factor, reason in to_come.select("development", "factor", "reason").rows():
            nodes.append(Node(f"Factor {period} to {period + 1}: {factor:.6f}", None, reason or ""))
        for tail, method in tails.select("tail", "method").rows():
            nodes.append(Node(f"Tail: {tail:.6f}", None, method or ""))
        return nodes

    def _additions(self, result: Result) -> list[Node]:
        """What the method's reserve holds beyond its own formula."""
        parts = self.version.frame("reserve_parts", segment=self.segment, origin=self.origin)
        reserved_apart = float(parts.filter(pl.col("part") != "claims")["reserve"].sum())
        nodes = []
        is_paid_chain_ladder = result["method"].endswith("chain_ladder") and result["measure"] == "paid"
        if (
            is_paid_chain_ladder
            and result["developed"]
            and self.version.settings["segments"][self.segment]["inflation"]
        ):
            at_todays_prices = result["latest"] / result["developed"] - result["latest"]
            nodes.append(
                Node("Reserve at today's prices", at_todays_prices, "the latest amount is at those prices too")
            )
            nodes.append(Node("Future inflation", result["reserve"] - reserved_apart - at_todays_prices))
        if reserved_apart:
            nodes.append(Node("Reserved apart", reserved_apart))
        return nodes


def _own_figures(result: Result) -> list[Node]:
    """The figures that the method's formula takes."""
    nodes = []
    if result["developed"] is not None:
        # Within a period, the factors alone don't say how far the origin has come.
        nodes.append(Node(f"Share developed: {result['developed']:.4%}", None, "at its age on the valuation date"))
        nodes.append(Node(f"Latest {result['measure']} amount", result["latest"]))
    if result["premium"] is not None:
        nodes.append(Node("Premium", result["premium"]))
    if result["prior_loss_ratio"] is not None:
        source = "estimated from the triangle" if result["method"].endswith("cape_cod") else ""
        nodes.append(Node(f"Prior loss ratio: {result['prior_loss_ratio']:.4%}", None, source))
    return nodes
