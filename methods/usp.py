"""Undertaking-specific parameters (Annex XVII)."""

from typing import Any

import numpy as np

from ..errors import MethodError
from .arrays import Vector

FEWEST_YEARS = 5


def lognormal_sigma(volumes: Vector, losses: Vector) -> float:
    """The premium method and reserve method 1, before the factor for a small sample."""
    from scipy.optimize import minimize

    if len(volumes) < FEWEST_YEARS or not ((volumes > 0) & (losses > 0)).all():
        raise MethodError(f"it needs {FEWEST_YEARS} years in a row, each with a positive volume and loss")
    logs = np.log(losses / volumes)
    if np.ptp(logs) < 1e-9:
        return 0.0

    def fitted(values: Vector) -> tuple[float, float]:
        delta, gamma = values
        precision = 1 / np.log1p(((1 - delta) * volumes.mean() / volumes + delta) * np.exp(2 * gamma))
        level = (len(logs) / 2 + precision @ logs) / precision.sum()
        return float(precision @ (logs + 0.5 / precision - level) ** 2 - np.log(precision).sum()), float(
            np.exp(gamma + level)
        )

    def loss(values: Vector) -> float:
        return fitted(values)[0]

    # The optimum often lies on an edge, and there may be one on each.
    starts = (np.array([delta, np.log(logs.std())]) for delta in (0.0, 0.5, 1.0))
    options: dict[str, Any] = {"bounds": [(0, 1), (-25, 5)], "tol": 1e-14, "jac": "3-point"}
    tried = [minimize(loss, start, **options) for start in starts]
    return fitted(min(tried, key=lambda it: it.fun).x)[1]


def small_sample_factor(years: int) -> float:
    return float(np.sqrt((years + 1) / (years - 1)))
