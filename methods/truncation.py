"""Triangles whose old origins lack their early payments, as after a change of claims system."""

import numpy as np

from ..errors import MethodError
from .arrays import Index, Matrix, ratio, sum_by
from .chain_ladder import development_factors, factors_to_ultimate, latest_development, latest_diagonal

MOST_ROUNDS = 20_000
_NEXT_TO_NOTHING = 0.02  # of the mean diagonal's payments


def with_early_payments(triangle: Matrix, paid_from: Index) -> Matrix:
    """The triangle with an estimate of each origin's payments before development period `paid_from`.

    The estimate is the one that agrees with the chain ladder which it leads to: an origin's missing
    payments stand to its known ones as the pattern's shares do. So the known payments are fitted by
    row and by column, as the chain ladder fits a whole triangle. The estimate is found by iteration.
    """
    truncated = np.flatnonzero(paid_from > 0)
    if not len(truncated):
        return triangle
    last_missing_column = paid_from[truncated] - 1
    latest_column = latest_development(triangle)[truncated]
    known = latest_diagonal(triangle)[truncated]
    paid_on_whole_origins = latest_diagonal(triangle)[paid_from == 0]

    first_guess = np.abs(np.append(paid_on_whole_origins, known)).max()
    missing = np.full(len(truncated), first_guess)
    for _ in range(MOST_ROUNDS):
        restored = triangle.copy()
        restored[truncated, last_missing_column] = 0.0
        restored[truncated] += missing[:, None]

        factors = np.nan_to_num(development_factors(restored), nan=1.0)
        paid_by = ratio(1.0, factors_to_ultimate(factors))
        missing_share = paid_by[last_missing_column]
        known_share = paid_by[latest_column] - missing_share
        estimate = np.maximum(0.0, ratio(known * missing_share, known_share))
        # An origin with nothing paid since is finished, and what it paid before doesn't matter.
        estimate = np.where(known == 0, missing, estimate)
        if np.allclose(estimate, missing, rtol=1e-10, atol=0.0):
            return restored
        missing = estimate
    raise MethodError("the payments that are known don't determine the early ones")


def with_early_payments_in_part_period(triangle: Matrix, paid_from: Index, age: Index) -> Matrix:
    """As `with_early_payments`, for a triangle whose latest diagonal covers only a part of a period.

    The estimate rests on the whole periods alone, and is then added to the latest diagonal too.
    """
    is_whole_period = np.arange(triangle.shape[1]) < age[:, None]
    whole_periods = np.where(is_whole_period, triangle, np.nan)[:-1, :-1]
    # An origin whose known payments all lie on the latest diagonal gets no estimate.
    whole_periods_from = np.where(paid_from < age, paid_from, 0)[:-1]
    restored = with_early_payments(whole_periods, whole_periods_from)
    early_payments = np.nan_to_num(np.fmax.reduce(restored - whole_periods, axis=1))

    completed = triangle.copy()
    completed[:-1] += early_payments[:, None]
    completed[:-1, :-1] = np.where(np.isnan(restored), completed[:-1, :-1], restored)
    return completed


def missing_start(triangle: Matrix) -> int:
    """How many of the first calendar periods seem to be missing from a whole, square triangle.

    Those periods hold next to nothing, though ten times as much is expected of them. What is expected is the later
    origins' payments at the same development, scaled to what the early origins paid afterwards.
    """
    origins, width = triangle.shape
    payments = np.abs(np.diff(triangle, prepend=0.0))
    calendar = np.add.outer(np.arange(origins), np.arange(width))
    known = ~np.isnan(triangle)
    diagonals = sum_by(calendar[known], payments[known], origins)
    empty_periods = int(np.argmax(diagonals > _NEXT_TO_NOTHING * diagonals.mean()))
    if not empty_periods:
        return 0

    # The mean payment in each development period, on the origins that began after the empty periods.
    usual = ratio(np.nansum(payments[empty_periods:], axis=0), known[empty_periods:].sum(axis=0), where_nil=np.nan)

    of_early_origins = payments[:empty_periods]
    in_empty_periods = calendar[:empty_periods] < empty_periods
    comparable = known[:empty_periods] & ~np.isnan(usual) & ~in_empty_periods
    scale = ratio(of_early_origins[comparable].sum(), np.nansum(np.where(comparable, usual, 0.0)))

    expected = scale * np.nansum(np.where(in_empty_periods, usual, 0.0))
    actual = of_early_origins[in_empty_periods].sum()
    paid_afterwards = np.nansum(of_early_origins[~in_empty_periods])
    if expected > 10 * actual and expected > 0.1 * paid_afterwards:
        return empty_periods
    return 0
