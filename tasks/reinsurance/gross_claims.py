"""A segment's gross claims as its treaties see them: by origin, by part, and by the dates that treaties go by."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import polars as pl

from ...errors import InputError, some
from ...methods.arrays import Mask, Matrix, Vector, floats, ratio
from ...methods.ceded_ibnr import covered_ibnr, rates_by_position, share_of_growth_covered
from ...params.reinsurance import IbnrVolume
from ..shared.frames import vector
from .cover import Cover
from .timeline import DatedTriangle, Timeline
from .volumes import Volumes
from .writing import Writing

CASE_RESERVE = pl.col("case_reserve").fill_null(0.0)
INCURRED = pl.col("paid") + pl.col("case_change")  # of a row of `DatedClaims`


@dataclass(frozen=True)
class Amounts:
    """Of the accidents up to the valuation date, by origin. The reserve is the case reserves and the IBNR."""

    paid: Vector
    case_reserve: Vector
    reserve: Vector

    @property
    def incurred(self) -> Vector:
        return self.paid + self.case_reserve

    @property
    def ibnr(self) -> Vector:
        return self.reserve - self.case_reserve


@dataclass(frozen=True)
class Part:
    """An event or the large claims, by origin."""

    incurred: Vector
    ibnr: Vector  # on the underwriting basis, with the accidents that are still to happen
    earned_ibnr: Vector  # without them
    is_set_by_hand: Mask


@dataclass(frozen=True)
class GrossClaims:
    """The tables hold the segment's own rows, in its own currency."""

    name: str
    timeline: Timeline
    writing: Writing
    ultimates: pl.DataFrame
    parts: pl.DataFrame  # `ReserveParts`, with each row's `unearned`
    origins: pl.DataFrame
    dated: pl.DataFrame  # `DatedClaims`
    premiums: pl.DataFrame
    price_index: pl.DataFrame
    tails: pl.DataFrame
    pattern: pl.DataFrame
    trend: float
    _by_cover: dict[Cover, Amounts] = field(default_factory=dict, init=False)  # several treaties ask for the same

    @cached_property
    def total(self) -> Amounts:
        return Amounts(
            paid=self.of_ultimates("paid"),
            case_reserve=self.of_ultimates(CASE_RESERVE),
            reserve=self.of_ultimates(pl.col("reserve") - pl.col("unearned")),
        )

    def of_ultimates(self, amount: str | pl.Expr, default: float = 0.0) -> Vector:
        return self.timeline.lay_out(self.ultimates, amount, default)

    def triangle(self, rows: pl.DataFrame, amount: str | pl.Expr) -> DatedTriangle:
        return DatedTriangle.of(rows, amount, self.timeline)

    # The parts

    def part(self, name: str, incurred: Vector) -> Part:
        """`incurred` is what the part's claims have cost so far, with what has gone to annuities."""
        rows = self.parts.filter(part=name)
        transferred = self.timeline.lay_out(rows, "transferred")
        incurred = np.where(self.timeline.has(rows), incurred - transferred, 0.0)
        ibnr = np.round(self.timeline.lay_out(rows, pl.col("paid") + pl.col("reserve")) - incurred, 6)
        return Part(
            incurred=incurred,
            ibnr=ibnr,
            earned_ibnr=ibnr - self.timeline.lay_out(rows, "unearned"),
            is_set_by_hand=self.timeline.has(rows.filter(method="override")),
        )

    @cached_property
    def events(self) -> dict[str, tuple[Part, DatedTriangle]]:
        """Each event that is reserved apart, with its incurred claims by date."""
        events = {}
        for (name,), rows in self.dated.drop_nulls("part").partition_by("part", as_dict=True).items():
            claims = self.triangle(rows, INCURRED + pl.col("transferred"))
            events[str(name)] = (self.part(str(name), claims.to_date), claims)
        return events

    @cached_property
    def ibnr_without_events(self) -> Vector:
        return floats(self.total.ibnr - sum(event.ibnr for event, _ in self.events.values()))

    @cached_property
    def incurred_without_events(self) -> Vector:
        return floats(self.total.incurred - sum(event.incurred for event, _ in self.events.values()))

    # The additive method

    @cached_property
    def is_projected(self) -> Mask:
        """The origins of the triangles. Older ones are held at their case reserves."""
        return self.timeline.has(self.ultimates.filter(pl.col("method") != "case_reserve"))

    @cached_property
    def is_in_claims(self) -> Mask:
        """The origins whose every movement is in the claims extract."""
        return self.timeline.has(self.origins.filter("is_in_claims"))

    @cached_property
    def history(self) -> DatedTriangle:
        """The incurred increments of all claims but the events."""
        return self.triangle(self.dated.filter(pl.col("part").is_null()), INCURRED + pl.col("transferred"))

    @cached_property
    def counted(self) -> Mask:
        """By origin and development period, the increments that give the rates.

        A layer needs each claim's whole past. So an origin that the claims hold only in part counts only at the ages
        that no whole origin has reached, and only after the period in which the claims begin.
        """
        periods_back = self.timeline.ages[:, None] - np.arange(self.timeline.size)
        is_observed = self.is_projected[:, None] & (periods_back >= 0)
        of_whole_origins = is_observed & self.is_in_claims[:, None]
        first_booked = self.dated["periods_back"].to_numpy().max(initial=0)
        stands_in = is_observed & (periods_back < first_booked) & ~of_whole_origins.any(axis=0)
        return np.asarray(of_whole_origins | stands_in)

    @cached_property
    def tail(self) -> float:
        """The factor by which the selected reserves go beyond the claims' own history.

        It is read off the three oldest origins that are not set by hand, so that one odd origin doesn't decide it.
        It is no more than the selected tail, or than what the payment pattern leaves at the oldest origin's age.
        """
        incurred = self.incurred_without_events
        by_hand = self.parts.filter(pl.col("method") == "override", ~pl.col("part").is_in(list(self.events)))
        oldest = np.flatnonzero(self.is_projected & ~self.timeline.has(by_hand) & (incurred > 0))[:3]
        if not len(oldest):
            return 1.0
        selected = incurred + self.ibnr_without_events
        by_history = incurred + self.expected.sum(axis=1)
        implied = np.quantile(ratio(selected, by_history, where_nil=1.0)[oldest], 0.5, method="lower")

        is_period_over = self.timeline.periods.elapsed(self.timeline.valuation_date) == 1
        whole_periods = int(self.timeline.ages[self.is_projected].max()) + int(is_period_over)
        share_paid = vector(self.pattern["share"])[:whole_periods].sum()
        of_pattern = float(ratio(1.0, max(share_paid, 0.0), where_nil=np.inf))
        return min(float(implied), max([of_pattern, *self.tails["tail"]]))

    def projected(self, history: DatedTriangle, volume: Vector) -> Matrix:
        """For each origin and position, past and future: the origin's volume x the position's rate."""
        rates = rates_by_position(history.increments, history.development, volume, self.counted)
        return floats(volume[:, None] * rates)

    @cached_property
    def volumes(self) -> Volumes:
        events = sum(event.incurred + event.ibnr for event, _ in self.events.values())
        amounts: dict[IbnrVolume, Vector] = {
            "exposure": self.timeline.lay_out(self.premiums, "exposure", default=np.nan),
            "premium": self.of_ultimates("earned_premium", default=np.nan),
            "gross_ultimate": self.of_ultimates(pl.col("ultimate") + pl.col("transferred")) - events,
        }
        return Volumes(
            so_far={name: np.where(self.is_projected, np.maximum(own, 0.0), 0.0) for name, own in amounts.items()},
            history=self.history,
            counted=self.counted,
            trend=self.trend,
            price_levels=vector(self.price_index["level"]),
        )

    def volume(self, name: IbnrVolume | None = None, key: str = "") -> Vector:
        """Each origin's volume for its whole period. `key` is the setting that names it."""
        name = name or self.volumes.default
        is_unknown = np.isnan(self.volumes.so_far[name])
        if is_unknown.any():
            origins = some(self.timeline.labels_of(is_unknown), 4)
            raise InputError(
                f'{key}: segment "{self.name}" has no {name} for origin {origins}. '
                "Give it in sources.premiums, or remove the key."
            )
        return self.volumes.comparable(name)

    @cached_property
    def expected(self) -> Matrix:
        """The increments that the history expects on the accidents so far, by origin and position."""
        history = self.history
        return floats(self.projected(history, self.volume()) * history.is_to_come * history.has_happened)

    # What lies within a treaty's period

    def within(self, cover: Cover) -> Amounts:
        """Claims count by their own dates, an event's IBNR by its claims', and any other IBNR by the history's."""
        if cover.is_everything:
            return self.total
        if cover not in self._by_cover:
            self._by_cover[cover] = self._within(cover)
        return self._by_cover[cover]

    def _within(self, cover: Cover) -> Amounts:
        by_writing = self.writing.share(cover)
        paid_share = self._share_of(self._paid, self.total.paid, cover, by_writing)
        if not cover.inceptions.is_unbounded and self._paid.lacks_inceptions.any():
            paid_share = by_writing  # as in the ceded triangles
        case_share = self._share_of(self._case_reserves, self.total.case_reserve, cover, by_writing)

        release_share = np.where(self.total.case_reserve == 0, self.share_of_new_claims(cover), case_share)
        ibnr = self.ibnr_within(cover, self.ibnr_without_events, self.history, self.expected, release_share)
        for event, claims in self.events.values():
            ibnr = ibnr + event.ibnr * ratio(self.sum_within(claims, cover), claims.to_date)
        case_reserve = self.total.case_reserve * case_share
        return Amounts(paid=self.total.paid * paid_share, case_reserve=case_reserve, reserve=case_reserve + ibnr)

    def sum_within(self, claims: DatedTriangle, cover: Cover) -> Vector:
        return floats((claims.increments * self.writing.covered(claims, cover)).sum(axis=1))

    def ibnr_within(
        self, cover: Cover, ibnr: Vector, history: DatedTriangle, expected: Matrix, release_share: Vector
    ) -> Vector:
        """The part of an IBNR within the cover. `expected` has the increments to come in the history's positions."""
        is_covered = self.writing.covered(history, cover)
        covered = (expected * is_covered).sum(axis=1)
        uncovered = (expected * (1 - is_covered)).sum(axis=1)
        own, usual = self._own_and_usual_share(cover)
        share = share_of_growth_covered(covered, uncovered, own, usual)

        without_history = np.where(np.isnan(own) | self.writing.is_complete, self.writing.share(cover), own)
        share = np.where(np.isnan(share), without_history, share)
        return covered_ibnr(ibnr, share, covered, uncovered, release_share)

    def share_of_new_claims(self, cover: Cover) -> Vector:
        """The share of a positive IBNR that lies within the cover."""
        ones = np.ones(self.timeline.size)
        if cover.is_everything:
            return ones
        return floats(np.clip(self.ibnr_within(cover, ones, self.history, self.expected, release_share=ones), 0.0, 1.0))

    @cached_property
    def _paid(self) -> DatedTriangle:
        return self.triangle(self.dated, "paid")

    @cached_property
    def _case_reserves(self) -> DatedTriangle:
        return self.triangle(self.dated, "case_change")

    def _share_of(self, claims: DatedTriangle, total: Vector, cover: Cover, by_writing: Vector) -> Vector:
        """By the claims' own dates, in each origin whose total the claims extract accounts for."""
        is_in_claims = np.isclose(claims.to_date, total, rtol=1e-9, atol=1e-3) & (total != 0)
        return np.where(is_in_claims, ratio(self.sum_within(claims, cover), claims.to_date), by_writing)

    def _own_and_usual_share(self, cover: Cover) -> tuple[Vector, Vector]:
        """How each origin's business lies within the cover, and how the earlier origins' did. NaN if it can't differ.

        The policies show it best, and otherwise the claims so far do.
        """
        unknown = np.full(self.timeline.size, np.nan)
        if not cover.depends_on_writing(self.timeline.basis) or self.history.lacks_inceptions.any():
            return unknown, unknown
        own, usual = self.history.own_and_usual_share(cover, self.is_in_claims)
        if not self.writing.is_complete.any():
            return own, usual
        by_policies, usual_by_policies = self.writing.by_policies.own_and_usual_share(cover, self.writing.is_complete)
        has_both = ~np.isnan(by_policies + usual_by_policies)
        return np.where(has_both, by_policies, own), np.where(has_both, usual_by_policies, usual)
