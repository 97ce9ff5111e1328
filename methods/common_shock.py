"""The default of a few counterparties under a common shock (Cipra and Hendrych, section 5)."""

from dataclasses import dataclass

import numpy as np

from .arrays import Vector, floats, ratio

MOST_OUTCOMES = 2**14  # beyond this many, losses are put on a grid of as many steps


@dataclass(frozen=True)
class CommonShock:
    losses: Vector  # given default
    probabilities: Vector
    beta: float = 0.05
    gamma: float = 0.1

    @property
    def baseline(self) -> Vector:
        return self.gamma * self.probabilities / (self.beta * (1 - self.probabilities) + self.gamma)

    @property
    def mean(self) -> float:
        return float(self.losses @ self.probabilities)

    @property
    def deviation(self) -> float:
        p, rise = self.baseline, self.probabilities - self.baseline
        both = np.outer(p, p)
        covariance = self.beta * np.outer(1 - p, 1 - p) * ratio(
            both, self.beta * both + self.gamma * np.add.outer(p, p)
        ) - np.outer(rise, rise)
        np.fill_diagonal(covariance, self.probabilities * (1 - self.probabilities))
        return float(np.sqrt(self.losses @ covariance @ self.losses))

    def distribution(self) -> tuple[Vector, Vector]:
        """Each total loss and its probability. Given the shock, the defaults are independent."""
        # -beta x ln(shock) is exponential, and the small values of it that matter are met on a logarithmic scale.
        step = 0.2
        size = np.exp(np.arange(-32, 4, step))
        amounts, chances, unit = floats([0.0]), (step * size * np.exp(-size))[None], self.losses.sum() / MOST_OUTCOMES
        for loss, p in zip(self.losses.tolist(), self.baseline.tolist(), strict=True):
            if p * loss > 0:
                default = p + (1 - p) * np.exp(-size * self.gamma / (self.beta * p))
                both = np.append(amounts, amounts + loss)
                before = np.vstack([chances * (1 - default), chances * default])
                if len(both) > MOST_OUTCOMES:  # each is shared between its neighbours on the grid, which keeps the mean
                    below, beyond = np.divmod(both / unit, 1)
                    both = np.append(below, below + 1) * unit
                    before = np.vstack([before * (1 - beyond[:, None]), before * beyond[:, None]])
                amounts, place = np.unique(both, return_inverse=True)
                chances = np.zeros((len(amounts), len(size)))
                np.add.at(chances, place, before)
        return amounts, floats(chances.sum(axis=1))


def risk_measures(amounts: Vector, probabilities: Vector, level: float) -> tuple[float, float]:
    """The quantile and the expected shortfall of a discrete distribution."""
    quantile = float(amounts[min(len(amounts) - 1, int(np.searchsorted(np.cumsum(probabilities), level)))])
    return quantile, quantile + float(probabilities @ np.maximum(0.0, amounts - quantile)) / (1 - level)
