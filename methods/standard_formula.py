"""The standard formula's underwriting and operational risk, and how its modules combine."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Mask, Matrix, Vector, floats, ratio

ANNUITY_SEGMENTS = ("SLT", "Life")  # of lines 33 and 34


@dataclass(frozen=True)
class Module:
    """The calibration of the non-life or the health module, with one entry per SCR segment."""

    segments: tuple[str, ...]
    premium_sigma: Vector  # after the factor for non-proportional reinsurance
    reserve_sigma: Vector
    diversifies: Mask  # whether the segment may count its geographic spread (Annex III)
    segment_correlation: Matrix
    risk_correlation: Matrix  # of premium and reserve, catastrophe and lapse risk


@dataclass(frozen=True)
class StandardFormula:
    non_life: Module
    health: Module
    module_correlation: Matrix  # of market, default, life, health and non-life risk
    health_correlation: Matrix  # of health like non-life, health like life, and catastrophe
    annuity_correlation: Matrix = field(default_factory=lambda: np.eye(3))  # of longevity, expense and revision

    def with_own_sigmas(self, segment: str, premium: float | None, reserve: float | None) -> "StandardFormula":
        """A segment with undertaking-specific parameters has no geographic diversification (Annex III)."""

        def changed(module: Module) -> Module:
            own = np.array(module.segments) == segment
            return replace(
                module,
                premium_sigma=module.premium_sigma if premium is None else np.where(own, premium, module.premium_sigma),
                reserve_sigma=module.reserve_sigma if reserve is None else np.where(own, reserve, module.reserve_sigma),
                diversifies=module.diversifies & ~own,
            )

        return replace(self, non_life=changed(self.non_life), health=changed(self.health))


def combine(charges: ArrayLike, correlation: Matrix) -> float:
    """The square root of the sum of Corr(i, j) x charge i x charge j."""
    each = floats(charges)
    return float(np.sqrt(each @ correlation @ each))


def geographic_diversification(volume_by_region: Matrix) -> Vector:
    """DIV: the sum of the squares of each region's share of a segment's volume (Annex III)."""
    return ratio(np.sum(volume_by_region**2, axis=1), volume_by_region.sum(axis=1) ** 2, where_nil=1.0)


def segment_risk(premium: ArrayLike, reserve: ArrayLike, module: Module) -> tuple[Vector, Vector]:
    """Each segment's standard deviation and volume (Art. 116, 117).

    The volumes have a row per SCR segment, and may have a column per region.
    """
    premiums = floats(premium).reshape(len(module.segments), -1)
    reserves = floats(reserve).reshape(len(module.segments), -1)
    spread = np.where(module.diversifies, geographic_diversification(premiums + reserves), 1.0)
    total = premiums.sum(axis=1) + reserves.sum(axis=1)
    deviation = standard_deviation(
        module.premium_sigma * premiums.sum(axis=1), module.reserve_sigma * reserves.sum(axis=1)
    )
    return ratio(deviation, total), total * (0.75 + 0.25 * spread)


def standard_deviation(of_premium: Vector, of_reserve: Vector) -> Vector:
    """Premium and reserve risk of one segment are correlated by a half (Art. 117(2))."""
    return np.sqrt(of_premium**2 + of_premium * of_reserve + of_reserve**2)


def premium_and_reserve_charge(premium: ArrayLike, reserve: ArrayLike, module: Module) -> float:
    """Three times sigma times the volume (Art. 115, and Art. 146 for health)."""
    sigma, volume = segment_risk(premium, reserve, module)
    return 3 * combine(sigma * volume, module.segment_correlation)


def underwriting_charge(
    premium_and_reserve: float, module: Module, catastrophe: float = 0.0, lapse: float = 0.0
) -> float:
    """The non-life module (Art. 114), or health similar to non-life, with no catastrophe part (Art. 145)."""
    return combine([premium_and_reserve, catastrophe, lapse], module.risk_correlation)


def lapse_charge(expected_profit: float) -> float:
    """40% of the profitable policies end (Art. 118), and their future premiums' profit with them."""
    return 0.4 * expected_profit


def basic_scr(
    formula: StandardFormula,
    *,
    non_life: float = 0.0,
    health: float = 0.0,
    default: float = 0.0,
    market: float = 0.0,
    life: float = 0.0,
) -> float:
    """The modules combined (Directive Annex IV)."""
    return combine([market, default, life, health, non_life], formula.module_correlation)


def operational_risk_on_premiums(earned: float, earned_the_year_before: float | None = None) -> float:
    """3% of gross earned premium, and of its growth beyond 20% when the year before is given (Art. 204(3))."""
    growth = 0.0 if earned_the_year_before is None else max(0.0, earned - 1.2 * earned_the_year_before)
    return 0.03 * (earned + growth)


def operational_risk_on_provisions(gross_best_estimate: float, of_life: float = 0.0) -> float:
    """3% of the non-life and 0.45% of the life provisions, without the risk margin (Art. 204(4))."""
    return 0.03 * max(0.0, gross_best_estimate) + 0.0045 * max(0.0, of_life)


def operational_charge(basic: float, on_premiums: float, on_provisions: float) -> float:
    """The larger of the two measures, up to 30% of the basic SCR (Art. 204(1))."""
    return min(0.3 * basic, max(on_premiums, on_provisions))
