"""The step that says how a treaty's reserve divides between the accidents before and after the opening date."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from ...methods.arrays import Vector, ratio
from ...params.opening import OpeningFile
from ...params.reinsurance import Treaty
from ...params.reserving import SplitKeys
from ...params.segments import TrendKeys, TriangleKeys
from ...params.settings import Settings
from ...params.sources import PolicyHistory
from ...params.valuation import CalendarKeys
from ...schemas.reinsurance import (
    DatedClaims,
    DatedPremium,
    LayerAmounts,
    LayerGrowth,
    LayerIncrements,
    LayerSpells,
    OpeningCover,
)
from ...schemas.reserving import Pattern, ReserveParts, ReservesToPay, Tails, Ultimates
from ...schemas.table import Frame
from ...schemas.triangles import Origins, Premiums, PriceIndex
from ..reinsurance.cover import Cover, Days
from ..reinsurance.gross_claims import GrossClaims
from ..reinsurance.layer_cession import LayerCession, LayerTables
from ..reinsurance.load_segments import GrossTables, gross_claims, with_unearned
from ..reinsurance.timeline import Timeline
from ..reinsurance.treaty_years import annual_terms_of, days_of_years
from ..shared.frames import TableRows
from ..step import Earlier, step_with
from .revaluations import opening_version


def _has_opening_and_treaty_periods(settings: Settings) -> bool:
    has_opening = bool(settings.valuation.opening_version or settings.sources.opening)
    return has_opening and any(treaty.is_dated or treaty.has_annual_terms for treaty in settings.treaties)


@step_with(when=_has_opening_and_treaty_periods, earlier=opening_version)
def opening_cover(
    ultimates: Frame[Ultimates],
    parts: Frame[ReserveParts],
    to_pay: Frame[ReservesToPay],
    origins: Frame[Origins],
    premiums: Frame[Premiums] | None,
    index: Frame[PriceIndex] | None,
    tails: Frame[Tails],
    pattern: Frame[Pattern],
    dated_claims: Frame[DatedClaims],
    dated_premium: Frame[DatedPremium] | None,
    spells: Frame[LayerSpells] | None,
    increments: Frame[LayerIncrements] | None,
    growth: Frame[LayerGrowth] | None,
    layer_amounts: Frame[LayerAmounts] | None,
    stored: Earlier[Ultimates],
    file: OpeningFile | None,
    treaties: list[Treaty],
    calendar: CalendarKeys,
    segments: dict[str, TriangleKeys],
    splits: dict[str, SplitKeys],
    trends: dict[str, TrendKeys],
    policy_history: PolicyHistory | None,
) -> Frame[OpeningCover]:
    """Compares how much a treaty takes of an origin's old accidents with how much it takes of all its accidents.

    It gives the origins whose accidents before and after the opening date a treaty covers unequally.
    """
    opening_treaties = []
    if file:
        opening_date = file.date
    else:
        (version,) = stored
        opening_date = stored.date_of(version)
        opening_treaties = stored.settings[version].treaties
    old_accidents = Cover(accidents=Days(last=opening_date))

    tables = GrossTables(
        ultimates=ultimates,
        parts=with_unearned(parts, to_pay),
        origins=origins,
        premiums=Premiums.or_empty(premiums),
        price_index=PriceIndex.or_empty(index),
        tails=tails,
        pattern=pattern,
        dated_claims=dated_claims,
        dated_premium=DatedPremium.or_empty(dated_premium),
    )
    gross_of = {}
    for name, rows in tables.split(list(segments)).items():
        periods = calendar.periods(segments[name].months)
        first_origin = periods.containing(calendar.date) - int(rows.ultimates["age"].to_numpy().max(initial=0))
        timeline = Timeline(periods, calendar.date, segments[name].basis, first_origin)
        gross_of[name] = gross_claims(name, rows, timeline, policy_history, trends[name].trend)

    layer_tables = LayerTables(
        LayerSpells.or_empty(spells),
        LayerIncrements.or_empty(increments),
        LayerGrowth.or_empty(growth),
        LayerAmounts.or_empty(layer_amounts),
    )
    blocks: list[TableRows] = []
    for number, treaty in enumerate(treaties):
        if treaty.has_annual_terms:
            cessions = [
                LayerCession.of(number, treaty, gross, layer_tables, splits[name].threshold)
                for name, gross in gross_of.items()
                if treaty.covers(name)
            ]
            blocks += _by_annual_terms(treaty, cessions, old_accidents)
    for treaty in [*treaties, *opening_treaties]:
        if treaty.is_dated:
            blocks += [
                _by_period(treaty, gross, old_accidents) for name, gross in gross_of.items() if treaty.covers(name)
            ]
    weights = OpeningCover.stack(blocks).unique(["segment", "origin", "period"], keep="first", maintain_order=True)
    return OpeningCover.of(weights.filter(pl.col("weight") != 1))


def _by_period(treaty: Treaty, gross: GrossClaims, old_accidents: Cover) -> TableRows:
    cover = Cover.of(treaty)
    return _weights(
        treaty, gross, old_accidents, gross.within(cover & old_accidents).reserve, gross.within(cover).reserve
    )


def _by_annual_terms(layer: Treaty, cessions: list[LayerCession], old_accidents: Cover) -> Iterator[TableRows]:
    """The old accidents use up each treaty year's deductible and limit first, as they did at the opening date."""
    years = days_of_years(layer, [cession.gross for cession in cessions])

    def reserves(accidents: Cover) -> list[Vector]:
        """For each segment, if the layer had only these accidents."""
        amounts = [cession.by_year([Cover.of(layer, year) & accidents for year in years]) for cession in cessions]
        paid = np.sum([own.paid_in_layer.sum(axis=1) for own in amounts], axis=0)
        reserve = np.sum([own.reserve_in_layer.sum(axis=1) for own in amounts], axis=0)
        share = annual_terms_of(layer).share_recovered(paid, reserve)
        return [share @ own.reserve_in_layer for own in amounts]

    for cession, of_old, of_all in zip(cessions, reserves(old_accidents), reserves(Cover()), strict=True):
        yield _weights(layer, cession.gross, old_accidents, of_old, of_all)


def _weights(treaty: Treaty, gross: GrossClaims, old_accidents: Cover, of_old: Vector, of_all: Vector) -> TableRows:
    """The old accidents' share of the treaty's reserve, over their share of the gross reserve. If unknown, it is 1."""
    share_of_gross = ratio(gross.within(old_accidents).reserve, gross.total.reserve, where_nil=1.0)
    weight = ratio(ratio(of_old, of_all, where_nil=np.nan), share_of_gross, where_nil=np.nan)
    return {
        "segment": gross.name,
        "origin": gross.timeline.labels,
        "period": treaty.period,
        "weight": np.round(np.nan_to_num(weight, nan=1.0), 9),
    }
