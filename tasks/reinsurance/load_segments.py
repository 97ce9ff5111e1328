"""Gathers each segment's rows of the tables that the treaties are applied to."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...errors import InputError, some
from ...methods.arrays import Vector, ratio
from ...params.segments import LoadingKeys, TrendKeys
from ...params.sources import CededPremiumBasis, PolicyHistory
from ...params.valuation import CalendarKeys
from ..shared.frames import by_segment
from ..shared.market import Market
from .covered_segment import CoveredSegment, origin_numbers
from .gross_claims import GrossClaims
from .timeline import Timeline
from .writing import Writing


@dataclass(frozen=True)
class GrossTables:
    """Of all segments, or of one."""

    ultimates: pl.DataFrame
    parts: pl.DataFrame  # as `with_unearned` gives them
    origins: pl.DataFrame
    premiums: pl.DataFrame
    price_index: pl.DataFrame
    tails: pl.DataFrame
    pattern: pl.DataFrame
    dated_claims: pl.DataFrame
    dated_premium: pl.DataFrame

    def split(self, segments: Sequence[str]) -> dict[str, "GrossTables"]:
        tables = {name: by_segment(table, segments) for name, table in vars(self).items()}
        return {segment: GrossTables(**{name: rows[segment] for name, rows in tables.items()}) for segment in segments}


@dataclass(frozen=True)
class SegmentSettings:
    calendar: CalendarKeys
    loadings: Mapping[str, LoadingKeys]
    trends: Mapping[str, TrendKeys]
    policy_history: PolicyHistory | None
    premium_basis: CededPremiumBasis | None


def with_unearned(parts: pl.DataFrame, to_pay: pl.DataFrame) -> pl.DataFrame:
    """The rows of `ReserveParts`, each with the part of its reserve that is `unearned`."""
    key = ["segment", "part", "origin"]
    return parts.join(to_pay.select(*key, "unearned"), on=key, how="left", maintain_order="left")


def gross_claims(
    name: str, tables: GrossTables, timeline: Timeline, policy_history: PolicyHistory | None, trend: float = 0.0
) -> GrossClaims:
    return GrossClaims(
        name=name,
        timeline=timeline,
        writing=Writing(timeline, tables.dated_premium, policy_history.complete_from if policy_history else None),
        ultimates=tables.ultimates,
        parts=tables.parts,
        origins=tables.origins,
        dated=tables.dated_claims,
        premiums=tables.premiums,
        price_index=tables.price_index,
        tails=tables.tails.filter(pl.col("measure").is_in(["paid", "incurred"])),
        pattern=tables.pattern,
        trend=trend,
    )


def covered_segments(
    names: Sequence[str],
    tables: GrossTables,
    flows: pl.DataFrame,
    earning: pl.DataFrame,
    past_cover: pl.DataFrame,
    treaty_claims: pl.DataFrame,
    market: Market,
    settings: SegmentSettings,
) -> Iterator[CoveredSegment]:
    """`flows` are the gross flows that can be ceded."""
    flows_of = by_segment(flows, names)
    earning_of = by_segment(earning, names)
    past_cover_of = by_segment(past_cover, names)
    treaty_claims_of = by_segment(treaty_claims, names)
    today = settings.calendar.date
    ceded_basis = settings.premium_basis.ceded_basis if settings.premium_basis else None
    for name, own in tables.split(names).items():
        keys = settings.loadings[name]
        periods = settings.calendar.periods(keys.months)
        labels = pl.concat([table["origin"] for table in (own.ultimates, treaty_claims_of[name], flows_of[name])])
        first_origin = origin_numbers(labels, periods, today).min(initial=periods.containing(today))
        timeline = Timeline(periods, today, keys.basis, int(first_origin))
        trend = settings.trends[name].trend if name in settings.trends else 0.0
        yield CoveredSegment(
            name=name,
            keys=keys,
            gross=gross_claims(name, own, timeline, settings.policy_history, trend),
            gross_flows=flows_of[name],
            earning=earning_of[name],
            past_cover=past_cover_of[name],
            treaty_claims=treaty_claims_of[name],
            booked_shares=_booked_shares(name, own.premiums, timeline, ceded_basis),
            exchange_rate=market.exchange_rate[name],
        )


def _booked_shares(segment: str, premiums: pl.DataFrame, timeline: Timeline, ceded_basis: str | None) -> Vector:
    """The ceded premium is a part of the written premium where that is given, and otherwise of the earned."""
    with_cession = premiums.drop_nulls("ceded_premium")
    if with_cession.is_empty():
        return np.full(timeline.size, np.nan)
    lacking = with_cession.filter(pl.col("written_premium").is_null())["origin"].to_list()
    if ceded_basis == "written" and lacking:
        raise InputError(
            f'sources.premiums.ceded_basis: origin {some(lacking, 4)} of segment "{segment}" has a ceded_premium and '
            'no written_premium. Add it, or write "earned" if the ceded premium is earned.'
        )
    gross = pl.col("earned_premium") if ceded_basis == "earned" else pl.coalesce("written_premium", "earned_premium")
    ceded = timeline.lay_out(with_cession, "ceded_premium", default=np.nan)
    return np.where(np.isnan(ceded), np.nan, ratio(ceded, timeline.lay_out(with_cession, gross)))
