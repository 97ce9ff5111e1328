"""The step that says how a dated treaty's reserve divides between the accidents before and after the opening date."""

from collections.abc import Iterator
from datetime import date

import numpy as np
import polars as pl

from ...methods.arrays import ratio
from ...params.opening import OpeningFile
from ...params.reinsurance import Treaty
from ...params.segments import TriangleKeys
from ...params.settings import Settings
from ...params.sources import PolicyHistory
from ...params.valuation import CalendarKeys
from ...schemas.reinsurance import DatedClaims, DatedPremium, OpeningCover
from ...schemas.reserving import ReserveParts, ReservesToPay, Ultimates
from ...schemas.table import Frame
from ...schemas.triangles import Origins, Premiums, PriceIndex
from ..reinsurance.cover import Cover, Days
from ..reinsurance.gross_claims import GrossClaims
from ..reinsurance.load_segments import GrossTables, gross_claims, with_unearned
from ..reinsurance.timeline import Timeline
from ..shared.frames import TableRows
from ..step import Earlier, step_with
from .revaluations import opening_version


def _has_opening_and_dated_treaty(settings: Settings) -> bool:
    has_opening = bool(settings.valuation.opening_version or settings.sources.opening)
    return has_opening and any(treaty.is_dated for treaty in settings.treaties)


@step_with(when=_has_opening_and_dated_treaty, earlier=opening_version)
def opening_cover(
    ultimates: Frame[Ultimates],
    parts: Frame[ReserveParts],
    to_pay: Frame[ReservesToPay],
    origins: Frame[Origins],
    premiums: Frame[Premiums] | None,
    dated_claims: Frame[DatedClaims],
    dated_premium: Frame[DatedPremium] | None,
    stored: Earlier[Ultimates],
    file: OpeningFile | None,
    treaties: list[Treaty],
    calendar: CalendarKeys,
    segments: dict[str, TriangleKeys],
    policy_history: PolicyHistory | None,
) -> Frame[OpeningCover]:
    """Compares how much a treaty covers of an origin's old accidents with how much it covers of all its accidents."""
    if file:
        opening_date = file.date
    else:
        (version,) = stored
        opening_date = stored.date_of(version)
        treaties = [*treaties, *stored.settings[version].treaties]

    tables = GrossTables(
        ultimates=ultimates,
        parts=with_unearned(parts, to_pay),
        origins=origins,
        premiums=Premiums.or_empty(premiums),
        price_index=PriceIndex.stack([]),
        dated_claims=dated_claims,
        dated_premium=DatedPremium.or_empty(dated_premium),
    )
    blocks: list[TableRows] = []
    for name, rows in tables.split(list(segments)).items():
        dated = [treaty for treaty in treaties if treaty.is_dated and treaty.covers(name)]
        if dated and rows.ultimates.height:
            periods = calendar.periods(segments[name].months)
            first_origin = periods.containing(calendar.date) - int(rows.ultimates["age"].to_numpy().max())
            timeline = Timeline(periods, calendar.date, segments[name].basis, first_origin)
            blocks += _weights(gross_claims(name, rows, timeline, policy_history), dated, opening_date)
    return OpeningCover.of(OpeningCover.stack(blocks).filter(pl.col("weight") != 1))


def _weights(gross: GrossClaims, treaties: list[Treaty], opening_date: date) -> Iterator[TableRows]:
    old_accidents = Cover(accidents=Days(last=opening_date))
    old_reserve = gross.within(old_accidents).reserve
    for period, treaty in {treaty.period: treaty for treaty in treaties}.items():
        cover = Cover.of(treaty)
        share_of_old = ratio(gross.within(cover & old_accidents).reserve, old_reserve, where_nil=np.nan)
        share_of_all = ratio(gross.within(cover).reserve, gross.total.reserve, where_nil=np.nan)
        weight = np.round(np.nan_to_num(ratio(share_of_old, share_of_all, where_nil=1.0), nan=1.0), 9)
        yield {"segment": gross.name, "origin": gross.timeline.labels, "period": period, "weight": weight}
