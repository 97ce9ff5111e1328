"""What the treaties with a reserve of their own have in common: layers, and treaties as booked."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ...methods.arrays import Matrix, Vector, ratio
from ...params.reinsurance import IbnrMethod
from .cover import Cover
from .gross_claims import Amounts, GrossClaims


@dataclass(frozen=True)
class YearAmounts:
    """With a row per treaty year and a column per origin. "In the layer" is before the annual terms."""

    paid: Matrix
    case_reserve: Matrix
    paid_in_layer: Matrix
    case_in_layer: Matrix
    ibnr_in_layer: Matrix

    @property
    def reserve_in_layer(self) -> Matrix:
        return self.case_in_layer + self.ibnr_in_layer


class Cession(Protocol):
    """What one such treaty takes of one segment's past claims."""

    @property
    def method(self) -> IbnrMethod: ...

    def behind(self, earlier_share: Vector) -> "Cession":
        """The same, if the layers before it recover only this share of their IBNR, because of their annual terms."""

    def by_year(self, covers: Sequence[Cover]) -> YearAmounts:
        """`covers` are those of the treaty years."""

    def within(self, total: Amounts, cover: Cover) -> Amounts:
        """The part of the treaty's final amounts that lies within another treaty's cover."""


def like_gross(total: Amounts, own_cover: Cover, cover: Cover, gross: GrossClaims) -> Amounts:
    """The part of some ceded amounts within a cover, if they lie like the gross amounts within the treaty's own."""
    whole = gross.within(own_cover)
    part = gross.within(cover)
    by_writing = ratio(gross.writing.share(cover), gross.writing.share(own_cover))

    def share(amounts: Vector, of_whole: Vector) -> Vector:
        return np.where(of_whole == 0, by_writing, ratio(amounts, of_whole))

    return Amounts(
        paid=total.paid * share(part.paid, whole.paid),
        case_reserve=total.case_reserve * share(part.case_reserve, whole.case_reserve),
        reserve=total.reserve * share(part.reserve, whole.reserve),
    )
