"""The step that values the amounts recoverable from reinsurance, before the adjustment for default.

`past_claims.py` gives the recoverables on the claims provision, and `future_cover.py` those on the premium provision.
This step shares both among each treaty's counterparties, and discounts them.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass

import polars as pl

from ...methods.arrays import ratio
from ...params.adjustments import Adjustment
from ...params.reinsurance import Treaty
from ...params.segments import LoadingKeys
from ...params.valuation import CalendarKeys
from ...schemas.cash_flows import (
    CededEarning,
    CededPremium,
    ClaimsProvision,
    Currencies,
    FlowColumns,
    PremiumProvision,
    PremiumToEarn,
    Recoverables,
    SpotRates,
    TreatyReserves,
)
from ...schemas.record import NoticeLog, Notices
from ...schemas.reserving import Ultimates
from ...schemas.table import Frame
from ...schemas.triangles import Premiums, TreatyClaims
from ..shared.frames import by_segment, summed
from ..shared.loadings import merged
from ..shared.market import Market
from ..step import step
from .covered_segment import AMOUNT, IS_CLAIM, IS_PREMIUM, CoveredSegment
from .future_cover import LayerOutlook, cede_future_cover, layer_outlook
from .notices import notice_treaties
from .past_claims import cede_past_claims, ceded_reserves
from .written_premium import ceded_premium_share


@dataclass(frozen=True)
class RecoverableTables:
    flows: Frame[Recoverables]
    reserves: Frame[TreatyReserves]
    earning: Frame[CededEarning]
    premium: Frame[CededPremium]
    notices: Frame[Notices]


@step
def recoverables(
    claims: Frame[ClaimsProvision],
    premium: Frame[PremiumProvision],
    earning: Frame[PremiumToEarn],
    ultimates: Frame[Ultimates],
    premiums: Frame[Premiums] | None,
    so_far: Frame[TreatyClaims] | None,
    rates: Frame[SpotRates],
    currencies: Frame[Currencies],
    treaties: list[Treaty],
    adjustments: list[Adjustment],
    calendar: CalendarKeys,
    segments: dict[str, LoadingKeys],
) -> RecoverableTables:
    """What each treaty recovers, less the premium still to be ceded, by counterparty (Art. 41)."""
    notices = NoticeLog()
    market = Market(rates, currencies)
    gross = FlowColumns.of(pl.concat([claims, premium]))

    names = [name for name in segments if any(treaty.covers(name) for treaty in treaties)]
    flows_of = by_segment(_cedable_flows(gross, adjustments), names)
    ultimates_of = by_segment(ultimates, names)
    earning_of = by_segment(earning, names)
    treaty_claims_of = by_segment(TreatyClaims.stack([]) if so_far is None else so_far, names)
    booked_shares = _booked_shares(premiums)
    covered_segments = [
        CoveredSegment(
            name=name,
            periods=calendar.periods(segments[name].months),
            valuation_date=calendar.date,
            basis=segments[name].basis,
            gross_flows=flows_of[name],
            ultimates=ultimates_of[name],
            earning=earning_of[name],
            treaty_claims=treaty_claims_of[name],
            booked_share=booked_shares.get(name),
            exchange_rate=market.exchange_rate[name],
        )
        for name in names
    ]
    reserves_of_treaty, outlooks = _across_segments(treaties, covered_segments)

    ceded_flows = list(_ceded_adjustments(gross, adjustments, treaties))
    reserves = [TreatyReserves.stack([])]
    ceded_earning = []
    for segment in covered_segments:
        past = cede_past_claims(treaties, reserves_of_treaty, segment, segments[segment.name], notices)
        future = cede_future_cover(treaties, outlooks, segment, notices)
        for number, portion in future.items():
            treaty = treaties[number]
            future_flows = portion.flows(segment, treaty.commission).with_columns(lag=0.0)
            ceded_flows += _by_counterparty(pl.concat([past.flows[number], future_flows]), treaty.counterparties)
        reserves += past.reserves
        unearned_premium = sum(portion.premium for portion in future.values())
        ceded_earning.append({"segment": segment.name, "ends": segment.earning["ends"], "premium": unearned_premium})
    notice_treaties(treaties, covered_segments, notices)

    no_flows = Recoverables.stack([]).drop("discounted")
    owed = merged(pl.concat([no_flows, *ceded_flows], how="diagonal"))
    return RecoverableTables(
        flows=Recoverables.of(market.discounted(owed)),
        reserves=TreatyReserves.of(pl.concat(reserves)),
        earning=CededEarning.of(summed(CededEarning.stack(ceded_earning), ["segment", "ends"], ["premium"])),
        premium=CededPremium.stack(asdict(ceded_premium_share(treaties, segment)) for segment in covered_segments),
        notices=notices.table(),
    )


def _cedable_flows(gross: pl.DataFrame, adjustments: Sequence[Adjustment]) -> pl.DataFrame:
    """Treaties share claims and premium, but no expenses, and no adjustment that states its own ceded amount."""
    with_stated_cession = [number for number, adjustment in enumerate(adjustments) if adjustment.ceded is not None]
    has_stated_cession = pl.col("adjustment").is_in(with_stated_cession).fill_null(False)
    return gross.filter(IS_CLAIM | IS_PREMIUM, ~has_stated_cession)


def _booked_shares(premiums: Frame[Premiums] | None) -> dict[str, float]:
    """By segment, the ceded share of the newest origin's premium, where a source gives it."""
    if premiums is None:
        return {}
    newest = premiums.unique("segment", keep="last").drop_nulls("ceded_premium")
    return {
        segment: float(ratio(ceded, earned))
        for segment, ceded, earned in newest.select("segment", "ceded_premium", "earned_premium").rows()
    }


def _across_segments(
    treaties: Sequence[Treaty], segments: Sequence[CoveredSegment]
) -> tuple[dict[int, pl.DataFrame], dict[int, LayerOutlook]]:
    """By the treaty's number: the reserves of each treaty that isn't proportional, and the outlook of each layer.

    These are worked out for all of a treaty's segments at once, because its annual limit and its price span them.
    """
    reserves = {}
    outlooks = {}
    for number, treaty in enumerate(treaties):
        if treaty.is_proportional:
            continue
        covered = [segment for segment in segments if treaty.covers(segment.name)]
        reserves[number] = ceded_reserves(number, treaty, covered)
        if treaty.type == "excess_of_loss":
            outlooks[number] = layer_outlook(number, treaty, covered, reserves[number])
    return reserves, outlooks


def _ceded_adjustments(
    gross: pl.DataFrame, adjustments: Sequence[Adjustment], treaties: Sequence[Treaty]
) -> Iterator[pl.DataFrame]:
    """The amounts that adjustments state as ceded. By default, the panel of the segment's first treaty owes them."""
    for number, adjustment in enumerate(adjustments):
        if not adjustment.ceded:
            continue
        panel = adjustment.counterparties
        if not panel:
            panel = next(treaty.counterparties for treaty in treaties if treaty.covers(adjustment.segment))
        flows = gross.filter(adjustment=number).with_columns(AMOUNT * adjustment.ceded / adjustment.amount, lag=0.0)
        yield from _by_counterparty(flows, panel)


def _by_counterparty(flows: pl.DataFrame, panel: Mapping[str, float]) -> list[pl.DataFrame]:
    """Each counterparty's share of the flows."""
    return [flows.with_columns(AMOUNT * share, counterparty=pl.lit(name)) for name, share in sorted(panel.items())]
