"""Distributions of the number and the size of claims, and their fits by maximum likelihood."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import exp, inf, lgamma, log, pi
from typing import ClassVar, Self

import numpy as np
from scipy import optimize, special

from ..errors import MethodError
from .arrays import Index, Vector, floats


@dataclass(frozen=True)
class Severity(ABC):
    """A distribution of the size of one claim."""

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
    def _start(cls, mean_log: float, sd_log: float) -> list[float]:
        """The parameters from which a fit starts, given the mean and the deviation of the sizes' logarithms."""

    @property
    def tail_index(self) -> float:
        """Moments of this order and above are infinite."""
        return inf

    @property
    def expected(self) -> float:
        return self._mean() if self.tail_index > 1 else inf

    @classmethod
    def fit(cls, sizes: Vector, counts: Vector) -> Self:
        """The parameters of greatest likelihood, where each size was seen as often as `counts` says."""
        weights = counts / counts.sum()
        log_sizes = np.log(sizes)
        mean_log = weights @ log_sizes
        sd_log = np.sqrt(weights @ (log_sizes - mean_log) ** 2)
        # The search is over the parameters' logarithms, which keeps the parameters positive.
        start = np.log(cls._start(float(mean_log), float(sd_log)))

        def loss(log_parameters: Vector) -> float:
            with np.errstate(all="ignore"):
                log_densities = cls(*np.exp(log_parameters)).log_density(sizes)
                return float(np.nan_to_num(-weights @ log_densities, nan=inf))

        limits = [(parameter - 12, parameter + 12) for parameter in start]
        best = optimize.minimize(
            loss,
            start,
            method="Nelder-Mead",
            bounds=limits,
            options={"xatol": 1e-7, "fatol": 1e-11, "maxiter": 3000},
        )
        return cls(*np.exp(best.x).tolist())


@dataclass(frozen=True)
class Weibull(Severity):
    """P(X > x) = exp(-(x / theta)^tau)."""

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
    """P(X > x) = exp(-x / theta)."""

    name = "exponential"
    tau: ClassVar[float] = 1.0  # type: ignore[misc]

    @classmethod
    def fit(cls, sizes: Vector, counts: Vector) -> Self:
        mean_size = float(counts @ sizes / counts.sum())
        return cls(mean_size)  # type: ignore[call-arg]  # tau is fixed, and so no field


@dataclass(frozen=True)
class Lognormal(Severity):
    """ln X is normal, with mean mu and standard deviation sigma."""

    name = "lognormal"
    mu: float
    sigma: float

    def survival(self, x: Vector) -> Vector:
        return floats(special.ndtr((self.mu - np.log(x)) / self.sigma))

    def log_density(self, x: Vector) -> Vector:
        standardised = (np.log(x) - self.mu) / self.sigma
        return floats(-np.log(x * self.sigma) - log(2 * pi) / 2 - standardised**2 / 2)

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
        variance = np.average((np.log(sizes) - mu) ** 2, weights=counts)
        return cls(mu, float(np.sqrt(variance)))


@dataclass(frozen=True)
class Burr(Severity):
    """P(X > x) = (1 + (x / theta)^tau)^-alpha."""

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
        """theta * (U^(-1 / alpha) - 1)^(1 / tau) for a uniform U, worked in place since there are many claims."""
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
        return [exp(mean_log), 1.0, 1.8 / sd_log]


@dataclass(frozen=True)
class Pareto(Burr):
    """Of the second kind, which starts at nil."""

    name = "pareto"
    tau: ClassVar[float] = 1.0  # type: ignore[misc]

    @classmethod
    def _start(cls, mean_log: float, sd_log: float) -> list[float]:
        return [exp(mean_log), 1.0]


@dataclass(frozen=True)
class LogGamma(Severity):
    """ln X has a gamma distribution with this shape and rate."""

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
        logarithm = -self.shape * log(1 - 1 / self.rate)
        if logarithm > 700:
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
    severity.name: severity for severity in (Exponential, Lognormal, Weibull, Pareto, Burr, LogGamma)
}


def kolmogorov_smirnov(fitted: Severity, sizes: Vector, counts: Vector) -> tuple[float, float]:
    """The statistic and its p-value, for sizes in rising order. With fitted parameters, that value is too high."""
    by_model = 1 - fitted.survival(sizes)
    observed = np.cumsum(counts) / counts.sum()
    jump = counts / counts.sum()
    # The observed distribution jumps at each size, so the gap is widest at the top or at the foot of a jump.
    gap_at_top = observed - by_model
    gap_at_foot = by_model - observed + jump
    statistic = float(max(gap_at_top.max(), gap_at_foot.max()))
    return statistic, float(special.kolmogorov(np.sqrt(counts.sum()) * statistic))


@dataclass(frozen=True)
class Frequency:
    """Poisson if the variance is the mean, negative binomial if it is more, and binomial if it is less."""

    mean: float
    variance: float

    @property
    def name(self) -> str:
        if self.variance == self.mean:
            return "poisson"
        if self.variance > self.mean:
            return "negative_binomial"
        return "binomial"

    @property
    def _size(self) -> float:
        """The r in variance = mean + mean^2 / r. For a binomial, r is the number of trials with a minus sign."""
        return self.mean**2 / (self.variance - self.mean)

    def generating(self, z: np.ndarray) -> np.ndarray:
        """The probability generating function, E[z^N]."""
        if self.name == "poisson":
            return np.asarray(np.exp(self.mean * (z - 1)))
        return np.asarray((1 - self.mean / self._size * (z - 1)) ** -self._size)

    def draw(self, random: np.random.Generator, size: int) -> Index:
        if self.name == "poisson":
            return random.poisson(self.mean, size)
        if self.name == "negative_binomial":
            return random.negative_binomial(self._size, self.mean / self.variance, size)
        trials = -self._size
        return random.binomial(round(trials), min(1.0, self.mean / trials), size)

    def log_likelihood(self, counts: Vector) -> float:
        """With d = variance / mean, P(N = n) = arrangements / n! * |d - 1|^n / d^(r + n) unless it is a Poisson."""
        log_factorials = special.gammaln(counts + 1)
        if self.name == "poisson":
            return float((special.xlogy(counts, self.mean) - self.mean - log_factorials).sum())
        size = self._size
        dispersion = self.variance / self.mean
        if self.name == "negative_binomial":
            log_arrangements = special.gammaln(size + counts) - special.gammaln(size)
        else:
            trials = round(-size)
            log_arrangements = special.gammaln(trials + 1) - special.gammaln(trials - counts + 1)
        log_probabilities = (
            log_arrangements
            - log_factorials
            + special.xlogy(counts, abs(dispersion - 1))
            - (size + counts) * log(dispersion)
        )
        return float(log_probabilities.sum())

    @classmethod
    def fit(cls, name: str, counts: Vector) -> "Frequency":
        """The mean is that of the years' counts, and the size is the likeliest on a fine grid."""
        mean = float(counts.mean())
        variance = float(counts.var())
        if name == "poisson":
            return cls(mean, mean)
        is_overdispersed = variance > mean
        if len(counts) < 3 or not variance or is_overdispersed != (name == "negative_binomial"):
            raise MethodError(
                f"it needs three years whose numbers vary {'less' if name == 'binomial' else 'more'} than a Poisson's"
            )
        if is_overdispersed:
            sizes = np.geomspace(1e-3, 1e4 * mean, 4000)
        else:
            trials = np.unique(np.geomspace(counts.max(), 1e4 * mean, 4000).round())
            sizes = -trials
        candidates = [cls(mean, mean + mean**2 / size) for size in sizes.tolist()]
        return max(candidates, key=lambda candidate: candidate.log_likelihood(counts))
