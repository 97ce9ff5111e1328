"""The costs of handling claims, and of managing the assets that cover them."""

import numpy as np

from .arrays import Matrix, Vector, years_begun


def paid_to_paid_ratio(expenses_paid: Vector, claims_paid: Vector) -> float:
    return float(expenses_paid.sum() / claims_paid.sum())


def mean_handling_ratio(expenses_paid: Vector, claims_paid: Vector) -> float:
    """The guidelines' R: the mean of the yearly ratios."""
    return float(np.mean(expenses_paid / claims_paid))


def handling_provision(handling_ratio: float, ibnr: Vector, case_reserve: Vector, case_share: float = 0.5) -> Vector:
    """R x (IBNR + a x case reserves), since a reported claim is partly handled (Guidelines, Technical Annex II)."""
    return handling_ratio * (ibnr + case_share * case_reserve)


def years_held(time: Vector) -> Matrix:
    """A row per payment and a column per future year: for how much of that year its assets are still held."""
    return np.clip(time[:, None] - np.arange(years_begun(time).max(initial=0)), 0.0, 1.0)
