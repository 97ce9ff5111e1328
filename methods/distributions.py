"""Distributions of the number and the size of claims, and their fits by maximum likelihood."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from math import exp, inf, lgamma, log, pi
from typing import ClassVar, Self

import numpy as np
from scipy import optimize, special

from ..errors import MethodError
from .arrays import Index, Vector, floats


@dataclass(frozen=True)
class Severity(ABC):
    name: ClassVar[str]

    @abstractmethod
    def survival(self, x: Vector) -> Vector: ...

    @abstractmethod
    def log_density(self, x: Vector) -> Vector: ...

    @abstractmethod
    def draw(self, random: np.random.Generator, size: int) -> Vector: ...

    @abstractmethod
    def _mean(self) -> float: ...

    @classmethod
    @abstractmethod
    def _start(cls, mean_log: float, sd_log: float) -> list[float]: ...

    @property
    def tail_index(self) -> float:
        """Moments of this order and above are infinite."""
        return inf

    @property
    def expected(self) -> float:
        return self._mean() if self.tail_index > 1 else inf

    @classmethod
    def fit(cls, sizes: Vector, counts: Vector) -> Self:
        weights, logs = counts / counts.sum(), np.log(sizes)
        start = cls._start(float(weights @ logs), float(np.sqrt(weights @ (logs - weights @ logs) ** 2)))

        def loss(values: Vector) -> float:
            with np.errstate(all="ignore"):
                return float(np.nan_to_num(-weights @ cls(*np.exp(values)).log_density(sizes), nan=inf))

        limits = [(it - 12, it + 12) for it in np.log(start)]
        best = optimize.minimize(
            loss,
            np.log(start),
            method="Nelder-Mead",
            bounds=limits,
            options={"xatol": 1e-7, "fatol": 1e-11, "maxiter": 3000},
        )
        return cls(*np.exp(best.x).tolist())


@dataclass(frozen=True)
class Weibull(Severity):
    name = "weibull"
    theta: float
    tau: float

    def survival(self, x: Vector) -> Vector:
        return np.exp(-((x / self.theta) ** self.tau))

    def log_density(self, x: Vector) -> Vector:
        return floats(np.log(self.tau / x) + self.tau * np.log(x / self.theta) - (x / self.theta) ** self.tau)

    def draw(self, random: np.random.Generator, size: int) -> Vector:
        return self.theta * random.weibull(self.tau, size)

    def _mean(self) -> float:
        return self.theta * float(special.gamma(1 + 1 / self.tau))

    @classmethod
    def _start(cls, mean_log: float, sd_log: float) -> list[float]:
        return [exp(mean_log + 0.45 * sd_log), 1.28 / sd_log]


@dataclass(frozen=True)
class Exponential(Weibull):
    name = "exponential"
    tau: ClassVar[float] = 1.0  # type: ignore[misc]

    @classmethod
    def fit(cls, sizes: Vector, counts: Vector) -> Self:
        return cls(*[float(counts @ sizes / counts.sum())])


@dataclass(frozen=True)
class Lognormal(Severity):
    name = "lognormal"
    mu: float
    sigma: float

    def survival(self, x: Vector) -> Vector:
        return floats(special.ndtr((self.mu - np.log(x)) / self.sigma))

    def log_density(self, x: Vector) -> Vector:
        return floats(-np.log(x * self.sigma) - log(2 * pi) / 2 - ((np.log(x) - self.mu) / self.sigma) ** 2 / 2)

    def draw(self, random: np.random.Generator, size: int) -> Vector:
        return np.exp(random.normal(self.mu, self.sigma, size))

    def _mean(self) -> float:
        return float(np.exp(self.mu + self.sigma**2 / 2))

    @classmethod
    def _start(cls, mean_log: float, sd_log: float) -> list[float]:
        return [mean_log, sd_log]

    @classmethod
    def fit(cls, sizes: Vector, counts: Vector) -> Self:
        mu = float(np.average(np.log(sizes), weights=counts))
        return cls(mu, float(np.sqrt(np.average((np.log(sizes) - mu) ** 2, weights=counts))))


@dataclass(frozen=True)
class Burr(Severity):
    name = "burr"
    theta: float
    alpha: float
    tau: float

    def survival(self, x: Vector) -> Vector:
        return floats(np.exp(-self.alpha * np.logaddexp(0.0, self.tau * np.log(x / self.theta))))

    def log_density(self, x: Vector) -> Vector:
        power = self.tau * np.log(x / self.theta)
        return floats(np.log(self.alpha * self.tau / x) + power - (self.alpha + 1) * np.logaddexp(0.0, power))

    def draw(self, random: np.random.Generator, size: int) -> Vector:
        x = random.random(size)
        if self.alpha < 0.1:  # the powers would overflow
            return floats(self.theta * x ** (-1 / self.tail_index) * (1 - x ** (1 / self.alpha)) ** (1 / self.tau))
        x **= -1 / self.alpha
        x -= 1
        x **= 1 / self.tau
        x *= self.theta
        return x

    @property
    def tail_index(self) -> float:
        return self.alpha * self.tau

    def _mean(self) -> float:
        return self.theta * exp(lgamma(1 + 1 / self.tau) + lgamma(self.alpha - 1 / self.tau) - lgamma(self.alpha))

    @classmethod
    def _start(cls, mean_log: float, sd_log: float) -> list[float]:
        return [exp(mean_log), 1.0, 1.8 / sd_log][: len(fields(cls))]


@dataclass(frozen=True)
class Pareto(Burr):
    """Of the second kind, which starts at nil."""

    name = "pareto"
    tau: ClassVar[float] = 1.0  # type: ignore[misc]


@dataclass(frozen=True)
class LogGamma(Severity):
    name = "log_gamma"
    shape: float
    rate: float

    def survival(self, x: Vector) -> Vector:
        return floats(special.gammaincc(self.shape, self.rate * np.log(np.maximum(x, 1.0))))

    def log_density(self, x: Vector) -> Vector:
        return floats(
            self.shape * log(self.rate)
            + (self.shape - 1) * np.log(np.log(x))
            - (self.rate + 1) * np.log(x)
            - lgamma(self.shape)
        )

    def draw(self, random: np.random.Generator, size: int) -> Vector:
        return np.exp(random.gamma(self.shape, 1 / self.rate, size))

    @property
    def tail_index(self) -> float:
        return self.rate

    def _mean(self) -> float:
        if (logarithm := -self.shape * log(1 - 1 / self.rate)) > 700:
            raise MethodError("the mean of that log_gamma is beyond any amount. Check its shape and rate")
        return float(np.exp(logarithm))

    @classmethod
    def _start(cls, mean_log: float, sd_log: float) -> list[float]:
        return [(mean_log / sd_log) ** 2, mean_log / sd_log**2]

    @classmethod
    def fit(cls, sizes: Vector, counts: Vector) -> Self:
        if sizes.min() <= 1:
            raise MethodError("it needs every claim to be above 1")
        return super().fit(sizes, counts)


SEVERITIES: dict[str, type[Severity]] = {
    it.name: it for it in (Exponential, Lognormal, Weibull, Pareto, Burr, LogGamma)
}


def kolmogorov_smirnov(fitted: Severity, sizes: Vector, counts: Vector) -> tuple[float, float]:
    """The statistic and its p-value, for sizes in rising order. With fitted parameters, that value is too high."""
    found, model = np.cumsum(counts) / counts.sum(), 1 - fitted.survival(sizes)
    statistic = float(max((found - model).max(), (model - found + counts / counts.sum()).max()))
    return statistic, float(special.kolmogorov(np.sqrt(counts.sum()) * statistic))


@dataclass(frozen=True)
class Frequency:
    """Poisson if the variance is the mean, negative binomial if it is more, and binomial if it is less."""

    mean: float
    variance: float

    @property
    def name(self) -> str:
        return (
            "poisson"
            if self.variance == self.mean
            else "negative_binomial"
            if self.variance > self.mean
            else "binomial"
        )

    @property
    def _size(self) -> float:
        """The negative binomial's, or less the binomial's trials."""
        return self.mean**2 / (self.variance - self.mean)

    def generating(self, z: np.ndarray) -> np.ndarray:
        if self.name == "poisson":
            return np.asarray(np.exp(self.mean * (z - 1)))
        return np.asarray((1 - self.mean / self._size * (z - 1)) ** -self._size)

    def draw(self, random: np.random.Generator, size: int) -> Index:
        if self.name == "binomial":
            return random.binomial(round(-self._size), min(1.0, -self.mean / self._size), size)
        return (
            random.poisson(self.mean, size)
            if self.name == "poisson"
            else random.negative_binomial(self._size, self.mean / self.variance, size)
        )

    def log_likelihood(self, counts: Vector) -> float:
        if self.name == "poisson":
            return float((special.xlogy(counts, self.mean) - self.mean - special.gammaln(counts + 1)).sum())
        size, odds = self._size, self.variance / self.mean
        ways = (
            special.gammaln(size + counts) - special.gammaln(size)
            if size > 0
            else special.gammaln(round(-size) + 1) - special.gammaln(round(-size) - counts + 1)
        )
        return float(
            (
                ways - special.gammaln(counts + 1) + special.xlogy(counts, abs(odds - 1)) - (size + counts) * log(odds)
            ).sum()
        )

    @classmethod
    def fit(cls, name: str, counts: Vector) -> "Frequency":
        mean, variance = float(counts.mean()), float(counts.var())
        if name == "poisson":
            return cls(mean, mean)
        if len(counts) < 3 or not variance or (variance > mean) != (name == "negative_binomial"):
            raise MethodError(
                f"it needs three years whose numbers vary {'less' if name == 'binomial' else 'more'} than a Poisson's"
            )
        sizes = (
            np.geomspace(1e-3, 1e4 * mean, 4000)
            if variance > mean
            else -np.unique(np.geomspace(counts.max(), 1e4 * mean, 4000).round())
        )
        return max((cls(mean, mean + mean**2 / it) for it in sizes.tolist()), key=lambda it: it.log_likelihood(counts))
