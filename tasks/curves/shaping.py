"""What is done to a currency's rates: the fit, the extrapolation, an own volatility adjustment, and the shocks.

This module chooses each parameter, from the settings or else from the rules, and calls the formulas in `methods/`.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...errors import MethodError
from ...methods import extrapolation, interest_shocks, smith_wilson
from ...methods.arrays import Vector, floats
from ...methods.smith_wilson import Instruments, SmithWilson
from ...params import rules
from ...params.curve import CurveParameters
from ...params.rules.least_rate_rise import least_rise

MATURITIES = np.arange(1.0, 151)  # as far as EIOPA publishes
BASIS_POINTS = 1e4  # in a rate of 1
PUBLISHED_DECIMALS = 5


@dataclass(frozen=True)
class CurrencyCurve:
    """One currency's spot rates for the whole years 1, 2, 3 ..., with the parameters of their extrapolation."""

    currency: str
    keys: CurveParameters  # EIOPA's workbook, if there is one, fills those that the settings leave out
    basic: Vector
    adjusted: Vector | None = None  # with the volatility adjustment, if one applies
    is_rounded: bool = False  # to five decimals, as published
    is_from_workbook: bool = False
    quoted_maturities: Vector | None = None  # of market rates that are bootstrapped. Otherwise every year has a rate
    before_extrapolation: Vector | None = None  # the basic rates, if the rules of 2027 have since extrapolated them

    @property
    def last_liquid_point(self) -> int:
        """Without a setting, every rate counts as liquid."""
        return self.keys.last_liquid_point or len(self.basic)

    @property
    def first_smoothing_point(self) -> int:
        """Without a setting, the currency's point in the rules, but no later than the last liquid point."""
        if self.keys.first_smoothing_point:
            return self.keys.first_smoothing_point
        return min(self.last_liquid_point, usual_liquid_point(self.currency) or self.last_liquid_point)

    @property
    def knows_smoothing_point(self) -> bool:
        """Whether a setting, the workbook or the rules say where the liquid rates end."""
        return bool(self.keys.first_smoothing_point or self.keys.last_liquid_point or usual_liquid_point(self.currency))

    @property
    def is_flat_throughout(self) -> bool:
        """A flat rate has no extrapolated part, unless a setting gives it one."""
        keys = self.keys
        if keys.flat is None:
            return False
        return keys.ufr is None and keys.first_smoothing_point is None and keys.last_liquid_point is None

    @property
    def own_adjustment(self) -> float:
        """The volatility adjustment that the settings give in basis points, as a decimal. Otherwise nil."""
        adjustment = self.keys.volatility_adjustment
        if adjustment is None or isinstance(adjustment, bool):
            return 0.0
        return adjustment / BASIS_POINTS

    @property
    def convergence_speed(self) -> float:
        _, usual_speed = rules.extrapolation(self.currency)
        return self.keys.convergence_speed or usual_speed

    @property
    def ufr(self) -> float:
        """The ultimate forward rate (Art. 47), which has no default."""
        if self.keys.ufr is None:
            raise MethodError("it needs ufr, the ultimate forward rate, such as 0.033")
        return self.keys.ufr

    def smith_wilson_fit(self, instruments: Instruments, alpha: float | None) -> SmithWilson:
        """The Smith-Wilson curve through the instruments, with this currency's UFR and convergence point."""
        usual_point = rules.convergence_point(self.currency, self.last_liquid_point)
        convergence_point = self.keys.convergence_point or usual_point
        if convergence_point <= self.last_liquid_point:
            raise MethodError("its convergence_point must lie beyond the last liquid point")
        return smith_wilson.fit(instruments, self.ufr, convergence_point, alpha)

    def extended_by_smith_wilson(self, rates: Vector, alpha: float | None = None) -> Vector:
        """Keeps the given rates up to the last liquid point, and extrapolates them to every maturity."""
        liquid_years = self.last_liquid_point
        if liquid_years > len(rates):
            raise MethodError(f"its last_liquid_point lies beyond its rates, which end at {len(rates)} years")
        bonds = Instruments.zero_bonds(MATURITIES[:liquid_years], rates[:liquid_years])
        return self.smith_wilson_fit(bonds, alpha).rates(MATURITIES)

    def extended_by_2027_rules(self, rates: Vector, ufr_shift: float = 0.0) -> Vector:
        """Keeps the given rates up to the first smoothing point, and extrapolates them to every maturity."""
        return extrapolation.extrapolated(
            liquid=rates[: self.first_smoothing_point],
            forward=self.last_liquid_forward_of(rates),
            ufr=self.ufr + ufr_shift,
            speed=self.convergence_speed,
            last_maturity=len(MATURITIES),
        )

    def last_liquid_forward_of(self, rates: Vector) -> float:
        """The last liquid forward rate of the given rates, with this currency's weights."""
        point = self.first_smoothing_point
        self.check_forward_weights(last_maturity=len(rates))
        liquid_maturities = MATURITIES if self.quoted_maturities is None else self.quoted_maturities
        first_start = extrapolation.start_of_first_forward(liquid_maturities, point)
        return extrapolation.last_liquid_forward(rates, point, self.keys.forward_weights, first_start)

    def check_forward_weights(self, last_maturity: int) -> None:
        point = self.first_smoothing_point
        weighted_maturities = list(self.keys.forward_weights) or [point]
        if min(weighted_maturities) < point or max(weighted_maturities) > last_maturity:
            raise MethodError("first_smoothing_point and forward_weights must lie within its rates, in that order")


def usual_liquid_point(currency: str) -> int | None:
    """The currency's first smoothing point, if the rules know it. It is also the default last liquid point."""
    first_smoothing_point, _ = rules.extrapolation(currency)
    return first_smoothing_point


def extrapolated(curve: CurrencyCurve, method: str) -> CurrencyCurve:
    """Replaces the long end of the curve (Art. 46), by the method "smith_wilson" or "eu-2027".

    A published volatility adjustment is carried over by its size at the first maturity.
    """
    new_curve = _by_smith_wilson(curve) if method == "smith_wilson" else _by_2027_rules(curve)
    if curve.adjusted is None:
        return new_curve
    adjustment = float(curve.adjusted[0] - curve.basic[0])
    if method == "eu-2027" and not curve.is_from_workbook:
        # A workbook's curves differ by the adjustment itself. A table may hold the rates of 2027, which differ by
        # (1 + r) x VA, so its adjustment is the one that keeps its first rate.
        adjustment /= 1 + float(curve.basic[0])
    return with_adjustment(new_curve, adjustment)


def _by_smith_wilson(curve: CurrencyCurve) -> CurrencyCurve:
    if not curve.keys.last_liquid_point:
        last_maturity = len(curve.basic)
        last_liquid_point = min(last_maturity, usual_liquid_point(curve.currency) or last_maturity)
        curve = replace(curve, keys=curve.keys.model_copy(update={"last_liquid_point": last_liquid_point}))
    basic = curve.extended_by_smith_wilson(curve.basic, curve.keys.alpha)
    return replace(curve, basic=basic, is_rounded=False)


def _by_2027_rules(curve: CurrencyCurve) -> CurrencyCurve:
    basic = curve.extended_by_2027_rules(curve.basic)
    return replace(curve, basic=basic, before_extrapolation=curve.basic, is_rounded=False)


def with_adjustment(curve: CurrencyCurve, adjustment: float, by_2027_rules: bool = False) -> CurrencyCurve:
    """Adds a volatility adjustment to the liquid rates, which are then extrapolated again (Art. 46(2)).

    If the curve lacks the parameters of an extrapolation, the adjustment is added at every maturity.
    """
    if by_2027_rules or curve.before_extrapolation is not None:
        adjusted = _adjusted_by_2027_rules(curve, adjustment)
    elif curve.keys.ufr is not None and curve.keys.last_liquid_point is not None:
        adjusted = curve.extended_by_smith_wilson(curve.basic + adjustment)[: len(curve.basic)]
    else:
        adjusted = curve.basic + adjustment
    return replace(curve, adjusted=adjusted)


def _adjusted_by_2027_rules(curve: CurrencyCurve, adjustment: float) -> Vector:
    if curve.is_flat_throughout:
        point = len(curve.basic)
    else:
        point = curve.first_smoothing_point
        curve.check_forward_weights(last_maturity=len(MATURITIES))
    weights = curve.keys.forward_weights
    return extrapolation.rates_with_adjustment(curve.basic, adjustment, point, weights, curve.convergence_speed)


def with_shock(curve: CurrencyCurve, direction: str, regime: str, shock_to_ufr: float) -> CurrencyCurve:
    """Shocks the basic rates "up" or "down" (Art. 166, 167). The volatility adjustment keeps its size."""
    if regime == "eu-2027":
        return _with_shock_of_2027(curve, direction, shock_to_ufr)
    basic = interest_shocks.shocked(curve.basic, direction, rules.interest_shocks(regime), least_rise())
    if curve.is_rounded:
        basic = _rounded_as_published(basic)
    if curve.adjusted is None:
        return replace(curve, basic=basic)
    return replace(curve, basic=basic, adjusted=basic + curve.adjusted - curve.basic)


def _with_shock_of_2027(curve: CurrencyCurve, direction: str, shock_to_ufr: float) -> CurrencyCurve:
    """In EIOPA's order: the shock, the extrapolation towards a shocked UFR, the volatility adjustment, the floor.

    A curve without a known UFR is shocked at every maturity, and is not extrapolated.
    """
    factors = rules.interest_shocks("eu-2027")
    unshocked = curve.basic if curve.before_extrapolation is None else curve.before_extrapolation
    basic = interest_shocks.shocked_before_floor(unshocked, direction, factors)
    if curve.keys.ufr is not None:
        ufr_shift = shock_to_ufr if direction == "up" else -shock_to_ufr
        basic = curve.extended_by_2027_rules(basic, ufr_shift)[: len(curve.basic)]
    if curve.is_rounded:
        basic = _rounded_as_published(basic)

    adjusted = None
    if curve.adjusted is not None:
        adjusted = interest_shocks.with_same_adjustment(basic, curve.basic, curve.adjusted)
        adjusted = interest_shocks.floored(adjusted, direction, factors)
    return replace(curve, basic=interest_shocks.floored(basic, direction, factors), adjusted=adjusted)


def _rounded_as_published(rates: Vector) -> Vector:
    """The nudge rounds a half away from zero, as EIOPA's workbook does."""
    return floats(np.round(rates + np.sign(rates) * 1e-12, PUBLISHED_DECIMALS))
