"""The chain ladder's standard error in Mack's model, to ultimate or over a shorter horizon.

T. Mack, "The standard error of chain ladder reserve estimates: recursive calculation and inclusion of a tail factor"
(1999). M. Merz and M. Wüthrich, "Modelling the claims development result for solvency purposes" (2008).
"""

from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from ..errors import MethodError
from . import mack
from .arrays import Index, Mask, Matrix, Vector, floats, ratio
from .averages import observed_pairs
from .chain_ladder import development_factors, factors_to_ultimate, latest_development, latest_diagonal, ultimates


@dataclass(frozen=True)
class StandardError:
    by_origin: Vector
    total: float
    process: Vector  # of each origin, without the error in the factors


@dataclass(frozen=True)
class MackModel:
    """
    >>> rows = [[100, 150, 170, 175, 176], [110, 176, 190, 198], [120, 168, 195], [130, 208], [140]]
    >>> round(MackModel.fit(np.array([row + [np.nan] * (5 - len(row)) for row in rows])).error().total, 3)
    23.562
    """

    latest: Vector
    development: Index
    factors: Vector
    variances: Vector  # sigma squared
    volumes: Vector  # that each factor rests on

    @classmethod
    def fit(cls, triangle: Matrix, used: Mask | None = None, factors: Vector | None = None) -> "MackModel":
        """`factors` project the amounts in place of the estimates, which still give the variances."""
        used = observed_pairs(triangle) if used is None else used
        estimates, volumes = development_factors(triangle, used=used), np.where(used, triangle[:, :-1], 0.0).sum(axis=0)
        factors = estimates if factors is None else factors
        known = (mack.variances(triangle, estimates, used)[: len(factors)], volumes[: len(factors)])
        return cls(latest_diagonal(triangle), np.minimum(latest_development(triangle), len(factors)), factors, *known)

    def with_tail(self, tail: float, sigma: float | None = None, error: float | None = None) -> "MackModel":
        """By default, sigma and the factor's error are read off log-linear fits where the factors reach the tail."""
        if tail <= 1 and sigma is None:
            sigma, error = 0.0, 0.0
        if sigma is None or error is None:
            slope, level = _log_linear(self.factors - 1)
            if not slope < 0:
                raise MethodError("the factors don't fall, so the tail's error can't be read off them. Set mack_tail")
            place, deviations = (np.log(tail - 1) - level) / slope, np.sqrt(self.variances)
            errors = deviations / np.sqrt(np.where(self.volumes > 0, self.volumes, np.nan))
            sigma, error = (float(np.exp(np.polyval(_log_linear(it), place))) for it in (deviations, errors))
        more = {"factors": tail, "variances": sigma**2, "volumes": float(ratio(sigma**2, error**2, where_nil=1e300))}
        return replace(self, **{name: np.append(getattr(self, name), value) for name, value in more.items()})

    def error(self, periods: float = np.inf) -> StandardError:
        """Of the change in the estimated ultimates over so many periods. To the end, that is Mack's."""
        ahead = np.arange(len(self.factors)) - self.development[:, None]
        to_ultimate = factors_to_ultimate(self.factors)
        ultimate, growth = self.latest * to_ultimate[self.development], to_ultimate[:-1]
        needed = ((ahead >= 0) & (ultimate != 0)[:, None]).any(axis=0)
        if np.isnan(ultimate).any():
            raise MethodError("a factor or a latest amount is unknown")
        if (np.isnan(self.variances) | ~(self.volumes > 0))[needed].any():
            raise MethodError("too few ratios of positive amounts are there to estimate every variance")
        if (ultimate[(ahead >= 0).any(axis=1)] < 0).any():
            raise MethodError("an amount to be developed is negative")
        spread, volumes = np.where(needed, self.variances / self.factors**2, 0.0), np.where(needed, self.volumes, 1.0)
        seen, later = ultimate[:, None] * ((ahead >= 0) & (ahead < periods)), ultimate[:, None] * (ahead >= periods)
        new = ratio(seen.sum(axis=0), np.nan_to_num(growth))  # the volume whose ratios become known
        process = np.nan_to_num(seen * growth) @ spread
        by_origin = process + (seen**2 + later**2 * new / (volumes + new)) @ (spread / volumes)
        weight = np.nan_to_num(growth) + later.sum(axis=0) / (volumes + new)
        total = spread @ (weight**2 * new * (1 + new / volumes))
        return StandardError(np.sqrt(by_origin), float(np.sqrt(total)), np.sqrt(process))


def _log_linear(values: Vector) -> Vector:
    if (positive := values > 0).sum() < 2:
        raise MethodError("too few factors are above 1 to read the tail's error off them. Set mack_tail")
    return floats(np.polyfit(np.flatnonzero(positive) + 1, np.log(values[positive]), 1))


def lognormal_capital(sigma: float, level: float = 0.995) -> tuple[float, float]:
    """Value at risk and expected shortfall of the one-year loss, per unit of reserve (Cipra and Hendrych, 4.1)."""
    normal, s = NormalDist(), float(np.sqrt(np.log1p(sigma**2)))
    z = normal.inv_cdf(level)
    return float(np.expm1(z * s - s**2 / 2)), (level - normal.cdf(z - s)) / (1 - level)


def run_off_ratios(triangle: Matrix, age: Index, per_year: int = 1) -> Vector:
    """For each past year: its payments and closing reserve over its opening reserve, by the plain chain ladder."""
    found = []
    for back in range(per_year, triangle.shape[1] - 2, per_year):
        width, rows = min(triangle.shape[1], int(age.max()) - back + 1), age >= back
        then, after = (
            np.where(np.arange(triangle.shape[1]) <= (age - it)[:, None], triangle, np.nan)[:, :width]
            for it in (back, back - per_year)
        )
        opening, closing = (ultimates(it, development_factors(it))[rows].sum() for it in (then, after))
        paid = latest_diagonal(then)[rows].sum()
        found += [(closing - paid) / (opening - paid)] if opening > paid else []
    return floats(found)
