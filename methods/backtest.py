"""Scoring a forecast of payments against the payments that were then made (Art. 264(1))."""

from dataclasses import dataclass

import numpy as np

from .arrays import Vector


@dataclass(frozen=True)
class ForecastScore:
    """The shares are of the payments made, without their signs. They are None if nothing was paid."""

    miss: float  # the sum of the yearly misses without their signs
    error: float | None  # that sum as a share
    bias: float | None  # the sum of the yearly misses as a share, which is positive for a forecast that was too high
    is_steady: bool  # whether the forecast missed materially, and on the same side in every year


def score_forecast(forecast: Vector, actual: Vector, missed_within: Vector, material_bias: float) -> ForecastScore:
    """Compares a forecast with experience, year by year (Art. 264(1)).

        error = sum of |forecast - actual| / sum of |actual|
        bias = sum of (forecast - actual) / sum of |actual|

    Cutting years off a triangle takes the last factors with them, which is no fault of the method. So a bias is steady
    only if it also shows in `missed_within`: the misses in those developments that the cut triangle still has.
    """
    misses = forecast - actual
    miss = float(np.abs(misses).sum())
    paid = float(np.abs(actual).sum())
    if not paid:
        return ForecastScore(miss=miss, error=None, bias=None, is_steady=False)
    bias = float(misses.sum()) / paid
    is_one_sided = len(misses) > 1 and ((misses > 0).all() or (misses < 0).all())
    shows_within = np.sign(bias) * missed_within.sum() > material_bias * paid
    is_steady = bool(is_one_sided and abs(bias) > material_bias and shows_within)
    return ForecastScore(miss=miss, error=miss / paid, bias=bias, is_steady=is_steady)
