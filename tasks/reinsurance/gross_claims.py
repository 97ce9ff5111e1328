"""A segment's gross claims as its treaties see them: by origin, by part, and by the dates that treaties go by."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl

from ...errors import InputError, some
from ...methods.arrays import Mask, Matrix, Vector, floats, ratio
from ...methods.ceded_ibnr import covered_ibnr, rates_by_position, share_of_growth_covered, share_of_volume_so_far
from ...methods.premium import trend_factors
from ...params.reinsurance import IbnrVolume
from ..shared.frames import vector
from .cover import Cover
from .timeline import DatedTriangle, Timeline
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
    trend: float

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
        """By origin and development period, the increments that the claims extract holds in full."""
        periods_back = self.timeline.ages[:, None] - np.arange(self.timeline.size)
        first_booked = self.dated["periods_back"].to_numpy().max(initial=0)
        is_whole = self.is_in_claims[:, None] | (periods_back < first_booked)
        return np.asarray(self.is_projected[:, None] & (periods_back >= 0) & is_whole)

    def projected(self, history: DatedTriangle, volume: Vector) -> Matrix:
        """For each origin and position, past and future: the origin's volume x the position's rate."""
        rates = rates_by_position(history.increments, history.development, volume, self.counted)
        return floats(volume[:, None] * rates)

    def volume(self, name: IbnrVolume | None = None, key: str = "") -> Vector:
        """Each origin's volume for its whole period. `key` is the setting that names it."""
        ultimate = self.of_ultimates(pl.col("ultimate") + pl.col("transferred"))
        volumes: dict[IbnrVolume, Vector] = {
            "exposure": self.timeline.lay_out(self.premiums, "exposure", default=np.nan),
            "premium": self.of_ultimates("earned_premium", default=np.nan),
            "gross_ultimate": ultimate - sum(event.incurred + event.ibnr for event, _ in self.events.values()),
        }
        volumes = {
            kind: np.where(self.is_projected, np.maximum(amounts, 0.0), 0.0) for kind, amounts in volumes.items()
        }
        if name is None:
            name = next((kind for kind, amounts in volumes.items() if amounts.sum() > 0), "gross_ultimate")
        volume = volumes[name]
        if np.isnan(volume).any():
            raise InputError(
                f'{key}: segment "{self.name}" has no {name} for origin '
                f"{some(self.timeline.labels_of(np.isnan(volume)), 4)}. Give it in sources.premiums, or remove the key."
            )

        volume = volume / np.where(self.timeline.ages == 0, self._share_so_far(name, volume), 1.0)
        if name == "gross_ultimate":
            return volume
        volume = volume * trend_factors(self.trend, -self.timeline.ages / self.timeline.periods.per_year)
        if name == "exposure" and self.price_index.height:
            levels = vector(self.price_index["level"])
            volume = volume * levels[np.minimum(self.timeline.ages, len(levels) - 1)]
        return floats(volume)

    def _share_so_far(self, name: IbnrVolume, volume: Vector) -> float:
        """The share of its volume that the current origin has."""
        timeline = self.timeline
        periods = timeline.periods
        by_months = periods.elapsed(timeline.valuation_date)
        if by_months == 1:
            return 1.0
        history = self.history
        of_earlier_origins = self.counted & (timeline.ages > 0)[:, None]
        rates = rates_by_position(history.increments, history.development, volume, of_earlier_origins)
        has_passed = history.month_in_origin < periods.months_passed(timeline.valuation_date)
        by_claims = float(ratio(rates @ has_passed, rates.sum()))
        if name == "gross_ultimate":
            return share_of_volume_so_far(floats([by_claims, by_months]), of_last_year=np.nan)

        previous_end = periods.last_day(timeline.current_origin - 1)
        by_days = (timeline.valuation_date - previous_end) / (periods.last_day(timeline.current_origin) - previous_end)
        a_year_ago = volume[timeline.ages == periods.per_year].sum()
        of_last_year = float(ratio(volume[-1], a_year_ago, where_nil=np.nan))
        return share_of_volume_so_far(floats([by_months, by_days, by_claims]), of_last_year)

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
