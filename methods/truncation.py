"""Triangles whose old origins lack their early payments, as after a change of claims system."""

import numpy as np

from ..errors import MethodError
from .arrays import Index, Matrix, ratio, sum_by
from .chain_ladder import development_factors, factors_to_ultimate, latest_development, latest_diagonal

MOST_ROUNDS = 20_000


def with_early_payments(triangle: Matrix, paid_from: Index) -> Matrix:
    """The triangle with an estimate of each origin's payments before development period `paid_from`.

    The estimate is the one that agrees with the chain ladder which it leads to: an origin's missing
    payments stand to its known ones as the pattern's shares do. So the known payments are fitted by
    row and by column, as the chain ladder fits a whole triangle.
    """
    cut = np.flatnonzero(paid_from > 0)
    if not len(cut):
        return triangle
    before = paid_from[cut] - 1
    latest = latest_development(triangle)[cut]
    known = latest_diagonal(triangle)[cut]
    whole = latest_diagonal(triangle)[paid_from == 0]
    missing = np.full(len(cut), np.abs(np.append(whole, known)).max())
    for _ in range(MOST_ROUNDS):
        restored = triangle.copy()
        restored[cut, before] = 0.0
        restored[cut] += missing[:, None]
        paid_by = ratio(1.0, factors_to_ultimate(np.nan_to_num(development_factors(restored), nan=1.0)))
        estimate = np.maximum(0.0, ratio(known * paid_by[before], paid_by[latest] - paid_by[before]))
        # An origin with nothing paid since is finished, and what it paid before doesn't matter.
        estimate = np.where(known == 0, missing, estimate)
        if np.allclose(estimate, missing, rtol=1e-10, atol=0.0):
            return restored
        missing = estimate
    raise MethodError("the payments that are known don't determine the early ones")


def missing_start(triangle: Matrix) -> int:
    """How many of the first calendar periods seem to be missing from a whole, square triangle.

    They hold next to nothing, where the later origins' payments at the same development, scaled to what the
    early origins paid afterwards, lead one to expect ten times as much.
    """
    payments = np.abs(np.diff(triangle, prepend=0.0))
    calendar, known = np.add.outer(*map(np.arange, triangle.shape)), ~np.isnan(triangle)
    diagonals = sum_by(calendar[known], payments[known], len(triangle))
    empty = int(np.argmax(diagonals > 0.02 * diagonals.mean()))
    if not empty:
        return 0
    usual = ratio(np.nansum(payments[empty:], axis=0), known[empty:].sum(axis=0), where_nil=np.nan)
    before, comparable = calendar[:empty] < empty, known[:empty] & ~np.isnan(usual)
    afterwards = np.nansum(payments[:empty][~before])
    scale = ratio(payments[:empty][comparable & ~before].sum(), np.nansum(usual * (comparable & ~before)))
    expected = scale * np.nansum(usual * before)
    return empty if expected > 10 * payments[:empty][before].sum() and expected > 0.1 * afterwards else 0
