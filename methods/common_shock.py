"""The default of a few counterparties under a common shock.

This is the model of Cipra and Hendrych, Some Forms of Risk Regulation in Solvency II, section 5. One shock S between 0
and 1 strikes all counterparties, with P(S <= s) = s^beta. Given the shock, the counterparties default independently,
each with the probability b + (1 - b) x S^(gamma / b), where b is that counterparty's baseline probability.
"""

from dataclasses import dataclass
from statistics import NormalDist

import numpy as np

from .arrays import Matrix, Vector, floats, ratio

MOST_OUTCOMES = 2**14  # beyond this many total losses, the losses are put on a grid of as many steps


@dataclass(frozen=True)
class CommonShock:
    """The total loss from defaults within a year. A vector has an entry for each counterparty."""

    losses: Vector  # given default
    probabilities: Vector  # of default, on average over all shocks
    beta: float = 0.05  # the smaller it is, the rarer a large shock
    gamma: float = 0.1  # the smaller it is, the more a shock raises the probabilities of default

    @property
    def baseline(self) -> Vector:
        """The probability of default without a shock, b = gamma x p / (beta x (1 - p) + gamma), which averages to p."""
        return self.gamma * self.probabilities / (self.beta * (1 - self.probabilities) + self.gamma)

    @property
    def mean(self) -> float:
        return float(self.losses @ self.probabilities)

    @property
    def deviation(self) -> float:
        """The standard deviation of the total loss. The covariance of the defaults of two counterparties i and j is

        beta x (1 - b_i) x (1 - b_j) / (beta + gamma / b_i + gamma / b_j) - (p_i - b_i) x (p_j - b_j).
        """
        baseline = self.baseline
        mean_rise = self.probabilities - baseline

        # The fraction is multiplied through by b_i x b_j, since a baseline may be nil.
        product = np.outer(baseline, baseline)
        fraction = ratio(product, self.beta * product + self.gamma * np.add.outer(baseline, baseline))
        mean_product_of_rises = self.beta * np.outer(1 - baseline, 1 - baseline) * fraction

        covariance = mean_product_of_rises - np.outer(mean_rise, mean_rise)
        np.fill_diagonal(covariance, self.probabilities * (1 - self.probabilities))
        return float(np.sqrt(self.losses @ covariance @ self.losses))

    def normal_quantile(self, level: float) -> float:
        """The quantile of a normal distribution that has the total loss's mean and standard deviation."""
        return self.mean + NormalDist().inv_cdf(level) * self.deviation

    def distribution(self) -> tuple[Vector, Vector]:
        """Each possible total loss, and its probability.

        Given the shock the defaults are independent, so the counterparties are added one at a time, for many shocks at
        once. The shocks are then integrated out.
        """
        # x = -beta x ln(S) is exponential. Its small values, the large shocks, matter most, so it is integrated on a
        # logarithmic scale, where dx = x d(ln x).
        log_step = 0.2
        x = np.exp(np.arange(-32, 4, log_step))
        weight_of_shock = log_step * x * np.exp(-x)

        totals = floats([0.0])
        chances = weight_of_shock[np.newaxis]  # a row for each total, and a column for each shock
        grid_step = self.losses.sum() / MOST_OUTCOMES
        for loss, baseline in zip(self.losses.tolist(), self.baseline.tolist(), strict=True):
            if not baseline * loss > 0:
                continue
            default_given_shock = baseline + (1 - baseline) * np.exp(-x * self.gamma / (self.beta * baseline))
            totals = np.append(totals, totals + loss)
            chances = np.vstack([chances * (1 - default_given_shock), chances * default_given_shock])
            if len(totals) > MOST_OUTCOMES:
                totals, chances = _on_grid(totals, chances, grid_step)
            totals, chances = _merge_equal_totals(totals, chances)
        return totals, floats(chances.sum(axis=1))


def _on_grid(totals: Vector, chances: Matrix, grid_step: float) -> tuple[Vector, Matrix]:
    """Shares each total's chances between its two neighbours on the grid, which keeps the mean."""
    point_below, fraction_beyond = np.divmod(totals / grid_step, 1)
    share_above = fraction_beyond[:, np.newaxis]
    neighbours = np.append(point_below, point_below + 1) * grid_step
    return neighbours, np.vstack([chances * (1 - share_above), chances * share_above])


def _merge_equal_totals(totals: Vector, chances: Matrix) -> tuple[Vector, Matrix]:
    """The distinct totals in rising order, each with the sum of its chances."""
    distinct_totals, place = np.unique(totals, return_inverse=True)
    merged = np.zeros((len(distinct_totals), chances.shape[1]))
    np.add.at(merged, place, chances)
    return distinct_totals, merged


def risk_measures(amounts: Vector, probabilities: Vector, level: float) -> tuple[float, float]:
    """The quantile and the expected shortfall of a discrete distribution whose amounts are in rising order.

    The expected shortfall is the quantile + E[max(0, amount - quantile)] / (1 - level).
    """
    first_to_reach_level = int(np.searchsorted(np.cumsum(probabilities), level))
    quantile = float(amounts[min(first_to_reach_level, len(amounts) - 1)])
    mean_excess = float(probabilities @ np.maximum(0.0, amounts - quantile))
    return quantile, quantile + mean_excess / (1 - level)
