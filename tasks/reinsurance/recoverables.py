"""The step that values the amounts recoverable from reinsurance, before the adjustment for default.

`past_claims.py` gives the recoverables on the claims provision, and `future_cover.py` those on the premium provision.
This step shares both among each treaty's counterparties, and discounts them.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass

import polars as pl

from ...params.adjustments import Adjustment
from ...params.reinsurance import Treaty
from ...params.reserving import SplitKeys
from ...params.segments import LoadingKeys, TrendKeys
from ...params.sources import CededPremiumBasis, PolicyHistory
from ...params.valuation import CalendarKeys
from ...schemas.cash_flows import (
    CededCover,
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
    UnpaidPastCover,
)
from ...schemas.evidence import Judgements
from ...schemas.record import NoticeLog, Notices
from ...schemas.reinsurance import (
    CededByTreaty,
    DatedClaims,
    DatedPremium,
    LayerAmounts,
    LayerGrowth,
    LayerIncrements,
    LayerSpells,
    LayerYears,
    NetUltimates,
)
from ...schemas.reserving import Pattern, ReserveParts, ReservesToPay, Tails, Ultimates
from ...schemas.table import Frame
from ...schemas.triangles import Origins, Premiums, PriceIndex, TreatyClaims
from ..shared.frames import TableRows, summed
from ..shared.loadings import merged
from ..shared.market import Market
from ..step import step
from . import result_rows
from .booked_cession import BookedCession
from .cover_portion import CoverPortion
from .covered_segment import AMOUNT, IS_CLAIM, IS_PREMIUM, CoveredSegment
from .future_cover import cede_future_cover
from .layer_cession import LayerCession, LayerTables
from .layer_outlook import layer_outlooks
from .load_segments import GrossTables, SegmentSettings, covered_segments, with_unearned
from .notices import notice_booked, notice_layer, notice_net_reserves, notice_treaties
from .past_claims import cede_past_claims
from .written_premium import ceded_premium_share


@dataclass(frozen=True)
class RecoverableTables:
    flows: Frame[Recoverables]
    reserves: Frame[TreatyReserves]
    earning: Frame[CededEarning]
    premium: Frame[CededPremium]
    notices: Frame[Notices]
    by_treaty: Frame[CededByTreaty]
    net: Frame[NetUltimates]
    layer_years: Frame[LayerYears]
    judgements: Frame[Judgements]
    cover: Frame[CededCover]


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
    parts: Frame[ReserveParts] | None = None,
    to_pay: Frame[ReservesToPay] | None = None,
    origins: Frame[Origins] | None = None,
    index: Frame[PriceIndex] | None = None,
    tails: Frame[Tails] | None = None,
    pattern: Frame[Pattern] | None = None,
    dated_claims: Frame[DatedClaims] | None = None,
    dated_premium: Frame[DatedPremium] | None = None,
    spells: Frame[LayerSpells] | None = None,
    increments: Frame[LayerIncrements] | None = None,
    growth: Frame[LayerGrowth] | None = None,
    layer_amounts: Frame[LayerAmounts] | None = None,
    splits: dict[str, SplitKeys] | None = None,
    trends: dict[str, TrendKeys] | None = None,
    policy_history: PolicyHistory | None = None,
    premium_basis: CededPremiumBasis | None = None,
    unpaid: Frame[UnpaidPastCover] | None = None,
) -> RecoverableTables:
    """Projects what each treaty will recover, less the premium that is still to be ceded (Art. 41).

    It gives each counterparty's cash flows before any default, and the ceded and net reserves by origin.
    """
    notices = NoticeLog()
    market = Market(rates, currencies)
    gross = FlowColumns.of(pl.concat([claims, premium]))

    tables = GrossTables(
        ultimates=ultimates,
        parts=with_unearned(ReserveParts.or_empty(parts), ReservesToPay.or_empty(to_pay)),
        origins=Origins.or_empty(origins),
        premiums=Premiums.or_empty(premiums),
        price_index=PriceIndex.or_empty(index),
        tails=Tails.or_empty(tails),
        pattern=Pattern.or_empty(pattern),
        dated_claims=DatedClaims.or_empty(dated_claims),
        dated_premium=DatedPremium.or_empty(dated_premium),
    )
    settings = SegmentSettings(calendar, segments, trends or {}, policy_history, premium_basis)
    names = [name for name in segments if any(treaty.covers(name) for treaty in treaties)]
    cedable = _cedable_flows(gross, adjustments)
    past_cover = UnpaidPastCover.or_empty(unpaid)
    taken_so_far = TreatyClaims.or_empty(so_far)
    covered = list(covered_segments(names, tables, cedable, earning, past_cover, taken_so_far, market, settings))
    layer_tables = None
    if spells is not None and increments is not None and layer_amounts is not None:
        layer_tables = LayerTables(spells, increments, LayerGrowth.or_empty(growth), layer_amounts)
    layers = _layer_cessions(treaties, covered, layer_tables, splits or {})
    booked = _booked_cessions(treaties, covered)

    past = cede_past_claims(treaties, covered, {**layers, **booked}, notices)
    outlooks = layer_outlooks(treaties, past, layers)
    ceded_flows = list(_ceded_adjustments(gross, adjustments, treaties))
    ceded_earning = []
    ceded_cover = []
    for segment in covered:
        future = cede_future_cover(treaties, outlooks, segment, notices)
        for number, portion in future.items():
            past_flows = past.by_segment[segment.name].by_treaty[number].flows()
            future_flows = portion.flows(segment, treaties[number].commission).with_columns(lag=0.0)
            flows = pl.concat([past_flows, future_flows], how="diagonal")
            ceded_flows += _by_counterparty(flows, treaties[number].counterparties)
        unearned_premium = sum(portion.premium for portion in future.values())
        ceded_earning.append({"segment": segment.name, "ends": segment.earning["ends"], "premium": unearned_premium})
        ceded_cover.append(_ceded_cover(treaties, future, segment))

    results = list(past.by_segment.values())
    net = result_rows.net_ultimates(ultimates, results)
    notice_treaties(treaties, past.by_segment, notices)
    for name, result in past.by_segment.items():
        for number in result.own_reserves:
            if number in layers:
                notice_layer(layers[number][name], result, splits.get(name) if splits else None, notices)
            else:
                notice_booked(booked[number][name], result, notices)
        notice_net_reserves(net.filter(segment=name), name, notices)

    no_flows = Recoverables.stack([]).drop("discounted")
    owed = merged(pl.concat([no_flows, *ceded_flows], how="diagonal"))
    return RecoverableTables(
        flows=Recoverables.of(market.discounted(owed)),
        reserves=TreatyReserves.stack(
            rows for result in results for rows in result_rows.treaty_reserves(treaties, result)
        ),
        earning=CededEarning.of(summed(CededEarning.stack(ceded_earning), ["segment", "ends"], ["premium"])),
        premium=CededPremium.stack(asdict(ceded_premium_share(treaties, segment)) for segment in covered),
        notices=notices.table(),
        by_treaty=CededByTreaty.stack(
            rows for result in results for rows in result_rows.ceded_by_treaty(treaties, result)
        ),
        net=net,
        layer_years=result_rows.layer_years(past, outlooks),
        judgements=Judgements.stack(row for result in results for row in result.judgements),
        cover=CededCover.stack(ceded_cover),
    )


def _ceded_cover(
    treaties: Sequence[Treaty], portions: Mapping[int, CoverPortion], segment: CoveredSegment
) -> TableRows:
    """A row of `CededCover`. A reinsurer that hands back premium also takes back its commission on that."""
    share_of_due = 0.0
    prepaid = 0.0
    for number, portion in portions.items():
        after_commission = 1 - treaties[number].commission
        share_of_due += after_commission * portion.share_of_due(segment)
        prepaid += after_commission * portion.prepaid(segment)
    return {"segment": segment.name, "share_of_due": share_of_due, "prepaid": prepaid}


def _cedable_flows(gross: pl.DataFrame, adjustments: Sequence[Adjustment]) -> pl.DataFrame:
    """Treaties share claims and premium, but no expenses, and no adjustment that states its own ceded amount."""
    with_stated_cession = [number for number, adjustment in enumerate(adjustments) if adjustment.ceded is not None]
    has_stated_cession = pl.col("adjustment").is_in(with_stated_cession).fill_null(False)
    return gross.filter(IS_CLAIM | IS_PREMIUM, ~has_stated_cession)


def _layer_cessions(
    treaties: Sequence[Treaty],
    segments: Sequence[CoveredSegment],
    tables: LayerTables | None,
    splits: Mapping[str, SplitKeys],
) -> dict[int, dict[str, LayerCession]]:
    """By the layer's number and the segment's name."""

    def cession(number: int, segment: CoveredSegment) -> LayerCession:
        if tables is None:
            return LayerCession.without_history(number, treaties[number], segment)
        threshold = splits[segment.name].threshold if segment.name in splits else None
        return LayerCession.of(number, treaties[number], segment.gross, tables, threshold)

    return {
        number: {segment.name: cession(number, segment) for segment in segments if treaty.covers(segment.name)}
        for number, treaty in enumerate(treaties)
        if treaty.type == "excess_of_loss"
    }


def _booked_cessions(
    treaties: Sequence[Treaty], segments: Sequence[CoveredSegment]
) -> dict[int, dict[str, BookedCession]]:
    """By the treaty's number and the segment's name."""
    return {
        number: {
            segment.name: BookedCession(number, treaty, segment) for segment in segments if treaty.covers(segment.name)
        }
        for number, treaty in enumerate(treaties)
        if treaty.type == "as_booked"
    }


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
