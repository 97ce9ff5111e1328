"""How much of a month or an origin a treaty's period covers, where no single claim says."""

from dataclasses import dataclass
from datetime import date

import numpy as np

from ...methods.arrays import Index, Matrix, Vector, floats
from ...methods.periods import Periods
from ...methods.reinsurance import Attachment, share_covered_twice, share_of_months_covered, share_of_origins_covered
from ...params.reinsurance import Treaty


@dataclass(frozen=True)
class OriginPeriods:
    """Some origins of a segment, with what places them in time."""

    numbers: Index  # as `periods` counts them
    periods: Periods
    valuation_date: date
    basis: str  # "accident" or "underwriting"


def months_covered(treaty: Treaty, months: Index) -> Vector:
    """The share of each month's days that lie within the treaty's period."""
    return share_of_months_covered(months, treaty.first_day, treaty.last_day)


def origins_covered(treaty: Treaty, origins: OriginPeriods) -> Vector:
    """The share of each origin's claims that lie within the treaty's period, if claims come evenly."""
    if not treaty.is_dated:
        return np.ones(len(origins.numbers))
    attachment: Attachment = "same_date"
    if treaty.attaches == "inception" and origins.basis == "accident":
        attachment = "up_to_a_year_before"
    elif treaty.attaches == "loss_date" and origins.basis == "underwriting":
        attachment = "up_to_a_year_after"
    return share_of_origins_covered(
        origins.numbers, origins.periods, origins.valuation_date, treaty.first_day, treaty.last_day, attachment
    )


def cuts_through(treaty: Treaty, other: Treaty) -> bool:
    """Whether a treaty's period may hold some of the other treaty's claims, but not all of them."""
    if not treaty.is_dated:
        return False
    if treaty.attaches != other.attaches:
        return True
    periods_meet = treaty.first_day <= other.last_day and other.first_day <= treaty.last_day
    holds_all = treaty.runs_on(other.first_day) and treaty.runs_on(other.last_day)
    return periods_meet and not holds_all


def overlap(earlier: Treaty, later: Treaty, later_covers: Matrix, origins: OriginPeriods) -> Matrix:
    """Of what an earlier treaty takes, the share that is on claims that a later treaty covers too.

    `later_covers` is the share of the gross claims within the later treaty's period, with a row per origin.
    """
    if not cuts_through(later, earlier):
        covers_all = later.runs_on(earlier.first_day)
        return np.ones_like(later_covers) if covers_all else np.zeros_like(later_covers)
    if not earlier.is_dated or earlier.attaches != later.attaches:
        # The periods can't be compared, so the earlier treaty's claims are taken to be like all claims.
        return later_covers
    common_days = {"start": max(earlier.first_day, later.first_day), "end": min(earlier.last_day, later.last_day)}
    common_period = later.model_copy(update=common_days)
    return share_covered_twice(
        earlier=origins_covered(earlier, origins)[:, None],
        later=origins_covered(later, origins)[:, None],
        both=origins_covered(common_period, origins)[:, None],
        later_by_amount=later_covers,
    )


def ceded_shares(treaty: Treaty, origins: OriginPeriods) -> Vector:
    """For each origin, the share that a proportional treaty takes of the claims that it covers."""
    financial_years = origins.numbers // origins.periods.per_year
    return floats([treaty.share_of(int(year)) for year in financial_years])
