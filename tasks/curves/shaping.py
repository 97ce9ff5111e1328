"""What is done to a currency's rates: the fit, the extrapolation, an own volatility adjustment, and the shocks."""

from dataclasses import dataclass, replace

import numpy as np

from ...errors import MethodError
from ...methods import extrapolation, smith_wilson
from ...methods.arrays import Vector
from ...methods.interest_shocks import shocked
from ...methods.smith_wilson import Instruments
from ...params import rules
from ...params.curve import CurveParameters

MATURITIES = np.arange(1.0, 151)  # as far as EIOPA publishes


@dataclass(frozen=True)
class Rates:
    currency: str
    keys: CurveParameters  # with what a workbook says in place of those that aren't set
    basic: Vector
    adjusted: Vector | None = None
    is_rounded: bool = False  # to five decimals, as published
    forward: float | None = None  # the last liquid one, if it is extrapolated by the rules of 2027

    @property
    def liquid(self) -> int:
        return self.keys.last_liquid_point or len(self.basic)

    @property
    def smoothing_point(self) -> int:
        return self.keys.first_smoothing_point or min(self.liquid, rules.extrapolation(self.currency)[0] or self.liquid)

    @property
    def ufr(self) -> float:
        if self.keys.ufr is None:
            raise MethodError("it needs ufr, the ultimate forward rate, such as 0.033")
        return self.keys.ufr

    def fitted(self, instruments: Instruments, alpha: float | None) -> smith_wilson.SmithWilson:
        point = self.keys.convergence_point or rules.convergence_point(self.currency, self.liquid)
        if point <= self.liquid:
            raise MethodError("its convergence_point must lie beyond the last liquid point")
        return smith_wilson.fit(instruments, self.ufr, point, alpha)

    def refitted(self, rates: Vector, alpha: float | None = None) -> Vector:
        if self.liquid > len(rates):
            raise MethodError(f"its last_liquid_point lies beyond its rates, which end at {len(rates)} years")
        liquid = Instruments.zero_bonds(MATURITIES[: self.liquid], rates[: self.liquid])
        return self.fitted(liquid, alpha).rates(MATURITIES)

    def smoothed(self, rates: Vector, forward: float, ufr_shift: float = 0.0) -> Vector:
        speed = self.keys.convergence_speed or rules.extrapolation(self.currency)[1]
        return extrapolation.extrapolated(
            rates[: self.smoothing_point], forward, self.ufr + ufr_shift, speed, len(MATURITIES)
        )

    def last_forward(self, rates: Vector) -> float:
        point, weights = self.smoothing_point, self.keys.forward_weights
        if not point <= min(weights, default=point) <= max(weights, default=point) <= len(rates):
            raise MethodError("first_smoothing_point and forward_weights must lie within its rates, in that order")
        return extrapolation.last_liquid_forward(rates, point, weights)


def extrapolated(rates: Rates, method: str) -> Rates:
    """A published volatility adjustment is carried over by its size at the first maturity."""
    spread = None if rates.adjusted is None else float(rates.adjusted[0] - rates.basic[0])
    if method == "smith_wilson":
        usual = min(len(rates.basic), rules.extrapolation(rates.currency)[0] or len(rates.basic))
        rates = replace(
            rates, keys=rates.keys.model_copy(update={"last_liquid_point": rates.keys.last_liquid_point or usual})
        )
        rates = replace(rates, basic=rates.refitted(rates.basic, rates.keys.alpha), is_rounded=False)
    else:
        forward = rates.last_forward(rates.basic)
        rates = replace(rates, basic=rates.smoothed(rates.basic, forward), forward=forward, is_rounded=False)
    return rates if spread is None else with_adjustment(rates, spread)


def with_adjustment(rates: Rates, spread: float, by_2027_rules: bool = False) -> Rates:
    """It is added to the liquid rates, which are then extrapolated again (Art. 46(2))."""
    if rates.forward is None and (rates.keys.ufr is None or rates.keys.last_liquid_point is None):
        return replace(rates, adjusted=rates.basic + spread)
    if rates.forward is not None or by_2027_rules:
        forward = rates.last_forward(rates.basic) if rates.forward is None else rates.forward
        weight = rates.keys.forward_weights.get(rates.smoothing_point, 0.0) if rates.keys.forward_weights else 1.0
        rise = rates.smoothed(rates.basic + spread, forward + weight * spread) - rates.smoothed(rates.basic, forward)
        return replace(rates, adjusted=rates.basic + rise[: len(rates.basic)])
    return replace(rates, adjusted=rates.refitted(rates.basic + spread)[: len(rates.basic)])


def with_shock(rates: Rates, direction: str, regime: str, shock_to_ufr: float) -> Rates:
    """The basic rates take the shock, and the volatility adjustment stays as it is."""
    basic = shocked(rates.basic, direction, rules.interest_shocks(regime))
    if regime == "eu-2027" and rates.keys.ufr is not None:
        towards = shock_to_ufr if direction == "up" else -shock_to_ufr
        basic = rates.smoothed(basic, rates.last_forward(basic), towards)[: len(basic)]
    if rates.is_rounded:
        basic = np.round(basic + np.sign(basic) * 1e-12, 5)
    adjusted = None if rates.adjusted is None else basic + rates.adjusted - rates.basic
    return replace(rates, basic=basic, adjusted=adjusted)
