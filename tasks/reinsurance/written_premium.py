"""The share of a segment's written premium that its treaties take, in the last twelve months and the next twelve."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...methods.arrays import ratio
from ...methods.periods import month_number
from ...methods.reinsurance import share_of_months_covered
from ...params.reinsurance import Treaty
from ...params.treaty_order import in_order
from ..shared.frames import vector
from .covered_segment import CoveredSegment

LAST_YEAR = slice(0, 12)
NEXT_YEAR = slice(12, 24)


@dataclass(frozen=True)
class CededPremiumShare:
    """A row of the table `CededPremium`."""

    segment: str
    share: float  # of the last twelve months
    is_complete: bool  # or else a treaty's price is unknown, and is left out
    share_ahead: float  # of the next twelve months


def ceded_premium_share(treaties: Sequence[Treaty], segment: CoveredSegment) -> CededPremiumShare:
    """Follows a premium of 1 in each of the 24 months through the treaties, in their order."""
    months = month_number(segment.valuation_date) + np.arange(-11, 13)
    year = segment.valuation_date.year
    retained = np.ones(len(months))
    is_complete = True
    for group in in_order(treaties, segment.name):
        left_by_earlier_groups = retained.copy()
        for number in group:
            treaty = treaties[number]
            in_force = share_of_months_covered(months, treaty.first_day, treaty.last_day)
            if treaty.is_proportional:
                ceded_share = np.repeat([treaty.share_of(year), treaty.share_of(year + 1)], 12)
                retained -= left_by_earlier_groups * in_force * ceded_share
                continue
            rate_on_gross = treaty.premium_rate if treaty.type == "excess_of_loss" else booked_rate(segment)
            if rate_on_gross is not None:
                retained -= in_force * rate_on_gross
            elif in_force[LAST_YEAR].any():
                is_complete = False
    share = float(1 - retained[LAST_YEAR].mean())
    share_ahead = float(1 - retained[NEXT_YEAR].mean())

    # Unless it is that of a treaty as booked, the ceded premium in the sources is that of the whole programme.
    has_booked_treaty = any(treaty.type == "as_booked" and treaty.covers(segment.name) for treaty in treaties)
    if not is_complete and segment.booked_share and not has_booked_treaty:
        share = segment.booked_share
        is_complete = True
    return CededPremiumShare(segment=segment.name, share=share, is_complete=is_complete, share_ahead=share_ahead)


def booked_rate(segment: CoveredSegment) -> float | None:
    """The share of premium that is booked as ceded: by the newest origin, or else by the unexpired policies."""
    if segment.booked_share is not None:
        return segment.booked_share
    ceded = segment.earning["ceded_as_booked"]
    if ceded.is_null().all():
        return None
    return float(ratio(vector(ceded.fill_null(0.0)).sum(), vector(segment.earning["premium"]).sum()))
