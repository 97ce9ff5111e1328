"""What is done to a currency's rates: the fit, the extrapolation, an own volatility adjustment, and the shocks.

This module chooses each parameter, from the settings or else from the rules, and calls the formulas in `methods/`.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...errors import MethodError
from ...methods import extrapolation, smith_wilson
from ...methods.arrays import Vector
from ...methods.interest_shocks import shocked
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
    last_liquid_forward: float | None = None  # known only once the curve is extrapolated by the rules of 2027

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

    def extended_by_2027_rules(self, rates: Vector, last_liquid_forward: float, ufr_shift: float = 0.0) -> Vector:
        """Keeps the given rates up to the first smoothing point, and extrapolates them to every maturity."""
        _, usual_speed = rules.extrapolation(self.currency)
        return extrapolation.extrapolated(
            liquid=rates[: self.first_smoothing_point],
            forward=last_liquid_forward,
            ufr=self.ufr + ufr_shift,
            speed=self.keys.convergence_speed or usual_speed,
            last_maturity=len(MATURITIES),
        )

    def last_liquid_forward_of(self, rates: Vector) -> float:
        """The last liquid forward rate of the given rates, with this currency's weights."""
        point = self.first_smoothing_point
        weighted_maturities = list(self.keys.forward_weights) or [point]
        if min(weighted_maturities) < point or max(weighted_maturities) > len(rates):
            raise MethodError("first_smoothing_point and forward_weights must lie within its rates, in that order")
        return extrapolation.last_liquid_forward(rates, point, self.keys.forward_weights)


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
    return with_adjustment(new_curve, float(curve.adjusted[0] - curve.basic[0]))


def _by_smith_wilson(curve: CurrencyCurve) -> CurrencyCurve:
    if not curve.keys.last_liquid_point:
        last_maturity = len(curve.basic)
        last_liquid_point = min(last_maturity, usual_liquid_point(curve.currency) or last_maturity)
        curve = replace(curve, keys=curve.keys.model_copy(update={"last_liquid_point": last_liquid_point}))
    basic = curve.extended_by_smith_wilson(curve.basic, curve.keys.alpha)
    return replace(curve, basic=basic, is_rounded=False)


def _by_2027_rules(curve: CurrencyCurve) -> CurrencyCurve:
    forward = curve.last_liquid_forward_of(curve.basic)
    basic = curve.extended_by_2027_rules(curve.basic, forward)
    return replace(curve, basic=basic, last_liquid_forward=forward, is_rounded=False)


def with_adjustment(curve: CurrencyCurve, adjustment: float, by_2027_rules: bool = False) -> CurrencyCurve:
    """Adds a volatility adjustment to the liquid rates, which are then extrapolated again (Art. 46(2)).

    If the curve lacks the parameters of an extrapolation, the adjustment is added at every maturity.
    """
    follows_2027_rules = curve.last_liquid_forward is not None
    has_parameters = curve.keys.ufr is not None and curve.keys.last_liquid_point is not None
    if follows_2027_rules or (has_parameters and by_2027_rules):
        adjusted = curve.basic + _effect_by_2027_rules(curve, adjustment)
    elif has_parameters:
        adjusted = curve.extended_by_smith_wilson(curve.basic + adjustment)[: len(curve.basic)]
    else:
        adjusted = curve.basic + adjustment
    return replace(curve, adjusted=adjusted)


def _effect_by_2027_rules(curve: CurrencyCurve, adjustment: float) -> Vector:
    """The rise of each rate: the curve extrapolated with the volatility adjustment, less the one without."""
    forward = curve.last_liquid_forward
    if forward is None:
        forward = curve.last_liquid_forward_of(curve.basic)
    adjusted_forward = extrapolation.last_liquid_forward_with_adjustment(
        forward, adjustment, curve.first_smoothing_point, curve.keys.forward_weights
    )

    adjusted = curve.extended_by_2027_rules(curve.basic + adjustment, adjusted_forward)
    unadjusted = curve.extended_by_2027_rules(curve.basic, forward)
    return (adjusted - unadjusted)[: len(curve.basic)]


def with_shock(curve: CurrencyCurve, direction: str, regime: str, shock_to_ufr: float) -> CurrencyCurve:
    """Shocks the basic rates "up" or "down" (Art. 166, 167). The volatility adjustment keeps its size.

    From 2027, a curve with a known UFR is extrapolated again after the shock, towards a UFR that is shocked too.
    """
    basic = shocked(curve.basic, direction, rules.interest_shocks(regime), least_rise())
    if regime == "eu-2027" and curve.keys.ufr is not None:
        ufr_shift = shock_to_ufr if direction == "up" else -shock_to_ufr
        basic = curve.extended_by_2027_rules(basic, curve.last_liquid_forward_of(basic), ufr_shift)[: len(basic)]
    if curve.is_rounded:
        # The nudge rounds a half away from zero, as EIOPA's workbook does.
        basic = np.round(basic + np.sign(basic) * 1e-12, PUBLISHED_DECIMALS)
    if curve.adjusted is None:
        return replace(curve, basic=basic)
    return replace(curve, basic=basic, adjusted=basic + curve.adjusted - curve.basic)
