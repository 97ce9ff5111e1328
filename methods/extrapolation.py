"""The extrapolation from a first smoothing point (FSP), which applies from 2027.

Delegated Regulation (EU) 2026/269 brings in the method: see its recitals 10 and 11. The provisions are Art. 43a, 46
and 46a as amended. Art. 46 as first published has no FSP. The formulas follow EIOPA's workbook on extrapolation and
the volatility adjustment of 19 May 2026, which is known at second hand, and they reproduce its example.

Market rates are bootstrapped into spot rates, and those hold up to the FSP. Beyond the FSP, the forward rates move
from the last liquid forward rate (LLFR) towards the ultimate forward rate (UFR, Art. 47).

Spot rates are compounded annually, and an array of them is for the whole years 1, 2, 3 ...
"""

from collections.abc import Iterable, Mapping
from math import ceil

import numpy as np

from ..errors import MethodError
from .arrays import Vector, floats
from .smith_wilson import Instruments

# The range in which the logarithm of a discount factor is sought.
_LOWEST_LOG_DISCOUNT = -50.0
_HIGHEST_LOG_DISCOUNT = 5.0


def bootstrapped(instruments: Instruments) -> Vector:
    """Spot rates for whole years, with a flat forward rate from each instrument's maturity to the next.

    The instruments are taken shortest first. Each fixes the discount factor v at its own maturity, such that its
    discounted cash flows equal its price. A flat forward rate means that ln v is linear between two maturities.
    """
    from scipy.optimize import brentq

    maturities = [0.0]
    log_discounts = [0.0]  # ln v at each maturity that is solved

    def value_less_price(log_discount: float, cash_flows: Vector, price: float) -> float:
        discount = np.exp(np.interp(instruments.dates, maturities, [*log_discounts, log_discount]))
        return float(cash_flows @ discount - price)

    for cash_flows, price in zip(instruments.cash_flows.T, instruments.prices, strict=True):
        last_payment = np.flatnonzero(cash_flows)[-1]
        maturity = float(instruments.dates[last_payment])
        maturities.append(maturity)
        if value_less_price(_LOWEST_LOG_DISCOUNT, cash_flows, price) > 0:
            raise MethodError(f"the rate at {maturity:g} years leaves no positive discount factor. Check it")
        log_discounts.append(
            brentq(value_less_price, _LOWEST_LOG_DISCOUNT, _HIGHEST_LOG_DISCOUNT, args=(cash_flows, price), xtol=1e-15)
        )

    years = np.arange(1, int(maturities[-1]) + 1)
    continuous_rates = -np.interp(years, maturities, log_discounts) / years
    return floats(np.expm1(continuous_rates))


def start_of_first_forward(liquid_maturities: Iterable[float], first_smoothing_point: int) -> int:
    """The last liquid maturity before the FSP, as a whole year. The LLFR's first forward rate starts there.

    >>> start_of_first_forward([10, 15, 20, 30], 20)
    15
    """
    whole_years = [ceil(maturity) for maturity in liquid_maturities if maturity < first_smoothing_point]
    return min(max(whole_years, default=0), first_smoothing_point - 1)


def last_liquid_forward(
    rates: Vector, first_smoothing_point: int, weights: Mapping[int, float], first_start: int | None = None
) -> float:
    """The LLFR, a weighted mean of continuous forward rates. `weights` gives w by maturity.

    LLFR = w_FSP x f(L, FSP) + the sum over the later maturities m of w_m x f(FSP, m), where f(s, t) is the forward
    rate from s to t. Without weights, all the weight is on the FSP.

    L is `first_start`, the last liquid maturity before the FSP, and by default FSP - 1. Bootstrapped rates have one
    forward rate from L to the FSP, so L matters only once they are shocked.
    """
    if first_start is None:
        first_start = first_smoothing_point - 1
    maturities = np.arange(1, len(rates) + 1)
    log_growth = np.append(0.0, maturities * np.log1p(rates))  # t x ln(1 + r_t), from t = 0

    mean_forward = 0.0
    for maturity, weight in (weights or {first_smoothing_point: 1.0}).items():
        start = first_start if maturity == first_smoothing_point else first_smoothing_point
        mean_forward += weight * (log_growth[maturity] - log_growth[start]) / (maturity - start)
    return float(mean_forward)


def last_liquid_forward_with_adjustment(
    forward: float, adjustment: float, first_smoothing_point: int, weights: Mapping[int, float]
) -> float:
    """The LLFR with a volatility adjustment (VA): LLFR + w_FSP x ln(1 + VA). `weights` is as in `last_liquid_forward`.

    Of the forward rates that make up the LLFR, only the one up to the FSP rises.
    """
    weight_of_first_forward = weights.get(first_smoothing_point, 0.0) if weights else 1.0  # w_FSP
    return forward + weight_of_first_forward * float(np.log1p(adjustment))


def rates_with_adjustment(
    rates: Vector, adjustment: float, first_smoothing_point: int, weights: Mapping[int, float], speed: float
) -> Vector:
    """The spot rates with a volatility adjustment (VA), by Art. 46 as amended. `rates` are already extrapolated.

    EIOPA adds ln(1 + VA) to each continuous forward rate up to the FSP, and extrapolates again from the LLFR with the
    VA. The formula of `extrapolated` is linear in the LLFR, so at the maturity t, which is h years after the FSP,

        t x ln(1 + r_t) rises by min(t, FSP) x ln(1 + VA) + w_FSP x ln(1 + VA) x (1 - exp(-a h)) / a.

    The rise depends neither on the rates nor on the UFR, and so it also serves for a curve that EIOPA extrapolated.

    >>> round(float(rates_with_adjustment(np.full(30, 0.02076), 0.0034, 20, {}, 0.11)[0]), 5)
    0.02423
    """
    maturities = np.arange(1, len(rates) + 1)  # t
    liquid_years = np.minimum(maturities, first_smoothing_point)
    years_beyond = maturities - liquid_years  # h
    rise_of_last_forward = last_liquid_forward_with_adjustment(0.0, adjustment, first_smoothing_point, weights)

    rise_up_to_point = liquid_years * np.log1p(adjustment)
    rise_beyond_point = rise_of_last_forward * (1 - np.exp(-speed * years_beyond)) / speed
    continuous_rates = np.log1p(rates) + (rise_up_to_point + rise_beyond_point) / maturities
    return floats(np.expm1(continuous_rates))


def extrapolated(liquid: Vector, forward: float, ufr: float, speed: float, last_maturity: int) -> Vector:
    """The spot rates up to `last_maturity`. `liquid` holds those up to the FSP, and `forward` is the LLFR.

    With the speed of convergence a, the continuous forward rate over the h years after the FSP is

        f(FSP, FSP + h) = ln(1 + UFR) + (LLFR - ln(1 + UFR)) x (1 - exp(-a h)) / (a h),

    and the spot rate follows from (FSP + h) x ln(1 + r_(FSP + h)) = FSP x ln(1 + r_FSP) + h x f(FSP, FSP + h).

    >>> round(float(extrapolated(np.full(20, 0.03), 0.025, 0.033, 0.11, 30)[-1]), 10)
    0.0294438404
    """
    first_smoothing_point = len(liquid)
    years_beyond = np.arange(1, last_maturity - first_smoothing_point + 1)  # h
    continuous_ufr = np.log1p(ufr)
    convergence = speed * years_beyond  # a h
    forward_beyond = continuous_ufr - (forward - continuous_ufr) * np.expm1(-convergence) / convergence

    log_growth = first_smoothing_point * np.log1p(liquid[-1]) + years_beyond * forward_beyond
    rates_beyond = np.expm1(log_growth / (first_smoothing_point + years_beyond))
    return np.append(liquid, rates_beyond)
