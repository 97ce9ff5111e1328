"""How much of an origin a treaty's period covers, where no single claim says."""

from datetime import date

import numpy as np

from ...methods.arrays import Index, Matrix, Vector, floats, ratio
from ...methods.periods import Periods, month_end
from ...params.reinsurance import Treaty

POLICY_MONTHS = 12


def months_covered(treaty: Treaty, months: Index) -> Vector:
    """The share of each month's days that lie within the treaty's period."""
    distinct, place = np.unique(months, return_inverse=True)
    last, before = (floats([month_end(int(it) - back).toordinal() for it in distinct]) for back in (0, 1))
    within = np.minimum(last, treaty.last_day.toordinal()) - np.maximum(before, treaty.first_day.toordinal() - 1)
    return floats(np.clip(within / (last - before), 0.0, 1.0)[place])


def origins_covered(treaty: Treaty, origins: Index, periods: Periods, day: date, basis: str) -> Vector:
    """As if accidents, and the inceptions of yearly policies, were spread evenly."""
    if not treaty.is_dated:
        return np.ones(len(origins))
    months = (origins * periods.months - periods.shift)[:, None] + np.arange(periods.months)
    passed = months <= day.year * 12 + day.month - 1
    # The other date lies up to a year before an accident, or after an inception.
    direction = (treaty.attaches == "loss_date") - (basis == "accident")
    gaps = direction * np.arange(POLICY_MONTHS + 1)
    weights = np.append(0.5, np.append(np.ones(POLICY_MONTHS - 1), 0.5)) / POLICY_MONTHS
    shifted = months[:, :, None] + gaps
    covered = months_covered(treaty, shifted.ravel()).reshape(shifted.shape) @ weights
    return floats(np.round((covered * passed).sum(axis=1) / np.maximum(passed.sum(axis=1), 1), 12))


def cuts_through(treaty: Treaty, other: Treaty) -> bool:
    """Whether a treaty's period may hold some of another's claims, and not all."""
    if not treaty.is_dated or treaty.attaches != other.attaches:
        return treaty.is_dated
    meets = treaty.first_day <= other.last_day and other.first_day <= treaty.last_day
    return meets and not (treaty.runs_on(other.first_day) and treaty.runs_on(other.last_day))


def overlap(
    earlier: Treaty, treaty: Treaty, covered: Matrix, origins: Index, periods: Periods, day: date, basis: str
) -> Matrix:
    """Of what an earlier treaty takes, the part on claims that this one covers too.

    `covered` is this one's share of the gross claims, with a row per origin.
    """
    if not cuts_through(treaty, earlier):
        return np.full_like(covered, treaty.runs_on(earlier.first_day))
    if not earlier.is_dated or earlier.attaches != treaty.attaches:
        return covered
    days = {"start": max(earlier.first_day, treaty.first_day), "end": min(earlier.last_day, treaty.last_day)}
    theirs, ours, both = (
        origins_covered(it, origins, periods, day, basis)[:, None]
        for it in (earlier, treaty, treaty.model_copy(update=days))
    )
    shared = np.clip(ratio(np.where(both == ours, covered, both), theirs), 0.0, 1.0)
    return np.where(theirs == 0, covered, np.where(both == theirs, 1.0, shared))


def origin_shares(treaty: Treaty, origins: Index, periods: Periods) -> Vector:
    """What a proportional treaty takes of the claims that it covers."""
    return floats([treaty.share_of(int(origin) // periods.per_year) for origin in origins])
