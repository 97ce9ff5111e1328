"""The roll-forward: an earlier valuation's reserves, carried to a later date without a new projection.

`new_claims` are the claims that are expected on the premium earned since the earlier date.
"""

import numpy as np

from . import part_year
from .arrays import Index, Mask, Vector, ratio


def after_actual_payments(earlier_ultimates: Vector, new_claims: Vector, paid_to_date: Vector) -> Vector:
    """Reserve = the earlier ultimate + new claims - all that is paid by now."""
    return earlier_ultimates + new_claims - paid_to_date


def after_expected_payments(
    earlier_reserves: Vector, new_claims: Vector, unpaid_then: Vector, unpaid_now: Vector
) -> Vector:
    """Reserve = the earlier reserve x the share unpaid now / the share unpaid then + new claims x the share unpaid now.

    A reserve that the pattern had no share left for stays as it is. An unknown earlier reserve counts as nil.
    """
    share_kept = np.clip(ratio(unpaid_now, unpaid_then, where_nil=1.0), 0, None)
    return np.nan_to_num(earlier_reserves) * share_kept + new_claims * unpaid_now


def released_from_reserve(leaving: Vector, reserves: Vector, staying: Vector, has_ibnr: Mask) -> Vector:
    """How much a reserve gives up when claims leave it with the case reserves `leaving`.

    It gives up that amount, as if it were paid. A reserve that is too small, or that has no IBNR, may not have held it
    all, and gives up only what it has above the case reserves that are `staying`. A negative amount comes in whole.
    """
    above_staying = np.maximum(0.0, reserves - staying)
    held_all = has_ibnr & (leaving <= reserves)
    return np.where(held_all, leaving, np.minimum(leaving, above_staying))


def expected_moves(past_moves: Vector, past_amounts: Vector, amounts: Vector) -> Vector:
    """What is expected to move on an origin's amount: that amount x the share that moved before at the same age."""
    return amounts * ratio(past_moves, past_amounts)


def unpaid_share(shares: Vector, age: Index, elapsed: float = 1.0, cover: int = 0) -> Vector:
    """The share of its ultimate that an origin has yet to pay, if it pays `shares` in each development period.

    The origin is in development period `age`, of which the share `elapsed` has passed. For `cover`, see `part_year`.
    """
    paid_by = np.append(np.cumsum(shares)[:-1], np.ones(age.max() + 2))
    if elapsed != 1:
        paid_by = part_year.interpolated(paid_by, elapsed, cover)
    return np.round(1 - paid_by[age], 12)  # so that a rounding error isn't taken for a share that is left
