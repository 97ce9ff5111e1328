"""The costs of handling claims, and of managing the assets that cover them (Art. 31(1)).

"The Guidelines" are EIOPA's Guidelines on the valuation of technical provisions.
"""

import numpy as np

from .arrays import Matrix, Vector, years_begun


def paid_to_paid_ratio(expenses_paid: Vector, claims_paid: Vector) -> float:
    """The handling expenses of all the years, over the claims paid in those years."""
    return float(expenses_paid.sum() / claims_paid.sum())


def mean_handling_ratio(expenses_paid: Vector, claims_paid: Vector) -> float:
    """R, as the simple mean of the yearly ratios of expenses to claims paid.

    Technical Annex II of the Guidelines allows a simple or a weighted average. The simple mean is this tool's choice.
    `paid_to_paid_ratio` is the average weighted by the claims paid.
    """
    return float(np.mean(expenses_paid / claims_paid))


def handling_provision(handling_ratio: float, ibnr: Vector, case_reserve: Vector, case_share: float = 0.5) -> Vector:
    """The provision for claims settlement expenses, R x (IBNR + a x case reserves) (Guidelines, Technical Annex II).

    Only the share a of the case reserves counts, since a reported claim is partly handled already. `case_share`
    is a, for which the annex gives no figure. The step always passes `case_share`, so no valuation uses this default.
    """
    return handling_ratio * (ibnr + case_share * case_reserve)


def years_held(time: Vector) -> Matrix:
    """The share of each future year for which the assets behind a payment are still held.

    The result has a row per payment and a column per future year.
    """
    year_starts = np.arange(years_begun(time).max(initial=0))
    return np.clip(time[:, None] - year_starts, 0.0, 1.0)
