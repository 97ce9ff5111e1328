"""The minimum capital requirement, MCR (Art. 248 to 251). Its factors are in `params/rules/mcr.toml`.

The functions are in the order of the calculation: the non-life and the life part of the linear MCR, their sum, the
corridor around the SCR, and the absolute floor.
"""

from collections.abc import Mapping
from dataclasses import dataclass


@dataclass(frozen=True)
class McrRule:
    """The factors of the linear MCR, and the corridor within which the combined MCR must lie."""

    factors: Mapping[int, tuple[float, float]]  # by line: alpha on provisions and beta on premiums (Annex XIX)
    annuities: float  # the factor on the annuities' provisions (Art. 251)
    floor: float  # as a share of the SCR
    cap: float  # as a share of the SCR


def linear_mcr(
    net_best_estimate: Mapping[int, float], net_written_premium: Mapping[int, float], rule: McrRule
) -> float:
    """The non-life part of the linear MCR: the sum over the lines of alpha x TP + beta x P (Art. 250).

    TP is a line's net best estimate, and P is its net written premium. Each is floored at nil, line by line. The
    amounts of a direct line must include those of its proportional reinsurance (Annex XIX).
    """
    charges = []
    for line, (alpha, beta) in rule.factors.items():
        provisions = max(0.0, net_best_estimate.get(line, 0.0))
        premium = max(0.0, net_written_premium.get(line, 0.0))
        charges.append(alpha * provisions + beta * premium)
    return sum(charges)


def linear_life_mcr(net_annuities: float, rule: McrRule) -> float:
    """The life part of the linear MCR: 2.1% x TP_life,4 (Art. 251(1)).

    TP_life,4 is the annuities' net best estimate, floored at nil. The article's other terms are taken as nil: these
    annuities have no profit participation, no linked benefits and no capital at risk.
    """
    return rule.annuities * max(0.0, net_annuities)


def total_linear_mcr(non_life: float, life: float) -> float:
    """MCR_linear = MCR_linear,nl + MCR_linear,l (Art. 249)."""
    return non_life + life


def combined_mcr(linear: float, scr: float, rule: McrRule) -> float:
    """MCR_combined = min(max(MCR_linear, 25% x SCR), 45% x SCR) (Art. 248(2))."""
    floor = rule.floor * scr
    cap = rule.cap * scr
    return min(max(linear, floor), cap)


def minimum_capital_requirement(combined: float, absolute_floor: float) -> float:
    """MCR = max(MCR_combined, AMCR) (Art. 248(1)). AMCR is the absolute floor of Directive Art. 129(1)(d)."""
    return max(combined, absolute_floor)
