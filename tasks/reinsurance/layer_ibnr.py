"""A layer's IBNR on one segment, before its annual terms. The formulas are in `methods/ceded_ibnr.py`.

The layer recovers on the IBNR of each part of the gross claims by itself:

    ordinary claims   By the method that `ibnr` names.
    an event          By what the layer would gain if the event's claims grew by its IBNR.
    large claims      By the layer's share of the increments that their history expects, and beyond those as an event.

A part that can't reach the layer has no such gain or share, and so gives nothing.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

import numpy as np
import polars as pl

from ...errors import MethodError
from ...methods.arrays import Mask, Matrix, Vector, floats, ratio
from ...methods.ceded_ibnr import share_foreseen, tail_of_layer
from ...methods.reinsurance import ceded_ibnr_by_chain_ladder, ceded_ibnr_of_layer, recovery_ratio_of_layer
from ...params.reinsurance import IbnrMethod, Treaty
from ..reserving.parts import LARGE_CLAIMS
from .cover import Cover
from .gross_claims import GrossClaims, Part
from .timeline import DatedTriangle
from .treaty_history import ceded_factors_to_ultimate


class Ibnr(Protocol):
    def within(self, cover: Cover) -> Vector:
        """By origin, the part that lies within the cover."""


@dataclass(frozen=True)
class ByHistory:
    """An IBNR whose claims have the dates of the increments that a history expects."""

    gross: GrossClaims
    amount: Vector
    history: DatedTriangle
    expected: Matrix

    def within(self, cover: Cover) -> Vector:
        if cover.is_everything:
            return self.amount
        release_share = self.gross.share_of_new_claims(cover)
        return self.gross.ibnr_within(cover, self.amount, self.history, self.expected, release_share)


@dataclass(frozen=True)
class OnKnownClaims:
    """An IBNR that is a multiple of some known claims' amounts, and has their dates."""

    gross: GrossClaims
    multiple: Vector
    claims: DatedTriangle

    def within(self, cover: Cover) -> Vector:
        return self.multiple * self.gross.sum_within(self.claims, cover)


@dataclass(frozen=True)
class LikeNewClaims:
    """A share of a positive gross IBNR, which has the dates of the segment's other IBNR."""

    gross: GrossClaims
    gross_ibnr: Vector
    recovery_ratio: float

    def within(self, cover: Cover) -> Vector:
        return ceded_ibnr_of_layer(self.gross_ibnr, self.gross.share_of_new_claims(cover), self.recovery_ratio)


def additive_ibnr(number: int, treaty: Treaty, history: DatedTriangle, gross: GrossClaims) -> Ibnr:
    """Volume x the rates still to come, with the gross tail. An origin that is held at its case reserves has none."""
    volume = gross.volume(treaty.ibnr_volume, f"treaties.{number}.ibnr_volume")
    is_developed = gross.timeline.has(gross.ultimates.filter(pl.col("method") != "case_by_case"))
    projected = gross.projected(history, volume) * history.has_happened * is_developed[:, None]
    expected = projected * history.is_to_come

    incurred = gross.incurred_without_events
    gross_to_ultimate = ratio(incurred + gross.ibnr_without_events, incurred, where_nil=np.inf)
    tail = tail_of_layer(gross.tail, gross_to_ultimate, projected.sum(axis=1))
    return ByHistory(gross, expected.sum(axis=1) + tail, history, expected)


def chain_ladder_ibnr(number: int, history: DatedTriangle, gross: GrossClaims) -> Ibnr:
    """An origin whose accidents aren't over is developed as the same months' accidents of the earlier origins were."""
    timeline = gross.timeline
    is_counted = gross.is_in_claims if gross.is_in_claims.any() else gross.is_projected
    is_known = is_counted[:, None] & (np.arange(timeline.size) <= timeline.ages[:, None])

    to_ultimate = np.ones(timeline.size)
    accidents, kind_of_origin = np.unique(history.has_happened, axis=0, return_inverse=True)
    for kind, has_happened in enumerate(accidents):
        triangle = np.cumsum(history.by_development(has_happened), axis=1)
        factors = ceded_factors_to_ultimate(np.where(is_known, np.round(triangle, 6), np.nan))
        to_ultimate = np.where((kind_of_origin == kind) & gross.is_projected, factors[timeline.ages], to_ultimate)

    incurred = np.round(history.to_date, 6)
    ibnr = ceded_ibnr_by_chain_ladder(incurred, to_ultimate)
    refuse_thin_triangle(number, ibnr, gross.name)
    return OnKnownClaims(gross, ratio(ibnr, incurred), history)


def refuse_thin_triangle(number: int, ibnr: Vector, segment: str) -> None:
    if np.isnan(ibnr).any():
        raise MethodError(
            f'treaties.{number}.ibnr: the ceded amounts of segment "{segment}" are too thin for a chain ladder. '
            "Remove the key, for the default method."
        )


@dataclass(frozen=True)
class AsIfLayer:
    """A layer as if it had always been in force behind the same treaties, on one segment."""

    number: int
    layer: Treaty
    gross: GrossClaims
    increments: pl.DataFrame  # its rows of `LayerIncrements`
    growth: pl.DataFrame  # its rows of `LayerGrowth`
    large_increments: pl.DataFrame  # the rows of those tables that have the large claims' gross amounts
    large_growth: pl.DataFrame
    threshold: float | None  # of the large claims
    _by_method: dict[IbnrMethod, list[Ibnr]] = field(default_factory=dict, init=False)

    def ibnr(self, method: IbnrMethod, cover: Cover) -> Vector:
        """By origin, the part within the cover. Each method is projected once, whichever covers are asked for."""
        if method not in self._by_method:
            self._by_method[method] = self._pieces(method)
        nil = np.zeros(self.gross.timeline.size)
        return floats(sum((piece.within(cover) for piece in self._by_method[method]), nil))

    def _pieces(self, method: IbnrMethod) -> list[Ibnr]:
        if method == "none":
            return []
        if method == "ratio" and self.layer.recovery_ratio is not None:
            return self._by_stated_ratio(self.layer.recovery_ratio)

        of_events = self.growth.filter(pl.col("part").is_in(list(self.gross.events)))
        events = OnKnownClaims(self.gross, np.ones(self.gross.timeline.size), self.gross.triangle(of_events, "amount"))
        if method == "ratio":
            return [*self._by_ratios(), events]
        if not self.can_ordinary_claims_reach:
            return [events, *self._on_large_claims()]
        if method == "chain_ladder":
            ordinary = chain_ladder_ibnr(self.number, self._ordinary, self.gross)
        else:
            ordinary = additive_ibnr(self.number, self.layer, self._ordinary, self.gross)
        return [ordinary, events, *self._on_large_claims()]

    def recovery_ratio(self, method: IbnrMethod) -> float:
        """What the layer recovers per unit of future gross claims: as set, or its ultimate over the gross ultimate."""
        if self.layer.recovery_ratio is not None:
            return self.layer.recovery_ratio
        layer_incurred = self.gross.triangle(self.increments, "amount").to_date
        gross = self.gross.total
        if method == "none":
            return self._ratio_of(layer_incurred, gross.incurred)
        layer_ultimate = layer_incurred + self.ibnr(method, Cover())
        gross_ultimate = gross.paid + self.gross.of_ultimates("expected_paid") + gross.reserve
        return max(0.0, self._ratio_of(layer_ultimate, gross_ultimate))

    @property
    def can_ordinary_claims_reach(self) -> bool:
        return self.threshold is None or self.layer.per == "event" or self.threshold > (self.layer.retention or 0.0)

    @cached_property
    def large_claims(self) -> Part:
        return self.gross.part(LARGE_CLAIMS, self._large_gross.to_date)

    @cached_property
    def _ordinary(self) -> DatedTriangle:
        return self.gross.triangle(self.increments.filter(pl.col("part").is_null()), "amount")

    @cached_property
    def _large(self) -> DatedTriangle:
        return self.gross.triangle(self.increments.filter(part=LARGE_CLAIMS), "amount")

    @cached_property
    def _large_gross(self) -> DatedTriangle:
        return self.gross.triangle(self.large_increments, "amount")

    @property
    def _counted(self) -> Mask:
        """The origins that give the ratios. The layer can't see into an origin that the claims hold only in part."""
        if self.gross.is_in_claims.any():
            return self.gross.is_in_claims
        return self.gross.timeline.has(self.gross.ultimates)

    def _ratio_of(self, in_layer: Vector, gross: Vector) -> float:
        return recovery_ratio_of_layer(in_layer[self._counted], gross[self._counted])

    def _by_stated_ratio(self, recovery_ratio: float) -> list[Ibnr]:
        gross = self.gross
        ibnr = gross.ibnr_without_events if self.can_ordinary_claims_reach else self.large_claims.earned_ibnr
        pieces: list[Ibnr] = [LikeNewClaims(gross, ibnr, recovery_ratio)]
        for event, claims in gross.events.values():
            pieces.append(
                OnKnownClaims(gross, recovery_ratio * ratio(np.maximum(event.ibnr, 0.0), claims.to_date), claims)
            )
        return pieces

    def _by_ratios(self) -> list[Ibnr]:
        """The ordinary and the large claims each have their own ratio of the layer's incurred to the gross incurred."""
        gross = self.gross
        large = self.large_claims
        of_ordinary = self._ratio_of(self._ordinary.to_date, gross.incurred_without_events - large.incurred)
        return [
            LikeNewClaims(gross, gross.ibnr_without_events - large.earned_ibnr, of_ordinary),
            LikeNewClaims(gross, large.earned_ibnr, self._ratio_of(self._large.to_date, large.incurred)),
        ]

    def _on_large_claims(self) -> list[Ibnr]:
        """As far as the large claims' IBNR is what their history expects, the layer has what its own history expects.

        The rest goes by the same history if a method gave it. If it was set by hand, or the history expects no growth,
        the open large claims grow by it. Without open ones, it is new large claims that are like the earlier ones.
        """
        if self.threshold is None:
            return []
        gross = self.gross
        large = self.large_claims
        volume = gross.volume(self.layer.ibnr_volume, f"treaties.{self.number}.ibnr_volume")

        def to_come(history: DatedTriangle) -> Matrix:
            return floats(gross.projected(history, volume) * history.is_to_come * history.has_begun)

        gross_expected = to_come(self._large_gross).sum(axis=1)
        layer_to_come = to_come(self._large)
        layer_expected = layer_to_come.sum(axis=1)
        foreseen = share_foreseen(large.ibnr, gross_expected)
        expected = foreseen[:, None] * layer_to_come * self._large.has_happened

        earned_share = np.clip(ratio(large.earned_ibnr, large.ibnr), 0.0, 1.0)
        rest = (large.ibnr - foreseen * gross_expected) * earned_share
        follows_history = (rest > 0) & (gross_expected > 0) & ~large.is_set_by_hand
        has_open_claims = gross.triangle(self.large_growth, "amount").to_date != 0
        rest_by_history = np.where(follows_history, rest, 0.0)
        rest_on_open_claims = np.where(has_open_claims, rest - rest_by_history, 0.0)
        rest_on_new_claims = rest - rest_by_history - rest_on_open_claims

        share_in_history = np.clip(ratio(layer_expected, gross_expected), 0.0, 1.0)
        by_history = expected.sum(axis=1) + rest_by_history * share_in_history
        growth = gross.triangle(self.growth.filter(part=LARGE_CLAIMS), "amount")  # on the whole of the large IBNR
        developed_ratio = self._ratio_of(self._large.to_date + layer_expected, large.incurred + gross_expected)
        return [
            ByHistory(gross, by_history, self._large, expected),
            OnKnownClaims(gross, ratio(rest_on_open_claims, large.ibnr), growth),
            LikeNewClaims(gross, rest_on_new_claims, developed_ratio),
        ]
