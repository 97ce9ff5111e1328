"""Development beyond the triangle. The factors are counted k = 1, 2, 3 ..., and a fit uses those from `first` on."""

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
    factor: float
    factors: Vector | None = None  # period by period, if the method says when the tail is paid
    a: float | None = None
    b: float | None = None
    r_squared: float | None = None


def _line(x: Vector, y: Vector) -> tuple[float, float]:
    """Least squares: the intercept and the slope."""
    if len(x) < 2:
        raise MethodError("a fit needs two periods that are still developing, and there are fewer")
    slope = float(np.sum((x - x.mean()) * (y - y.mean())) / np.sum((x - x.mean()) ** 2))
    return float(y.mean() - slope * x.mean()), slope


def _developing(factors: Vector, first: int) -> tuple[Vector, Vector]:
    k = np.arange(1.0, len(factors) + 1)
    counts = (factors > STILL_DEVELOPING) & (k >= first)
    return k[counts], factors[counts]


def by_period(factors: Vector, **fit: float) -> Tail:
    """The last factors, which together are all but 1, are paid with the one before them."""
    with np.errstate(over="ignore"):
        remaining = np.cumprod(factors[::-1])[::-1]
    if not 0 < remaining[0] <= LARGEST_TAIL:
        raise MethodError(f"the fit diverges, to a tail of {remaining[0]:.4g}")
    kept = max(1, int((np.abs(remaining - 1) > NEGLIGIBLE).sum()))
    return Tail(float(remaining[0]), np.append(factors[: kept - 1], remaining[kept - 1]), **fit)


@dataclass(frozen=True)
class _Curve:
    """A curve that is the line a + b x, once k and the factor are transformed."""

    x: Callable[[Vector], Vector]
    y: Callable[[Vector], Vector]
    factor: Callable[[Vector], Vector]
    converges: Callable[[float], bool]  # whether the product of all its factors is finite, by the slope


_INVERSE_POWER = _Curve(np.log, lambda f: np.log(f - 1), lambda y: 1 + np.exp(y), lambda b: b < -1)
CURVES = {
    "exponential": _Curve(floats, lambda f: np.log(f - 1), lambda y: 1 + np.exp(y), lambda b: b < 0),
    "weibull": _Curve(
        np.log, lambda f: np.log(np.log(f / (f - 1))), lambda y: -1 / np.expm1(-np.exp(y)), lambda b: b > 0
    ),
    "power": _Curve(floats, lambda f: np.log(np.log(f)), lambda y: np.exp(np.exp(y)), lambda b: b < 0),
    "sherman": _INVERSE_POWER,
    "inverse_power": _INVERSE_POWER,
}


def fitted_curve(name: str, factors: Vector, periods: int = 100, first: int = 1, shift: float = 0.0) -> Tail:
    """The product of the curve's next factors. R² is measured on the factors themselves (Mitrašević, formula 8).

    `shift` is the c of Sherman's 1 + a (k + c)^b, which without it is the inverse power curve.

    >>> round(fitted_curve("exponential", np.array([1.4, 1.2, 1.1])).factor, 5)
    1.10338
    """
    curve, (k, observed) = CURVES[name], _developing(factors, first)
    a, b = _line(curve.x(k + shift), curve.y(observed))
    if not curve.converges(round(b, 9)):
        raise MethodError(f"the fit diverges: with a slope of {b:.4f}, its factors don't fall to 1 fast enough")

    def at(period: Vector) -> Vector:
        with np.errstate(over="ignore"):
            return curve.factor(a + b * curve.x(period + shift))

    r_squared = 1 - float(np.sum((observed - at(k)) ** 2) / np.sum((observed - observed.mean()) ** 2))
    return by_period(at(len(factors) + np.arange(1.0, periods + 1)), a=a, b=b, r_squared=r_squared)


BONDY: dict[str, Callable[[Vector], float]] = {
    "bondy": lambda f: f[-1],
    "bondy_half": lambda f: 1 + (f[-1] - 1) / 2,
    "bondy_double": lambda f: 1 + (f[-1] - 1) * 2,
    "bondy_squared": lambda f: f[-1] ** 2,
    "bondy_squared_portion": lambda f: 1 + (f[-1] - 1) ** 2,
    "bondy_weller": lambda f: float(f[-3:].mean()),
}


def generalised_bondy(factors: Vector, periods: int = 100, first: int = 1, exponent: float | None = None) -> Tail:
    """Each factor is the one before it to the power B, so the tail after a factor f is f^(B/(1 - B)).

    A given B starts from the last factor. Otherwise B is fitted to ln f_k = c B^k, and starts from the first.
    """
    last = float(factors[-1])
    if exponent is None:
        logs = np.log(factors[first - 1 :])
        exponent = _bondy_exponent(logs)
        last = float(np.exp(logs[0] * exponent ** (len(logs) - 1)))
    powers = exponent ** np.arange(1.0, periods + 1)
    powers[-1] /= 1 - exponent
    with np.errstate(over="ignore"):
        return by_period(last**powers, b=exponent)


def _bondy_exponent(logs: Vector) -> float:
    from scipy.optimize import minimize_scalar

    if len(logs) < 2 or not logs.any():
        raise MethodError("a fit needs two periods that are still developing, and there are fewer")

    def unexplained(exponent: float) -> float:
        curve = exponent ** np.arange(len(logs))
        return float(np.sum((logs - curve * (logs @ curve) / (curve @ curve)) ** 2))

    near = min(np.arange(0.01, 1, 0.02), key=unexplained)
    bounds = (max(0.0, near - 0.02), min(1.0, near + 0.02))
    found = float(minimize_scalar(unexplained, bounds=bounds, method="bounded", options={"xatol": 1e-12}).x)
    if found > 0.9999:
        raise MethodError("the fit diverges: the factors don't fall")
    return found


def _decaying(unpaid: float, decay: float, periods: int) -> Tail:
    """A tail of `unpaid` per unit paid so far, whose payments fall by `decay` a period."""
    paid_by = 1 + unpaid * (1 - np.append(decay ** np.arange(periods), 0.0))
    return by_period(paid_by[1:] / paid_by[:-1], b=decay)


def _decay(k: Vector, amounts: Vector) -> tuple[float, float]:
    intercept, slope = _line(k, np.log(amounts))
    if slope > -NEGLIGIBLE:
        raise MethodError("the fit diverges: the development doesn't fall from period to period")
    return intercept, float(np.exp(slope))


def exponential_decay(factors: Vector, periods: int = 100, first: int = 1) -> Tail:
    """1 + v r/(1 - r), where v is the last factor less 1, and such portions fall by r a period."""
    k, observed = _developing(factors, first)
    _, decay = _decay(k, observed - 1)
    return _decaying(float(factors[-1] - 1) * decay / (1 - decay), decay, periods)


def _payments_decay(factors: Vector, first: int) -> tuple[float, float]:
    """The fitted payment of the last period, per unit paid by then, and the rate at which payments fall."""
    k, observed = _developing(factors, first)
    intercept, decay = _decay(k, (observed - 1) / factors_to_ultimate(factors)[k.astype(int) - 1])
    return float(np.exp(intercept) * decay ** len(factors)), decay


def skurnick(factors: Vector, periods: int = 100, first: int = 1) -> Tail:
    """Payments fall by r a period from the very first, so after y periods the tail is 1/(1 - r^y)."""
    _, decay = _payments_decay(factors, first)
    return _decaying(1 / (1 - decay ** (len(factors) + 1)) - 1, decay, periods)


def mcclenahan(factors: Vector, periods: int = 100, first: int = 1, months: int = 12, lag: float | None = None) -> Tail:
    """After `lag` months without payments, a month's accidents are paid at a rate that falls by p a month.

    Those of age x months then have p^(x - lag) unpaid, and an origin the mean of that over its months.
    Without a lag, it is the one that the fitted payments imply.
    """
    last_payment, decay = _payments_decay(factors, first)
    if lag is None:
        return _decaying(last_payment * decay / (1 - decay), decay, periods)
    ages = (len(factors) + 1) * months - np.arange(months)
    if lag >= ages.min():
        raise MethodError(f"a lag of {lag:g} months is as long as the triangle")
    unpaid = float(np.mean(decay ** ((ages - lag) / months)))
    return _decaying(unpaid / (1 - unpaid), decay, periods)


def sherman_boor(paid: Matrix, incurred: Matrix, first: int = 1) -> tuple[Tail, Tail]:
    """The paid and the incurred tail, if the case reserves still open cost what those released lately did."""
    case = incurred - paid
    payments, released = np.diff(paid)[:, first - 1 :], -np.diff(case)[:, first - 1 :]
    known, last = ~np.isnan(released), ~np.isnan(case[:, -1])
    if not last.any() or released[known].sum() <= 0 or min(paid[last, -1].sum(), incurred[last, -1].sum()) <= 0:
        raise MethodError("no case reserves were released in these periods, or none is known at the last")
    cost = float(payments[known].sum() / released[known].sum())
    ultimate = float(paid[last, -1].sum() + cost * case[last, -1].sum())
    return Tail(ultimate / float(paid[last, -1].sum()), b=cost), Tail(
        ultimate / float(incurred[last, -1].sum()), b=cost
    )
