"""A year's total claims in the collective model, by the fast Fourier transform and by simulation."""

from dataclasses import dataclass
from math import inf, isfinite

import numpy as np

from ..errors import MethodError
from . import confidence
from .arrays import Matrix, Vector, floats
from .distributions import Frequency, Severity
from .simulation import fill_in_chunks

LEVEL = confidence.LEVEL
POINTS = (2**20, 2**23)  # the finer grid is for many small claims
BLUR = 0.01  # the most that the grid may add to the variance
TILT = 20.0  # damps what would wrap around the grid
CLAIMS_AT_ONCE = 2**17
MOST_CLAIMS = 5e9
_JUST_ABOVE_NIL = 1e-300


@dataclass(frozen=True)
class Layer:
    """An excess of loss on each claim: `share` of what lies above the retention, up to the limit."""

    retention: float = inf
    limit: float = inf
    share: float = 1.0

    def net(self, claims: Vector) -> Vector:
        within_layer = np.clip(claims - self.retention, 0.0, self.limit)
        return floats(claims - self.share * within_layer)

    def expected(self, severity: Severity) -> float:
        """The mean recovery on a claim X: share * (E[min(X, retention + limit)] - E[min(X, retention)])."""
        if not isfinite(self.retention):
            return 0.0
        if isfinite(self.limit):
            ends = floats([self.retention, self.retention + self.limit])
            up_to_retention, up_to_top = _limited_means(severity, GROSS, np.maximum(ends, _JUST_ABOVE_NIL))
        else:
            up_to_retention = _limited_mean(severity, GROSS, max(self.retention, _JUST_ABOVE_NIL))
            up_to_top = severity.expected
        return float(self.share * (up_to_top - up_to_retention))


GROSS = Layer()


def _limited_means(severity: Severity, layer: Layer, limits: Vector) -> Vector:
    """E[min(net claim, limit)] for rising limits, by integrating the survival function at the midpoints of a grid."""
    largest_claim = _gross_claim_beyond(limits[-1], layer)
    kinks = [amount for amount in (layer.retention, layer.retention + layer.limit) if 0 < amount < largest_claim]
    grid = np.union1d(np.geomspace(largest_claim * 1e-13, largest_claim, 2**17), kinks)
    gross = np.append(0.0, grid)
    net = layer.net(gross)
    midpoints = (gross[:-1] + gross[1:]) / 2
    integral = np.append(0.0, np.cumsum(np.diff(net) * severity.survival(midpoints)))
    return floats(np.interp(limits, net, integral))


def _limited_mean(severity: Severity, layer: Layer, limit: float) -> float:
    return float(_limited_means(severity, layer, floats([limit]))[0])


def _gross_claim_beyond(net_amount: float, layer: Layer) -> float:
    """A gross claim that leaves at least this net amount, or as much as any claim can leave."""
    if layer.share == 1 and not isfinite(layer.limit):
        return net_amount
    with_all_of_the_layer = net_amount + layer.limit
    with_a_share_of_everything = net_amount / max(1 - layer.share, 1e-9)
    return min(with_all_of_the_layer, with_a_share_of_everything)


@dataclass(frozen=True)
class Aggregate:
    """The distribution of a year's total, on evenly spaced amounts from nil."""

    amounts: Vector
    cumulative: Vector
    expected: float  # infinite if a claim's is

    def quantile(self, level: float) -> float:
        """The value at risk."""
        return float(self.amounts[np.searchsorted(self.cumulative, level)])

    def tail_mean(self, level: float) -> float:
        """The tail value at risk: VaR + (E[S] - E[min(S, VaR)]) / (1 - level)."""
        value_at_risk = self.quantile(level)
        step = self.amounts[1]
        survival = 1 - self.cumulative[self.amounts < value_at_risk]
        limited_mean = float(survival.sum() * step)
        return value_at_risk + (self.expected - limited_mean) / (1 - level)


def aggregate(frequency: Frequency, severity: Severity, layer: Layer = GROSS, end: float | None = None) -> Aggregate:
    """The distribution of the year's net total, by the fast Fourier transform.

    A claim beyond the grid puts the total beyond it too, so the probabilities within the grid are whole.
    """
    mean_claim = _mean_net_claim(severity, layer)
    top = end or _grid_end(frequency, severity, layer)
    for points in POINTS:
        amounts, cumulative = _on_grid(frequency, severity, layer, top, points)
        total = Aggregate(amounts, cumulative, expected=frequency.mean * mean_claim)
        step = top / points
        # The two quantiles of a normal distribution lie about five standard deviations apart.
        deviation = (total.quantile(LEVEL) - total.quantile(1 - LEVEL)) / 5
        variance_added_by_grid = frequency.mean * step * min(step / 6, mean_claim)
        if variance_added_by_grid <= BLUR * deviation**2 or not deviation:
            return total
    advice = "Lower grid_end, or remove it" if end else "Split the segment"
    raise MethodError(f"the grid's steps of {step:,.0f} are too coarse for these claims. {advice}")


def _mean_net_claim(severity: Severity, layer: Layer) -> float:
    is_unlimited = isfinite(layer.retention) and not isfinite(layer.limit)
    if not is_unlimited:
        return severity.expected - layer.expected(severity)
    # The gross mean may be infinite, so the recovery can't be deducted from it.
    up_to_retention = _limited_mean(severity, GROSS, max(layer.retention, _JUST_ABOVE_NIL))
    if layer.share < 1:
        return up_to_retention + (1 - layer.share) * (severity.expected - up_to_retention)
    return up_to_retention


def _on_grid(frequency: Frequency, severity: Severity, layer: Layer, top: float, points: int) -> tuple[Vector, Vector]:
    """The amounts of the grid, and the probability that the total is at most each."""
    amounts = np.arange(points + 1) * top / points
    step = amounts[1]
    # Each claim is shared between its two neighbours on the grid, which keeps its mean but adds to its variance.
    mean_survival = np.diff(_limited_means(severity, layer, amounts)) / step
    claim_masses = -np.diff(mean_survival, prepend=1.0)

    # The total's transform is the frequency's generating function of the claim's transform.
    damping = np.exp(-TILT * np.arange(points) / points)
    claim_transform = np.fft.rfft(claim_masses * damping)
    total_masses = np.fft.irfft(frequency.generating(claim_transform)) / damping

    reliable = points * 3 // 4  # further out, undoing the damping magnifies the rounding errors
    cumulative = np.maximum.accumulate(np.cumsum(total_masses[:reliable]))
    if not cumulative[-1] > LEVEL:
        raise MethodError(
            f"the grid ends at {top:,.0f}, which is too short for the {LEVEL:.1%} quantile. Raise grid_end, "
            "or remove it"
        )
    return amounts[:reliable], cumulative


def _grid_end(frequency: Frequency, severity: Severity, layer: Layer) -> float:
    """Three times a bad year, which has many claims and one as large as comes once in a thousand years."""
    sizes = np.geomspace(1e-6, 1e30, 4000)
    is_likely_enough = severity.survival(sizes) > 1e-3 / max(1.0, frequency.mean)
    large_gross_claim = sizes[is_likely_enough].max(initial=1e-6)
    large_claim = float(layer.net(floats([large_gross_claim]))[0])
    many_claims = frequency.mean + 5 * np.sqrt(frequency.variance) + 3
    usual_claim = _limited_mean(severity, layer, max(large_claim, 1e-6))
    return 3 * float(many_claims * usual_claim + large_claim) or 1.0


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

    def fill(random: np.random.Generator, chunk: Matrix) -> None:
        gross, net = chunk
        counts = frequency.draw(random, len(gross))
        claims = severity.draw(random, int(counts.sum()))
        if not claims.size:
            return
        has_claims = counts > 0
        first_claim_of_year = (np.cumsum(counts) - counts)[has_claims]
        gross[has_claims] = np.add.reduceat(claims, first_claim_of_year)
        if isfinite(layer.retention):
            net[has_claims] = np.add.reduceat(layer.net(claims), first_claim_of_year)
        else:
            net[:] = gross

    totals = np.zeros((2, years))
    years_at_once = max(1, int(CLAIMS_AT_ONCE / max(1.0, frequency.mean)))
    fill_in_chunks(totals, years_at_once, fill, seed, cores)
    return totals


def quantile_with_error(totals: Vector, level: float = LEVEL) -> tuple[float, float]:
    """A quantile of simulated totals, and its standard error from the order statistics around it."""
    error_of_level = np.sqrt(level * (1 - level) / len(totals))
    levels = np.clip([level - 2 * error_of_level, level, level + 2 * error_of_level], 0.0, 1.0)
    low, middle, high = np.quantile(totals, levels)
    return float(middle), float(high - low) / 4


def capital_after_premium_test(risk_measure: float, expected: float, technical_premium: float | None = None) -> float:
    """The measure less the mean, and less what the premium holds beyond that mean (Kočović and Koprivica).

    >>> capital_after_premium_test(1_799_587_974, 477_768_652, 535_410_635)
    1264177339
    """
    return risk_measure - (expected if technical_premium is None else technical_premium)
