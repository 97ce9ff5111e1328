"""How much of a triangle's cells a treaty's period covers, where no single claim says."""

from dataclasses import dataclass

import numpy as np

from ...methods.arrays import Index, Matrix, Vector, floats
from ...methods.reinsurance import share_covered_twice
from ...params.reinsurance import Treaty
from .cover import Cover
from .timeline import Timeline
from .writing import Writing


@dataclass(frozen=True)
class Cells:
    """The cells of a table with a row for each of some origins, placed in time."""

    writing: Writing
    rows: Index  # the origins' places on the timeline
    months: Index  # for every origin of the timeline and each column, the month at whose end the cell stands

    def covered(self, cover: Cover) -> Matrix:
        """For each cell, the share of the origin's accidents so far that lies within the cover."""
        return self.writing.share_until(cover, self.months)[self.rows]


def cuts_through(treaty: Treaty, other: Treaty) -> bool:
    """Whether a treaty's period may hold some of the other treaty's claims, but not all of them."""
    if not treaty.is_dated:
        return False
    if treaty.attaches != other.attaches:
        return True
    periods_meet = treaty.first_day <= other.last_day and other.first_day <= treaty.last_day
    holds_all = treaty.runs_on(other.first_day) and treaty.runs_on(other.last_day)
    return periods_meet and not holds_all


def overlap(earlier: Treaty, later: Treaty, later_covers: Matrix, cells: Cells) -> Matrix:
    """Of what an earlier treaty takes, the share that is on claims that a later treaty covers too.

    `later_covers` is the share of each cell's gross claims within the later treaty's period.
    """
    if not cuts_through(later, earlier):
        covers_all = later.runs_on(earlier.first_day)
        return np.ones_like(later_covers) if covers_all else np.zeros_like(later_covers)
    if not earlier.is_dated:
        return later_covers
    return share_covered_twice(
        earlier=cells.covered(Cover.of(earlier)),
        later=cells.covered(Cover.of(later)),
        both=cells.covered(Cover.of(earlier) & Cover.of(later)),
        later_by_amount=later_covers,
    )


def ceded_shares(treaty: Treaty, timeline: Timeline) -> Vector:
    """For each origin, the share that a proportional treaty takes of the claims that it covers."""
    financial_years = timeline.origins // timeline.periods.per_year
    return floats([treaty.share_of(int(year)) for year in financial_years])
