"""Claims that are not yet reported, without a triangle. Figures by year run from the oldest to the newest."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MethodError
from .arrays import Vector, floats, ratio

LEAST_COEFFICIENT = 0.1


def serbian_coefficient(reported_late: Vector, volume: Vector) -> float:
    """The National Bank of Serbia's a: the mean share of late-reported claims in the last three years, at least 0.1.

    A year's volume is its payments and its closing case reserves. `reported_late` is the part of that on claims
    which were first reported in the year and happened before it.
    """
    if len(volume) < 2:
        return LEAST_COEFFICIENT
    return max(LEAST_COEFFICIENT, float(ratio(reported_late, volume)[-3:].mean()))


def late_claim_count(
    reported: ArrayLike, late_so_far: ArrayLike, known_after_one: float, known_after_two: float
) -> float:
    """The number of claims still to be reported (Cipra and Hendrych, formula 29).

    `reported` counts the claims reported in each of the last four years. `late_so_far` counts, for the first three
    of those year ends, the claims reported since then that had happened by then.
    """
    yearly = floats(reported)
    if min(known_after_one, known_after_two, yearly[:3].sum()) <= 0:
        raise MethodError("no late claim was reported in the year that the others are grossed up by")
    grossed_up = floats(late_so_far) / [1.0, known_after_two, known_after_one]
    return float(yearly[3] * grossed_up.sum() / yearly[:3].sum())


def cost_of_reported_claims(
    paid: float,
    case_reserve: float,
    adequacy: float = 1.0,
    delay: ArrayLike = (1.0,),
    inflation: float = 0.0,
    discount_rate: float = 0.0,
) -> float:
    """A year's reported claims, if case reserves are `adequacy` of the truth and `delay` is paid in each year."""
    shares = floats(delay)
    growth = ((1 + inflation) / (1 + discount_rate)) ** np.arange(1, len(shares) + 1)
    return (paid + case_reserve / adequacy) * float(shares @ growth)
