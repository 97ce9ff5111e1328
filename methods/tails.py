"""Development beyond the triangle.

The factors f_k are counted k = 1, 2, 3 ..., and a fit uses those from `first` on. A fitted tail runs over `periods`
further periods.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..errors import MethodError
from .arrays import Matrix, Vector, floats
from .chain_ladder import factors_to_ultimate

STILL_DEVELOPING = 1.00001  # only factors above this have a logarithm worth fitting
LARGEST_TAIL = 20.0
NEGLIGIBLE = 1e-9


@dataclass(frozen=True)
class Tail:
    """A tail factor, with the parameters of the fit that it comes from."""

    factor: float
    factors: Vector | None = None  # period by period, if the method says when the tail is paid
    a: float | None = None  # a curve's intercept
    b: float | None = None  # a curve's slope, or the one parameter of another method
    r_squared: float | None = None


def with_even_tail(paid_by: Vector, tail_periods: int) -> Vector:
    """A cumulative pattern carried on to 1: what its last period leaves is paid in `tail_periods` equal parts."""
    in_the_tail = np.linspace(paid_by[-1], 1.0, tail_periods + 1)[1:]
    return np.concatenate([paid_by, in_the_tail])


def by_period(factors: Vector, **fit: float) -> Tail:
    """The tail that is the product of these future factors.

    The last factors, whose product is negligibly far from 1, are merged into the factor before them.
    """
    with np.errstate(over="ignore"):
        remaining = np.cumprod(factors[::-1])[::-1]  # the product of each factor and all later ones
    tail = remaining[0]
    if not 0 < tail <= LARGEST_TAIL:
        raise MethodError(f"the fit diverges, to a tail of {tail:.4g}")
    periods_that_matter = int((np.abs(remaining - 1) > NEGLIGIBLE).sum())
    last = max(1, periods_that_matter) - 1
    return Tail(float(tail), np.append(factors[:last], remaining[last]), **fit)


def _line(x: Vector, y: Vector) -> tuple[float, float]:
    """The intercept and the slope of the least squares line."""
    if len(x) < 2:
        raise MethodError("a fit needs two periods that are still developing, and there are fewer")
    slope = float(np.sum((x - x.mean()) * (y - y.mean())) / np.sum((x - x.mean()) ** 2))
    intercept = float(y.mean() - slope * x.mean())
    return intercept, slope


def _developing(factors: Vector, first: int) -> tuple[Vector, Vector]:
    """The k and the f_k of the factors that a fit uses."""
    k = np.arange(1.0, len(factors) + 1)
    is_used = (factors > STILL_DEVELOPING) & (k >= first)
    return k[is_used], factors[is_used]


@dataclass(frozen=True)
class _Curve:
    """A curve that is the line y = a + b x, once k and the factor are transformed."""

    x: Callable[[Vector], Vector]  # from k
    y: Callable[[Vector], Vector]  # from the factor
    factor: Callable[[Vector], Vector]  # from y
    converges: Callable[[float], bool]  # whether the product of all its factors is finite, by the slope


# f_k = 1 + e^(a + b k)
_EXPONENTIAL = _Curve(
    x=floats,
    y=lambda factor: np.log(factor - 1),
    factor=lambda y: 1 + np.exp(y),
    converges=lambda slope: slope < 0,
)
# f_k = 1 / (1 - exp(-e^a k^b))
_WEIBULL = _Curve(
    x=np.log,
    y=lambda factor: np.log(np.log(factor / (factor - 1))),
    factor=lambda y: -1 / np.expm1(-np.exp(y)),
    converges=lambda slope: slope > 0,
)
# f_k = exp(e^(a + b k))
_POWER = _Curve(
    x=floats,
    y=lambda factor: np.log(np.log(factor)),
    factor=lambda y: np.exp(np.exp(y)),
    converges=lambda slope: slope < 0,
)
# f_k = 1 + e^a k^b. R. Sherman, "Extrapolating, smoothing and interpolating development factors" (1984).
_INVERSE_POWER = _Curve(
    x=np.log,
    y=lambda factor: np.log(factor - 1),
    factor=lambda y: 1 + np.exp(y),
    converges=lambda slope: slope < -1,
)
CURVES = {
    "exponential": _EXPONENTIAL,
    "weibull": _WEIBULL,
    "power": _POWER,
    "sherman": _INVERSE_POWER,
    "inverse_power": _INVERSE_POWER,
}


def curve_at(name: str, intercept: float, slope: float, k: Vector) -> Vector:
    """The factors f_k of a curve with these parameters.

    >>> curve_at("inverse_power", 0.0, -2.0, np.array([1.0, 2.0]))
    array([2.  , 1.25])
    """
    curve = CURVES[name]
    with np.errstate(over="ignore"):
        return curve.factor(intercept + slope * curve.x(k))


def fitted_curve(name: str, factors: Vector, periods: int = 100, first: int = 1, shift: float = 0.0) -> Tail:
    """The product of the curve's next factors. R² is measured on the factors themselves (Mitrašević, formula 8).

    `shift` is the c of Sherman's 1 + e^a (k + c)^b, which without c is the inverse power curve.

    >>> round(fitted_curve("exponential", np.array([1.4, 1.2, 1.1])).factor, 5)
    1.10338
    """
    curve = CURVES[name]
    k, observed = _developing(factors, first)
    intercept, slope = _line(curve.x(k + shift), curve.y(observed))
    if not curve.converges(round(slope, 9)):
        raise MethodError(f"the fit diverges: with a slope of {slope:.4f}, its factors don't fall to 1 fast enough")

    def fitted(period: Vector) -> Vector:
        return curve_at(name, intercept, slope, period + shift)

    residual_squares = np.sum((observed - fitted(k)) ** 2)
    total_squares = np.sum((observed - observed.mean()) ** 2)
    r_squared = 1 - float(residual_squares / total_squares)
    future_periods = len(factors) + np.arange(1.0, periods + 1)
    return by_period(fitted(future_periods), a=intercept, b=slope, r_squared=r_squared)


def factors_on_curve(name: str, factors: Vector, first: int = 1) -> Vector:
    """The fitted curve's factor in the place of each observed one.

    >>> factors_on_curve("exponential", np.array([1.4, 1.2, np.nan])).round(6)
    array([1.4, 1.2, 1.1])
    """
    curve = CURVES[name]
    k, observed = _developing(factors, first)
    intercept, slope = _line(curve.x(k), curve.y(observed))
    every_period = np.arange(1.0, len(factors) + 1)
    fitted = curve_at(name, intercept, slope, every_period)
    if fitted[-1] >= fitted[0]:
        raise MethodError("the factors that it is fitted to don't fall")
    return fitted


# Bondy's tail repeats the last factor. Its variants halve, double or square that factor's development,
# or take the mean of the last three factors.
BONDY: dict[str, Callable[[Vector], float]] = {
    "bondy": lambda factors: factors[-1],
    "bondy_half": lambda factors: 1 + (factors[-1] - 1) / 2,
    "bondy_double": lambda factors: 1 + (factors[-1] - 1) * 2,
    "bondy_squared": lambda factors: factors[-1] ** 2,
    "bondy_squared_portion": lambda factors: 1 + (factors[-1] - 1) ** 2,
    "bondy_weller": lambda factors: float(factors[-3:].mean()),
}


def generalised_bondy(factors: Vector, periods: int = 100, first: int = 1, exponent: float | None = None) -> Tail:
    """Each factor is the one before it to the power B, so the tail after a factor f is f^(B/(1 - B)).

    A given B starts from the last factor. Otherwise B is fitted to ln f_k = c B^k, and starts from the first.
    """
    last_factor = float(factors[-1])
    if exponent is None:
        logarithms = np.log(factors[first - 1 :])
        exponent = _bondy_exponent(logarithms)
        last_factor = float(np.exp(logarithms[0] * exponent ** (len(logarithms) - 1)))
    powers = exponent ** np.arange(1.0, periods + 1)
    powers[-1] /= 1 - exponent  # the last period takes the rest of the geometric series
    with np.errstate(over="ignore"):
        return by_period(last_factor**powers, b=exponent)


def _bondy_exponent(logarithms: Vector) -> float:
    """The B between 0 and 1 for which c B^k fits the factors' logarithms best, by least squares."""
    from scipy.optimize import minimize_scalar

    if len(logarithms) < 2 or not logarithms.any():
        raise MethodError("a fit needs two periods that are still developing, and there are fewer")

    def residual_squares(exponent: float) -> float:
        powers = exponent ** np.arange(len(logarithms))
        fitted = powers * (logarithms @ powers) / (powers @ powers)  # with the best c for this B
        return float(np.sum((logarithms - fitted) ** 2))

    best_on_grid = min(np.arange(0.01, 1, 0.02), key=residual_squares)
    bounds = (max(0.0, best_on_grid - 0.02), min(1.0, best_on_grid + 0.02))
    best = float(minimize_scalar(residual_squares, bounds=bounds, method="bounded", options={"xatol": 1e-12}).x)
    if best > 0.9999:
        raise MethodError("the fit diverges: the factors don't fall")
    return best


def _decaying(unpaid: float, decay: float, periods: int) -> Tail:
    """A tail of `unpaid` per unit paid so far, whose payments fall by the ratio `decay` a period."""
    share_of_tail_left = np.append(decay ** np.arange(periods), 0.0)
    cumulative = 1 + unpaid * (1 - share_of_tail_left)
    return by_period(cumulative[1:] / cumulative[:-1], b=decay)


def _fit_decay(k: Vector, amounts: Vector) -> tuple[float, float]:
    """The a and the r of amount_k = e^a r^k, by least squares on the logarithms."""
    intercept, slope = _line(k, np.log(amounts))
    if slope > -NEGLIGIBLE:
        raise MethodError("the fit diverges: the development doesn't fall from period to period")
    return intercept, float(np.exp(slope))


def exponential_decay(factors: Vector, periods: int = 100, first: int = 1) -> Tail:
    """The tail is 1 + v r/(1 - r), where v is the last factor less 1, and such portions fall by r a period."""
    k, observed = _developing(factors, first)
    _, decay = _fit_decay(k, observed - 1)
    last_portion = float(factors[-1] - 1)
    return _decaying(last_portion * decay / (1 - decay), decay, periods)


def _payments_decay(factors: Vector, first: int) -> tuple[float, float]:
    """The fitted payment of the last period, per unit paid by then, and the ratio by which payments fall."""
    k, observed = _developing(factors, first)
    to_last_period = factors_to_ultimate(factors)[k.astype(int) - 1]
    payments = (observed - 1) / to_last_period
    intercept, decay = _fit_decay(k, payments)
    last_payment = float(np.exp(intercept) * decay ** len(factors))
    return last_payment, decay


def skurnick(factors: Vector, periods: int = 100, first: int = 1) -> Tail:
    """Skurnick's tail: payments fall by r a period from the very first, so after y periods it is 1/(1 - r^y)."""
    _, decay = _payments_decay(factors, first)
    periods_observed = len(factors) + 1
    tail = 1 / (1 - decay**periods_observed)
    return _decaying(tail - 1, decay, periods)


def mcclenahan(factors: Vector, periods: int = 100, first: int = 1, months: int = 12, lag: float | None = None) -> Tail:
    """McClenahan's tail: after `lag` idle months, a month's accidents are paid at a rate that falls by p a month.

    Accidents of age x months then have p^(x - lag) unpaid, and an origin has the mean of that over its `months`.
    If no lag is given, the lag is the one that the fitted payments imply.
    """
    last_payment, decay = _payments_decay(factors, first)
    if lag is None:
        return _decaying(last_payment * decay / (1 - decay), decay, periods)
    ages_in_months = (len(factors) + 1) * months - np.arange(months)
    if lag >= ages_in_months.min():
        raise MethodError(f"a lag of {lag:g} months is as long as the triangle")
    share_unpaid = float(np.mean(decay ** ((ages_in_months - lag) / months)))
    return _decaying(share_unpaid / (1 - share_unpaid), decay, periods)


def sherman_boor(paid: Matrix, incurred: Matrix, first: int = 1) -> tuple[Tail, Tail]:
    """The Sherman-Boor paid and incurred tails: open case reserves will cost what those released lately did.

    cost = payments / case reserves released, in the periods from `first` on
    ultimate = paid + cost x case reserves, at the triangle's last period
    """
    case_reserves = incurred - paid
    payments = np.diff(paid)[:, first - 1 :]
    released = -np.diff(case_reserves)[:, first - 1 :]
    known = ~np.isnan(released)
    total_released = released[known].sum()

    reaches_last_period = ~np.isnan(case_reserves[:, -1])
    last_paid = float(paid[reaches_last_period, -1].sum())
    last_incurred = float(incurred[reaches_last_period, -1].sum())
    last_case_reserves = float(case_reserves[reaches_last_period, -1].sum())
    if not reaches_last_period.any() or total_released <= 0 or min(last_paid, last_incurred) <= 0:
        raise MethodError(
            "no case reserves were released in these periods, or no case reserve is known in the last period"
        )

    cost = float(payments[known].sum() / total_released)
    ultimate = last_paid + cost * last_case_reserves
    return Tail(ultimate / last_paid, b=cost), Tail(ultimate / last_incurred, b=cost)
