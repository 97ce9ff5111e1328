"""How far a triangle can be trusted: signs of faulty data, the fit of a method, and the noise in paid claims."""

import numpy as np

from .arrays import Index, Matrix, Vector, ratio, sum_by
from .chain_ladder import development_factors

_FEWEST_CELLS = 3  # on a diagonal that is judged
_FEWEST_DIAGONALS = 3
_UNUSUAL_FACTOR = 1.8
_UNUSUAL_DEVIATIONS = 4
_DEVIATION_PER_MEDIAN_DISTANCE = 1.4826  # a normal distribution's standard deviation over its median absolute one
_WITHOUT_INCURRED_NOISE = 1e9  # stands for an infinite noise ratio


def unusual_diagonals(triangle: Matrix, age: Index) -> tuple[Index, Vector]:
    """The diagonals far out of line, counted back from the latest, and their actual over expected payments.

    A diagonal's payments are compared with what the chain ladder expects from the diagonal before. It is out
    of line if that ratio differs from the others' by a factor of 1.8, and by four robust deviations.
    """
    actual = np.diff(triangle, axis=1)
    expected = triangle[:, :-1] * (development_factors(triangle) - 1)
    known = ~np.isnan(actual) & ~np.isnan(expected)

    periods_back = (age[:, None] - np.arange(1, triangle.shape[1]))[known]
    diagonals = int(age.max()) + 1
    actual_by_diagonal = sum_by(periods_back, actual[known], diagonals)
    expected_by_diagonal = sum_by(periods_back, expected[known], diagonals)
    cells_by_diagonal = np.bincount(periods_back, minlength=diagonals)
    judged = np.flatnonzero((cells_by_diagonal >= _FEWEST_CELLS) & (expected_by_diagonal > 0))
    if len(judged) < _FEWEST_DIAGONALS:
        return np.zeros(0, dtype=np.int64), np.zeros(0)

    actual_over_expected = ratio(actual_by_diagonal, expected_by_diagonal)[judged]
    logarithms = np.log(np.maximum(actual_over_expected, 0.01))
    distance = np.abs(logarithms - np.median(logarithms))
    usual_distance = _UNUSUAL_DEVIATIONS * _DEVIATION_PER_MEDIAN_DISTANCE * np.median(distance)
    unusual = (distance > np.log(_UNUSUAL_FACTOR)) & (distance > usual_distance)
    return judged[unusual], actual_over_expected[unusual]


def r_squared(observed: Matrix, fitted: Matrix) -> float | None:
    """R² = 1 - mean squared residual / variance of the observations, over the cells that both matrices have.

    None if there are fewer than three such cells, or their observations don't vary.
    """
    in_both = ~np.isnan(observed + fitted)
    if in_both.sum() < 3:
        return None
    variance = observed[in_both].var()
    if not variance:
        return None
    residuals = (observed - fitted)[in_both]
    return float(1 - np.mean(residuals**2) / variance)


def noise_ratio(
    paid_error: float, incurred_error: float, paid_ultimates: Vector, incurred_ultimates: Vector
) -> float | None:
    """The noise ratio: how many times as uncertain the paid chain ladder is as the incurred one.

        noise ratio = sqrt(paid error^2 + shortfall^2) / incurred error

    The errors are Mack's process errors, summed over the origins. The ultimates are the two chain ladders', oldest
    first. Where the oldest origin still has case reserves, the paid pattern falls short by the same share on every
    origin, and that shortfall counts as noise. None if neither triangle has any noise.
    """
    share_short = max(0.0, float(ratio(incurred_ultimates[0], paid_ultimates[0])) - 1)
    shortfall = share_short * float(paid_ultimates.sum())
    paid_noise = np.hypot(paid_error, shortfall)
    if paid_noise + incurred_error > 0:
        return float(ratio(paid_noise, incurred_error, where_nil=_WITHOUT_INCURRED_NOISE))
    return None
