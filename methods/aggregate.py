"""A year's total claims in the collective model, by the fast Fourier transform and by simulation."""

from dataclasses import dataclass
from math import inf, isfinite

import numpy as np

from ..errors import MethodError
from .arrays import Matrix, Vector, floats
from .distributions import Frequency, Severity
from .simulation import fill_in_chunks

LEVEL = 0.995
POINTS = (2**20, 2**23)  # the finer grid is for many small claims
BLUR = 0.01  # the most that the grid may add to the variance
TILT = 20.0  # damps what would wrap around the grid
CLAIMS_AT_ONCE, MOST_CLAIMS = 2**17, 5e9


@dataclass(frozen=True)
class Layer:
    retention: float = inf
    limit: float = inf
    share: float = 1.0

    def net(self, claims: Vector) -> Vector:
        return floats(claims - self.share * np.clip(claims - self.retention, 0.0, self.limit))

    def expected(self, severity: Severity) -> float:
        """What it recovers of a claim."""
        if not isfinite(self.retention):
            return 0.0
        ends = floats([self.retention, self.retention + (self.limit if isfinite(self.limit) else 0)])
        below, within = _limited_means(severity, GROSS, np.maximum(ends, 1e-300))
        return float(self.share * ((within if isfinite(self.limit) else severity.expected) - below))


GROSS = Layer()


def _limited_means(severity: Severity, layer: Layer, limits: Vector) -> Vector:
    """E[min(net claim, limit)] for rising limits, by integrating the survival function."""
    covered = layer.retention + layer.limit if isfinite(layer.limit) else inf
    top = (
        limits[-1]
        if layer.share == 1 and not isfinite(covered)
        else min(limits[-1] + layer.limit, limits[-1] / max(1 - layer.share, 1e-9))
    )
    gross = np.union1d(np.geomspace(top * 1e-13, top, 2**17), [it for it in (layer.retention, covered) if 0 < it < top])
    net, middles = layer.net(np.append(0.0, gross)), (np.append(0.0, gross[:-1]) + gross) / 2
    return floats(np.interp(limits, net, np.append(0.0, np.cumsum(np.diff(net) * severity.survival(middles)))))


@dataclass(frozen=True)
class Aggregate:
    amounts: Vector
    cumulative: Vector
    expected: float  # infinite if a claim's is

    def quantile(self, level: float) -> float:
        return float(self.amounts[np.searchsorted(self.cumulative, level)])

    def tail_mean(self, level: float) -> float:
        below = self.amounts < (quantile := self.quantile(level))
        return quantile + (self.expected - float((1 - self.cumulative[below]).sum() * self.amounts[1])) / (1 - level)


def aggregate(frequency: Frequency, severity: Severity, layer: Layer = GROSS, end: float | None = None) -> Aggregate:
    """A claim beyond the grid puts the total beyond it too, so the probabilities within it are whole."""
    if isfinite(layer.retention) and not isfinite(layer.limit):  # the gross mean may be infinite
        below = _limited_means(severity, GROSS, floats([max(layer.retention, 1e-300)]))[0]
        mean = below + ((1 - layer.share) * (severity.expected - below) if layer.share < 1 else 0)
    else:
        mean = severity.expected - layer.expected(severity)
    top = end or _grid_end(frequency, severity, layer)
    for points in POINTS:
        found = Aggregate(*_on_grid(frequency, severity, layer, top, points), frequency.mean * mean)
        step, spread = top / points, (found.quantile(LEVEL) - found.quantile(1 - LEVEL)) / 5
        if frequency.mean * step * min(step / 6, mean) <= BLUR * spread**2 or not spread:
            return found
    raise MethodError(
        f"the grid's steps of {step:,.0f} are too coarse for these claims. "
        + ("Lower grid_end, or remove it" if end else "Split the segment")
    )


def _on_grid(frequency: Frequency, severity: Severity, layer: Layer, top: float, points: int) -> tuple[Vector, Vector]:
    amounts, damping = np.arange(points + 1) * top / points, np.exp(-TILT * np.arange(points) / points)
    # Each claim is shared between its two neighbours on the grid, which keeps its mean but adds to its variance.
    masses = -np.diff(np.diff(_limited_means(severity, layer, amounts)) / amounts[1], prepend=1.0)
    totals = np.fft.irfft(frequency.generating(np.fft.rfft(masses * damping))) / damping
    cumulative = np.maximum.accumulate(np.cumsum(totals[: points * 3 // 4]))
    if not cumulative[-1] > LEVEL:
        raise MethodError(
            f"the grid ends at {top:,.0f}, which is too short for the {LEVEL:.1%} quantile. Raise grid_end, "
            "or remove it"
        )
    return amounts[: len(cumulative)], cumulative


def _grid_end(frequency: Frequency, severity: Severity, layer: Layer) -> float:
    sizes = np.geomspace(1e-6, 1e30, 4000)
    large = layer.net(
        sizes[severity.survival(sizes) > 1e-3 / max(1.0, frequency.mean)].max(initial=1e-6, keepdims=True)
    )
    many = frequency.mean + 5 * np.sqrt(frequency.variance) + 3
    return 3 * float(many * _limited_means(severity, layer, np.maximum(large, 1e-6))[0] + large[0]) or 1.0


def simulate(
    frequency: Frequency,
    severity: Severity,
    years: int,
    seed: int | list[int],
    layer: Layer = GROSS,
    cores: int | None = None,
) -> Matrix:
    """A row each for the gross and the net totals. They are the same for a seed on any number of cores."""
    if years * frequency.mean > MOST_CLAIMS:
        raise MethodError(f"that would be {years * frequency.mean:,.0f} claims. Lower simulations")
    size, totals = max(1, int(CLAIMS_AT_ONCE / max(1.0, frequency.mean))), np.zeros((2, years))

    def fill(random: np.random.Generator, own: Matrix) -> None:
        counts = frequency.draw(random, own.shape[1])
        if (claims := severity.draw(random, int(counts.sum()))).size:
            first = (np.cumsum(counts) - counts)[counts > 0]
            own[:, counts > 0] = np.add.reduceat(claims, first)
            if isfinite(layer.retention):
                own[1, counts > 0] = np.add.reduceat(layer.net(claims), first)

    fill_in_chunks(totals, size, fill, seed, cores)
    return totals


def quantile_with_error(totals: Vector, level: float = LEVEL) -> tuple[float, float]:
    """Its standard error is from the order statistics around it."""
    reach = 2 * np.sqrt(level * (1 - level) / len(totals))
    low, middle, high = np.quantile(totals, np.clip([level - reach, level, level + reach], 0.0, 1.0))
    return float(middle), float(high - low) / 4


def capital_after_premium_test(risk_measure: float, expected: float, technical_premium: float | None = None) -> float:
    """The measure less the mean, and less what the premium holds beyond that mean (Kočović and Koprivica).

    >>> capital_after_premium_test(1_799_587_974, 477_768_652, 535_410_635)
    1264177339
    """
    return risk_measure - (expected if technical_premium is None else technical_premium)
