"""What a layer is expected to recover and to cost on the unexpired cover of all its segments."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...errors import InputError
from ...methods.arrays import Vector, ratio, sum_by
from ...params.reinsurance import Treaty
from ...params.treaty_order import with_annual_terms_before
from ...schemas.cash_flows import REINSTATEMENT_PREMIUM, FlowColumns
from ..shared.frames import vector
from .cover import Cover
from .cover_portion import CoverPortion, share_of_claim_flows
from .covered_segment import AMOUNT, IS_MODELLED, CoveredSegment, recovery_delay
from .layer_cession import LayerCession
from .layer_sql import layers_in_order
from .own_reserves import YearTotals
from .past_claims import PastRecoveries
from .treaty_years import TreatyYears

RecoveryRatios = Iterable[tuple[Cover, float]]  # for each spell of a layer


@dataclass(frozen=True)
class LayerOutlook:
    """The vectors have an entry for each treaty year, in the segments' own currency."""

    flows: pl.DataFrame  # the recoveries, and the reinstatement premium on them
    premium_rate: float  # per unit of the gross premium that it covers
    in_layer: Vector
    recoveries: Vector
    reinstatement_premium: Vector


def layer_outlooks(
    treaties: Sequence[Treaty], past: PastRecoveries, cessions: Mapping[int, Mapping[str, LayerCession]]
) -> dict[int, LayerOutlook]:
    """By the layer's number. Each layer comes after those whose annual terms it depends on."""
    outlooks: dict[int, LayerOutlook] = {}
    for number in layers_in_order(treaties):
        ratios = {}
        for name, cession in cessions[number].items():
            earlier = [outlooks[layer] for layer in with_annual_terms_before(treaties, number, name)]
            recoveries = sum(outlook.recoveries.sum() for outlook in earlier)
            in_layer = sum(outlook.in_layer.sum() for outlook in earlier)
            ratios[name] = cession.recovery_ratios(earlier_share=float(ratio(recoveries, in_layer, where_nil=1.0)))
        outlooks[number] = _outlook(*past.years[number], ratios)
    return outlooks


def _outlook(years: TreatyYears, past: YearTotals, ratios: Mapping[str, RecoveryRatios]) -> LayerOutlook:
    """The annual terms and the price span all of a layer's segments. The past claims come first in each year."""
    exchange_rate = years.segments[0].exchange_rate
    no_flows = FlowColumns.stack([]).with_columns(year=pl.lit(0, pl.Int64))
    by_segment = [
        _in_layer(years, ratios[segment.name], segment) for segment in years.segments if segment.earning.height
    ]
    flows = pl.concat([no_flows, *by_segment])
    year = flows["year"].to_numpy()

    in_layer = sum_by(year, vector(flows["undiscounted"]), len(years.days)) / exchange_rate
    share = years.terms.share_recovered(past.in_layer, in_layer)
    recoveries = in_layer * share
    premium = years.reinstatement_premium(before=past.ultimate, after=past.ultimate + recoveries)
    recovery_flows = flows.drop("year").with_columns(AMOUNT * pl.Series(share[year]))
    premium_flows = recovery_flows.with_columns(
        AMOUNT * pl.Series(-ratio(premium, recoveries)[year]), kind=pl.lit(REINSTATEMENT_PREMIUM)
    )
    return LayerOutlook(
        flows=pl.concat([recovery_flows, premium_flows.filter(AMOUNT != 0)]),
        premium_rate=_premium_rate(years),
        in_layer=in_layer,
        recoveries=recoveries,
        reinstatement_premium=premium,
    )


def _in_layer(years: TreatyYears, recovery_ratios: RecoveryRatios, segment: CoveredSegment) -> pl.DataFrame:
    """Future gross claims x the share that the layer covers x its recovery ratio, each flow with its treaty `year`."""
    layer = years.treaty
    if segment.taken_so_far(years.number).is_empty() and layer.recovery_ratio is None:
        raise InputError(
            f'treaties.{years.number}.recovery_ratio: segment "{segment.name}" has no claims to estimate it from. '
            "Set it."
        )
    whole = CoverPortion.whole(segment)
    claims = whole.claim_flows.filter(IS_MODELLED)
    ratios = list(recovery_ratios)
    flows = [claims.clear().with_columns(year=pl.lit(0, pl.Int64))]
    for year, cover in enumerate(years.covers):
        shares = np.sum([segment.earning_covered(cover & spell) * recovered for spell, recovered in ratios], axis=0)
        if shares.any():
            of_year = share_of_claim_flows(claims, whole.claims, shares, segment)
            flows.append(of_year.with_columns(time=pl.col("time") + recovery_delay(layer), year=pl.lit(year, pl.Int64)))
    return pl.concat(flows)


def _premium_rate(years: TreatyYears) -> float:
    layer = years.treaty
    if layer.premium_rate:
        return layer.premium_rate
    cover = Cover.of(layer)
    premium_covered = sum(
        vector(segment.earning["premium"]) @ segment.earning_covered(cover) for segment in years.segments
    )
    return float(ratio((layer.premium_due or 0.0) * years.segments[0].exchange_rate, premium_covered))
