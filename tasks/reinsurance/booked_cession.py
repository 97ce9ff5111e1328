"""What a treaty as booked takes of one segment's past claims: the sources' ceded amounts, and an IBNR."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from ...errors import MethodError, some
from ...methods.arrays import Mask, Vector
from ...methods.ceded_ibnr import growth_beyond_share, neighbours_share, rates_by_position
from ...methods.reinsurance import ceded_ibnr_as_booked, ceded_ibnr_by_chain_ladder
from ...params.reinsurance import IbnrMethod, Treaty
from ...schemas.record import Notice
from .cessions import YearAmounts, like_gross
from .cover import Cover
from .covered_segment import CoveredSegment
from .gross_claims import INCURRED, Amounts
from .layer_ibnr import additive_ibnr, chain_ladder_ibnr, refuse_thin_triangle
from .timeline import DatedTriangle


@dataclass(frozen=True)
class BookedCession:
    number: int
    treaty: Treaty
    segment: CoveredSegment

    @cached_property
    def paid(self) -> Vector:
        return self._so_far("paid")

    @cached_property
    def incurred(self) -> Vector:
        return self._so_far("incurred")

    @property
    def has_dated_amounts(self) -> bool:
        """Whether the claims extract holds all that is booked as ceded, or else a triangle file holds some."""
        return bool(np.allclose(self._history.to_date, self.incurred)) and not self.segment.gross.dated.is_empty()

    @property
    def method(self) -> IbnrMethod:
        return self.treaty.ibnr_method

    def behind(self, earlier_share: Vector) -> "BookedCession":
        """What is booked doesn't depend on the treaties before it."""
        return self

    def by_year(self, covers: Sequence[Cover]) -> YearAmounts:
        """Such a treaty has no annual terms, and so one year."""
        paid = self.paid[None, :]
        case_reserve = (self.incurred - self.paid)[None, :]
        return YearAmounts(paid, case_reserve, paid, case_reserve, self.ibnr_by(self.method)[None, :])

    def within(self, total: Amounts, cover: Cover) -> Amounts:
        return like_gross(total, Cover(), cover, self.segment.gross)

    def ibnr_by(self, method: IbnrMethod) -> Vector:
        gross = self.segment.gross
        if method == "none":
            return np.zeros(gross.timeline.size)
        if method == "ratio":
            return self._by_ratio()
        if method == "additive":
            if not self.has_dated_amounts:
                raise MethodError(
                    f'treaties.{self.number}.ibnr: "additive" needs the ceded amounts in the claims, and segment '
                    f'"{gross.name}" has them in a triangle file. Write "chain_ladder", or remove the key.'
                )
            return additive_ibnr(self.number, self.treaty, self._history, gross).within(Cover())
        if self.has_dated_amounts:
            return chain_ladder_ibnr(self.number, self._history, gross).within(Cover())
        ibnr = ceded_ibnr_by_chain_ladder(self.incurred, self._so_far("to_ultimate", default=np.nan))
        refuse_thin_triangle(self.number, ibnr, gross.name)
        return ibnr

    def ibnr_by_history(self) -> Vector:
        """The IBNR by the ratio, and what the earlier origins' ceded amounts went on to gain beyond their own share."""
        gross = self.segment.gross
        ceded = self._history.by_development()
        all_claims = gross.triangle(gross.dated, INCURRED).by_development()
        development = np.arange(gross.timeline.size)
        volume = gross.volume()
        rates = rates_by_position(growth_beyond_share(ceded, all_claims), development, volume, gross.counted)
        is_to_come = development > gross.timeline.ages[:, None]
        return self._by_ratio() + volume * (is_to_come @ rates)

    def notices(self) -> list[Notice]:
        """How the origins with nothing reported are ceded."""
        if self.method != "ratio":
            return []
        has_premium_share = ~np.isnan(self.segment.booked_shares)
        has_neighbours = ~np.isnan(self._neighbours_share)
        rules = {
            "by the origin's ceded share of the premium": has_premium_share,
            "by the ceded share of the nearest origins' claims": ~has_premium_share & has_neighbours,
            "not at all. Give the origin's ceded_premium in sources.premiums": ~has_premium_share & ~has_neighbours,
        }
        return [
            Notice(
                "nothing_reported_to_cede",
                f"Nothing is reported on origin {some(labels, 4)}, so treaties.{self.number} cedes its IBNR {rule}.",
            )
            for rule, follows_rule in rules.items()
            if (labels := self.segment.timeline.labels_of(self._has_nothing_reported & follows_rule))
        ]

    def _by_ratio(self) -> Vector:
        """Each origin cedes its own share. One with nothing reported takes its premium's, or else its neighbours'."""
        gross = self.segment.gross.total
        by_own_claims = ceded_ibnr_as_booked(
            gross.ibnr,
            ceded_incurred=self.incurred,
            gross_incurred=gross.incurred,
            ceded_case_reserve=self.incurred - self.paid,
            gross_case_reserve=gross.case_reserve,
        )
        of_premium = self.segment.booked_shares
        share = np.nan_to_num(np.where(np.isnan(of_premium), self._neighbours_share, of_premium))
        return np.where(self._has_nothing_reported, gross.ibnr * share, by_own_claims)

    @property
    def _has_nothing_reported(self) -> Mask:
        gross = self.segment.gross.total
        return np.asarray((gross.incurred == 0) & (gross.ibnr != 0))

    @property
    def _neighbours_share(self) -> Vector:
        return neighbours_share(self.incurred, self.segment.gross.total.incurred)

    @cached_property
    def _history(self) -> DatedTriangle:
        gross = self.segment.gross
        return gross.triangle(gross.dated, pl.col("booked_ceded").fill_null(0.0))

    def _so_far(self, column: str, default: float = 0.0) -> Vector:
        return self.segment.timeline.lay_out(self.segment.taken_so_far(self.number), column, default)
