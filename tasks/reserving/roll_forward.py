"""An earlier version's ultimates, carried to the valuation date."""

import numpy as np

from ...errors import MethodError
from ...methods import part_year
from ...methods.arrays import Index, Vector, ratio
from .experience import Experience, Opening
from .projection import Projection


def rolled_ultimates(basis: Projection) -> tuple[Opening, Vector, Vector]:
    """The earlier version, its ultimates, and the claims expected on the premium earned since."""
    known = basis.experience
    if (opening := known.opening) is None:
        raise MethodError("it needs a from_version that has this segment")
    then = known.periods.containing(opening.date)
    origin, was_whole = known.now - known.age, known.periods.elapsed(opening.date) == 1
    is_new = origin > then
    grew = is_new | ((origin == then) & (not was_whole))
    since = np.where(grew, known.premium - np.where(is_new, 0.0, opening.premium), 0.0)
    if (grew & ~is_new & np.isnan(opening.premium)).any():
        raise MethodError(
            "the earlier version has no earned premium for its newest origin. Give it one, or name a year end"
        )
    # An older origin that the earlier version didn't have gets no reserve.
    before = np.where(is_new, 0.0, np.where(np.isnan(opening.ultimate), known.paid_to_date, opening.ultimate))
    return opening, before, np.where(grew, since * basis.prior_loss_ratios, 0.0)


def has_stale_premium(known: Experience) -> bool:
    """Whether the origin that was still running at the earlier date has earned nothing since."""
    if (opening := known.opening) is None or known.periods.elapsed(opening.date) == 1:
        return False
    was_running = known.now - known.age == known.periods.containing(opening.date)
    return bool((was_running & (opening.premium > 0) & (known.premium <= opening.premium)).any())


def roll_forward(basis: Projection, measure: str) -> Vector:
    """Deducts what has been paid since or, for an early close, what the earlier pattern expects to be."""
    known, (opening, before, new) = basis.experience, rolled_ultimates(basis)
    if getattr(basis.keys, "payments_since", "actual") == "actual":
        return before + new - known.paid_to_date
    age_then = known.age - (known.now - known.periods.containing(opening.date))
    unpaid_then = _unpaid(opening.shares, np.maximum(age_then, 0), known.periods.elapsed(opening.date), known.cover)
    unpaid_now = _unpaid(opening.shares, known.age, known.elapsed, known.cover)
    # A reserve that the pattern has no share left for stays as it is.
    return (
        np.nan_to_num(opening.reserve) * np.clip(ratio(unpaid_now, unpaid_then, where_nil=1.0), 0, None)
        + new * unpaid_now
    )


def _unpaid(shares: Vector, age: Index, elapsed: float, cover: int) -> Vector:
    paid_by = np.append(np.cumsum(shares)[:-1], np.ones(age.max() + 2))
    return np.round(1 - (paid_by if elapsed == 1 else part_year.interpolated(paid_by, elapsed, cover))[age], 12)
