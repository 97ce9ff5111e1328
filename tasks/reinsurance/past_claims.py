"""What the treaties recover of the claims provision, each in its order.

A proportional treaty takes its share of the gross flows. Any other has a reserve of its own, from `own_reserves.py`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from ...methods.arrays import Vector, ratio
from ...params.reinsurance import Treaty
from ...params.treaty_order import groups_before, in_overall_order, with_annual_terms_before
from ...schemas.record import NoticeLog
from ..shared.frames import TableRows
from .attachment import ceded_shares
from .cessions import Cession, like_gross
from .cover import Cover
from .covered_segment import CoveredSegment
from .gross_claims import Amounts
from .overrides import Overridden, overridden
from .own_reserves import OwnReserve, YearTotals, own_reserves
from .sources import Recoveries, Share, Source, reserve_flows
from .treaty_years import TreatyYears


@dataclass
class SegmentRecoveries:
    """Of one segment. The dictionaries are by the treaty's number."""

    segment: CoveredSegment
    gross: Source
    by_treaty: dict[int, Recoveries] = field(default_factory=dict)
    overrides: dict[int, Overridden] = field(default_factory=dict)
    own_reserves: dict[int, OwnReserve] = field(default_factory=dict)

    @property
    def total(self) -> Recoveries:
        return Recoveries(self.segment, [share for treaty in self.by_treaty.values() for share in treaty.shares])

    @property
    def judgements(self) -> list[TableRows]:
        return [row for overrides in self.overrides.values() for row in overrides.judgements]


@dataclass(frozen=True)
class PastRecoveries:
    by_segment: dict[str, SegmentRecoveries]
    years: dict[int, tuple[TreatyYears, YearTotals]]  # of each treaty that isn't proportional


def cede_past_claims(
    treaties: Sequence[Treaty],
    segments: Sequence[CoveredSegment],
    cessions: Mapping[int, Mapping[str, Cession]],
    notices: NoticeLog,
) -> PastRecoveries:
    """`cessions` are by treaty and segment. A treaty is applied to all its segments at once, for its annual terms."""
    results = {segment.name: SegmentRecoveries(segment, Source.of_gross_claims(segment)) for segment in segments}
    years_of_treaty = {}
    for number in in_overall_order(treaties):
        treaty = treaties[number]
        covered = {name: result for name, result in results.items() if treaty.covers(name)}
        if treaty.is_proportional:
            for result in covered.values():
                _cede_share(number, treaties, result)
            continue

        years = TreatyYears(number, treaty, [result.segment for result in covered.values()])
        room = {name: result.gross.provided - result.total.provided for name, result in covered.items()}
        behind = {
            name: cessions[number][name].behind(_earlier_share(number, treaties, result))
            for name, result in covered.items()
        }
        reserves, totals = own_reserves(years, behind, room, notices)
        years_of_treaty[number] = (years, totals)
        for name, reserve in reserves.items():
            results[name].by_treaty[number] = Recoveries(results[name].segment, [reserve.source.whole()])
            results[name].overrides[number] = reserve.overrides
            results[name].own_reserves[number] = reserve
    return PastRecoveries(results, years_of_treaty)


def _earlier_share(number: int, treaties: Sequence[Treaty], result: SegmentRecoveries) -> Vector:
    """For each origin, the share of their IBNR that the layers with annual terms before a treaty recover."""
    earlier = [result.own_reserves[layer] for layer in with_annual_terms_before(treaties, number, result.segment.name)]
    if not earlier:
        return np.ones(result.segment.timeline.size)
    shares = np.stack([reserve.share_of_ibnr for reserve in earlier])
    weights = np.abs(np.stack([reserve.ibnr_in_layer for reserve in earlier]))
    weighted = ratio((shares * weights).sum(axis=0), weights.sum(axis=0), where_nil=np.nan)
    return np.where(np.isnan(weighted), shares.mean(axis=0), weighted)


def _cede_share(number: int, treaties: Sequence[Treaty], result: SegmentRecoveries) -> None:
    """Ceded share x (the gross claims within the treaty's period - what earlier treaties take of those claims)."""
    treaty = treaties[number]
    segment = result.segment
    cover = Cover.of(treaty)
    ceded_share = ceded_shares(treaty, segment.timeline)
    shares = [result.gross.whole().part(cover, ceded_share)]
    for group in groups_before(treaties, number, segment.name):
        for earlier in group:
            shares += [share.part(cover, -ceded_share) for share in result.by_treaty[earlier].shares]
    recoveries = Recoveries(segment, [share for share in shares if not share.cover.is_empty])

    amounts = recoveries.amounts
    overrides = overridden(number, treaty, segment, amounts.paid + recoveries.expected_paid, amounts.reserve)
    if overrides.is_set.any():
        by_method = [share.without_reserve(overrides.is_set) for share in recoveries.shares]
        recoveries = Recoveries(segment, [*by_method, _stated_share(number, treaty, segment, overrides)])
    result.by_treaty[number] = recoveries
    result.overrides[number] = overrides


def _stated_share(number: int, treaty: Treaty, segment: CoveredSegment, overrides: Overridden) -> Share:
    """A proportional treaty's overrides bear the loadings of the gross reserves, as its share of those would."""
    nil = np.zeros(segment.timeline.size)
    total = Amounts(paid=nil, case_reserve=nil, reserve=np.where(overrides.is_set, overrides.reserve, 0.0))
    loaded = total.reserve * (1 + segment.keys.enid)
    source = Source(
        segment=segment,
        cover=Cover.of(treaty),
        total=total,
        expected_paid=nil,
        within=partial(like_gross, total, Cover.of(treaty), gross=segment.gross),
        flows=reserve_flows(number, treaty, segment, loaded * segment.excess_inflation, "claims"),
        provided=loaded,
    )
    return source.whole()
