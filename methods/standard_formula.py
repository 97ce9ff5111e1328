"""The standard formula's underwriting, operational and intangible asset risk, and how its modules combine.

Each function is one formula of the regulation. `capital` applies them to an undertaking, and `default` has the
counterparty default module. The calibration is in `params/rules/standard_formula.toml`. Where a parameter has a
default here, a test holds the default equal to that file.
"""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Mask, Matrix, Vector, floats, ratio
from .default import DefaultChargeRule

# The annuities of line 33 are health similar to life (SLT), and those of line 34 are life.
ANNUITY_SEGMENTS = ("SLT", "Life")


@dataclass(frozen=True)
class Module:
    """The calibration of the non-life or the health module. A vector has one entry for each SCR segment."""

    segments: tuple[str, ...]
    premium_sigma: Vector  # after the factor for non-proportional reinsurance
    reserve_sigma: Vector
    diversifies: Mask  # whether the segment may count its geographic spread (Annex III)
    segment_correlation: Matrix
    risk_correlation: Matrix  # of premium and reserve, catastrophe and lapse risk
    lapse_rate: float = 0.4  # Art. 118(1), and Art. 150 for health


@dataclass(frozen=True)
class OperationalFactors:
    """The calibration of operational risk (Art. 204)."""

    on_premiums: float = 0.03
    growth_threshold: float = 1.2  # premium above this multiple of the year before's premium is charged again
    on_non_life_provisions: float = 0.03
    on_life_provisions: float = 0.0045
    cap: float = 0.3  # as a share of the basic SCR


_STANDARD_OPERATIONAL_FACTORS = OperationalFactors()


@dataclass(frozen=True)
class LossRates:
    """The share of an exposure to a reinsurer that is lost if the reinsurer defaults (Art. 192(2))."""

    usual: float = 0.5
    assets_pledged: float = 0.9  # if 60% or more of the reinsurer's assets are subject to collateral arrangements


@dataclass(frozen=True)
class StandardFormula:
    """The whole calibration, as it stands at one date under one regime."""

    non_life: Module
    health: Module
    module_correlation: Matrix  # of market, default, life, health and non-life risk
    health_correlation: Matrix  # of health like non-life, health like life, and catastrophe
    annuity_correlation: Matrix = field(default_factory=lambda: np.eye(3))  # of longevity, expense and revision
    operational: OperationalFactors = _STANDARD_OPERATIONAL_FACTORS
    loss_rates: LossRates = field(default_factory=LossRates)
    counterparty_default: DefaultChargeRule = field(default_factory=DefaultChargeRule)

    def with_own_sigmas(self, segment: str, premium: float | None, reserve: float | None) -> "StandardFormula":
        """The calibration with undertaking-specific sigmas for one SCR segment. None keeps the standard sigma.

        A segment with undertaking-specific parameters has no geographic diversification (Annex III).
        """
        return replace(
            self,
            non_life=_with_own_sigmas(self.non_life, segment, premium, reserve),
            health=_with_own_sigmas(self.health, segment, premium, reserve),
        )


def _with_own_sigmas(module: Module, segment: str, premium: float | None, reserve: float | None) -> Module:
    is_the_segment = np.array(module.segments) == segment
    module = replace(module, diversifies=module.diversifies & ~is_the_segment)
    if premium is not None:
        module = replace(module, premium_sigma=np.where(is_the_segment, premium, module.premium_sigma))
    if reserve is not None:
        module = replace(module, reserve_sigma=np.where(is_the_segment, reserve, module.reserve_sigma))
    return module


def combine(charges: ArrayLike, correlation: Matrix) -> float:
    """The square root of the sum over i and j of Corr(i, j) x charge i x charge j."""
    amounts = floats(charges)
    return float(np.sqrt(amounts @ correlation @ amounts))


def premium_volume(last_year: Vector, next_year: Vector, existing_later: Vector, future_later: Vector) -> Vector:
    """The volume measure for premium risk: V_prem = max(P, P_last) + FP_future + FP_existing (Art. 116(3)).

    P is earned in the next twelve months, and P_last was earned in the last twelve. "Later" is after the next twelve
    months: FP_existing is earned on contracts that exist, and FP_future on contracts still to be written.
    """
    return np.maximum(next_year, last_year) + future_later + existing_later


def geographic_diversification(volume_by_region: Matrix) -> Vector:
    """DIV: the sum of the squares of each region's share of a segment's volume (Annex III).

    The volumes have a row for each SCR segment. A segment without volume has a DIV of 1.
    """
    sum_of_squares = np.sum(volume_by_region**2, axis=1)
    total_volume = volume_by_region.sum(axis=1)
    return ratio(sum_of_squares, total_volume**2, where_nil=1.0)


def segment_risk(premium: ArrayLike, reserve: ArrayLike, module: Module) -> tuple[Vector, Vector]:
    """Each SCR segment's sigma (Art. 117(2)), and its volume V = (V_prem + V_res) x (0.75 + 0.25 x DIV) (Art. 116(2)).

    The premium and reserve volumes have a row for each SCR segment, and may have a column for each region.
    """
    premium_by_region = floats(premium).reshape(len(module.segments), -1)
    reserve_by_region = floats(reserve).reshape(len(module.segments), -1)
    premium_total = premium_by_region.sum(axis=1)  # V_prem
    reserve_total = reserve_by_region.sum(axis=1)  # V_res
    undiversified_volume = premium_total + reserve_total

    deviation = standard_deviation(module.premium_sigma * premium_total, module.reserve_sigma * reserve_total)
    sigma = ratio(deviation, undiversified_volume)

    geographic_factor = geographic_diversification(premium_by_region + reserve_by_region)
    diversification = np.where(module.diversifies, geographic_factor, 1.0)  # DIV
    volume = undiversified_volume * (0.75 + 0.25 * diversification)
    return sigma, volume


def standard_deviation(of_premium: Vector, of_reserve: Vector) -> Vector:
    """A segment's standard deviation as an amount, from sigma_prem x V_prem and sigma_res x V_res (Art. 117(2)).

    The two risks are correlated by a half, so the cross term has the factor 2 x 0.5 = 1.
    """
    return np.sqrt(of_premium**2 + of_premium * of_reserve + of_reserve**2)


def premium_and_reserve_charge(premium: ArrayLike, reserve: ArrayLike, module: Module) -> float:
    """The charge for premium and reserve risk: 3 x sigma x V (Art. 115, and Art. 146 for health).

    Art. 117(1) gives sigma as the segments' combined deviation divided by V, so sigma x V is that deviation.
    """
    sigma, volume = segment_risk(premium, reserve, module)
    combined_deviation = combine(sigma * volume, module.segment_correlation)
    return 3 * combined_deviation


def underwriting_charge(
    premium_and_reserve: float, module: Module, catastrophe: float = 0.0, lapse: float = 0.0
) -> float:
    """The non-life module (Art. 114), or health similar to non-life, which has no catastrophe part (Art. 145)."""
    return combine([premium_and_reserve, catastrophe, lapse], module.risk_correlation)


def lapse_charge(expected_profit: float, lapse_rate: float = 0.4) -> float:
    """Lapse risk (Art. 118): 40% of the profitable policies end, and the profit on their unexpired cover is lost."""
    return lapse_rate * expected_profit


def profit_lost_on_lapse(*, share_due: Vector, net_inflow: Vector, refund: Vector, cost_of_cover: Vector) -> Vector:
    """What is lost if all of a segment's profitable policies end (Art. 118(1)(a), and EIOPA's answers 2433 and 3313).

        on premium to come = max(0, net inflow - share due x cost of cover)
        on prepaid premium = max(0, refund - (1 - share due) x cost of cover)

    `share_due` is the share of the unexpired cover whose premium is still to come, and `net_inflow` the present value
    of that premium less its acquisition costs. `refund` is what would be paid back of the prepaid premium.
    `cost_of_cover` is the present value of the claims and expenses of all the unexpired cover.

    >>> profit_lost_on_lapse(share_due=0.25, net_inflow=25.0, refund=75.0, cost_of_cover=60.0).item()
    40.0
    """
    on_premium_to_come = np.maximum(0.0, net_inflow - share_due * cost_of_cover)
    on_prepaid_premium = np.maximum(0.0, refund - (1 - share_due) * cost_of_cover)
    return floats(on_premium_to_come + on_prepaid_premium)


def basic_scr(
    formula: StandardFormula,
    *,
    non_life: float = 0.0,
    health: float = 0.0,
    default: float = 0.0,
    market: float = 0.0,
    life: float = 0.0,
) -> float:
    """The five modules combined (Directive Annex IV). Art. 87 adds `intangible_asset_charge` to the result."""
    return combine([market, default, life, health, non_life], formula.module_correlation)


def intangible_asset_charge(intangible_assets: float, factor: float) -> float:
    """SCR_intangible = factor x V_intangible, where the regulation's factor is 0.8 (Art. 203)."""
    return factor * intangible_assets


def operational_risk_on_premiums(
    earned: float,
    earned_the_year_before: float | None = None,
    factors: OperationalFactors = _STANDARD_OPERATIONAL_FACTORS,
) -> float:
    """Op_premiums = 3% x (Earn + max(0, Earn - 1.2 x pEarn)), on gross non-life earned premium (Art. 204(3)).

    Without the premium of the year before, pEarn, growth is not charged.
    """
    excess_growth = 0.0
    if earned_the_year_before is not None:
        excess_growth = max(0.0, earned - factors.growth_threshold * earned_the_year_before)
    return factors.on_premiums * (earned + excess_growth)


def operational_risk_on_provisions(
    gross_best_estimate: float, of_life: float = 0.0, factors: OperationalFactors = _STANDARD_OPERATIONAL_FACTORS
) -> float:
    """Op_provisions = 3% of the non-life and 0.45% of the life provisions, without the risk margin (Art. 204(4)).

    `gross_best_estimate` is the non-life part alone.
    """
    on_non_life = factors.on_non_life_provisions * max(0.0, gross_best_estimate)
    on_life = factors.on_life_provisions * max(0.0, of_life)
    return on_non_life + on_life


def operational_charge(
    basic: float, on_premiums: float, on_provisions: float, factors: OperationalFactors = _STANDARD_OPERATIONAL_FACTORS
) -> float:
    """SCR_operational = min(30% x BSCR, max(Op_premiums, Op_provisions)) (Art. 204(1) and (2))."""
    uncapped = max(on_premiums, on_provisions)
    return min(factors.cap * basic, uncapped)


def adjusted_scr(basic: float, operational: float, loss_absorption: float, add_on: float) -> float:
    """SCR = BSCR + SCR_operational - loss-absorbing capacity (Directive Art. 103), plus any capital add-on."""
    return basic + operational - loss_absorption + add_on
