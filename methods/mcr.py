"""The minimum capital requirement (Art. 248 to 251)."""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class McrRule:
    factors: Mapping[int, tuple[float, float]]  # on provisions and on premiums, by line
    annuities: float
    floor: float
    cap: float


def linear_mcr(
    net_best_estimate: Mapping[int, float], net_written_premium: Mapping[int, float], rule: McrRule
) -> float:
    """Each amount is floored at nil, line by line."""
    return sum(
        alpha * max(0.0, net_best_estimate.get(line, 0.0)) + beta * max(0.0, net_written_premium.get(line, 0.0))
        for line, (alpha, beta) in rule.factors.items()
    )


def combined_mcr(linear: float, scr: float, rule: McrRule) -> float:
    return min(max(linear, rule.floor * scr), rule.cap * scr)
