"""What the treaties recover of one segment's claims provision.

A proportional treaty takes its share of each gross flow. Any other treaty has its own reserve for each origin: the
ceded case reserves plus a ceded IBNR. That reserve becomes flows in three stages:

1. Under an annual limit, the IBNR is scaled down to what the incurred claims leave of the limit.
2. The reserve is held to what other treaties leave of the gross reserve.
3. The reserve is spread over the future by the treaty's own pattern, or else like the gross claims with a delay.
   The delay is the treaty's `delay_years`, or the default of `recovery_delay` in `covered_segment.py`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...errors import MethodError, some
from ...methods.arrays import Vector
from ...methods.pattern import payment_times
from ...methods.reinsurance import (
    ceded_above_gross_reserve,
    ceded_ibnr_as_booked,
    ceded_ibnr_by_chain_ladder,
    ceded_ibnr_of_layer,
    share_of_reserve_covered,
)
from ...params.reinsurance import Treaty, in_order
from ...params.segments import LoadingKeys
from ...schemas.cash_flows import TreatyReserves
from ...schemas.record import NoticeLog
from ...schemas.table import Frame
from ..shared.cash_flow import CashFlow, flow_table
from ..shared.frames import summed, vector
from ..shared.loadings import with_excess_inflation
from .attachment import ceded_shares, origins_covered, overlap
from .covered_segment import AMOUNT, IS_CLAIM, CoveredSegment, recovery_delay, within_annual_limit

CASE_RESERVE = pl.col("incurred") - pl.col("paid")


@dataclass(frozen=True)
class PastRecoveries:
    flows: dict[int, pl.DataFrame]  # by the treaty's number
    reserves: list[Frame[TreatyReserves]]  # of the treaties that aren't proportional


def ceded_reserves(number: int, treaty: Treaty, segments: Sequence[CoveredSegment]) -> pl.DataFrame:
    """The `case_reserve` and `ibnr` of each segment and origin, for a treaty that isn't proportional.

    An annual limit spans all of the treaty's segments, and the IBNR gets only what the incurred claims leave of it.
    """
    reserves = pl.concat(_reserves_of_segment(number, treaty, segment) for segment in segments)
    return within_annual_limit(treaty, reserves, "ibnr", used=reserves.with_columns(used=pl.col("incurred")))


def cede_past_claims(
    treaties: Sequence[Treaty],
    reserves_of_treaty: Mapping[int, pl.DataFrame],
    segment: CoveredSegment,
    keys: LoadingKeys,
    notices: NoticeLog,
) -> PastRecoveries:
    """Applies a segment's treaties in their order. `reserves_of_treaty` has the results of `ceded_reserves`."""
    flows: dict[int, pl.DataFrame] = {}
    reserve_tables = []
    for group in in_order(treaties, segment.name):
        flows_of_earlier_groups = dict(flows)
        for number in group:
            treaty = treaties[number]
            if treaty.is_proportional:
                flows[number] = _proportional_flows(number, treaties, flows_of_earlier_groups, segment)
                continue
            reserves = reserves_of_treaty[number].filter(segment=segment.name)
            reserves = _held_to_gross(number, reserves, list(flows.values()), segment, notices)
            flows[number] = with_excess_inflation(_reserve_flows(treaty, reserves, segment), {segment.name: keys})
            label = f"{number}: {treaty.name or treaty.type}"
            reserve_tables.append(TreatyReserves.of(reserves.with_columns(treaty=pl.lit(label))))
    return PastRecoveries(flows=flows, reserves=reserve_tables)


def _gross_flows(segment: CoveredSegment) -> pl.DataFrame:
    return segment.gross_flows.filter(provision="claims").with_columns(lag=0.0)


# Layers, and treaties as booked


def _reserves_of_segment(number: int, treaty: Treaty, segment: CoveredSegment) -> pl.DataFrame:
    """What the treaty has taken of each origin so far, with its ceded reserves before any annual limit."""
    gross = segment.ultimates.select(
        "origin",
        gross_case_reserve=pl.col("case_reserve"),
        gross_incurred=pl.col("paid") + pl.col("case_reserve").fill_null(0.0),
        gross_ibnr=pl.coalesce("ibnr", "reserve") - pl.col("unearned"),
    )
    origins = segment.taken_so_far(number).join(gross, on="origin", how="left", maintain_order="left")
    origins = origins.with_columns(
        pl.col("gross_case_reserve", "gross_incurred", "gross_ibnr").fill_null(0.0), case_reserve=CASE_RESERVE
    )
    return origins.with_columns(
        ibnr=pl.Series(_ceded_ibnr(number, treaty, origins, segment)),
        year=segment.treaty_year(treaty, origins["origin"]),
    )


def _ceded_ibnr(number: int, treaty: Treaty, origins: pl.DataFrame, segment: CoveredSegment) -> Vector:
    """Each origin's ceded IBNR, by the method that the treaty's `ibnr` names."""
    if treaty.ibnr == "none":
        return np.zeros(origins.height)
    if treaty.ibnr == "chain_ladder":
        ibnr = ceded_ibnr_by_chain_ladder(vector(origins["incurred"]), vector(origins["to_ultimate"]))
        if np.isnan(ibnr).any():
            raise MethodError(
                f'treaties.{number}.ibnr: the ceded amounts of segment "{segment.name}" are too thin for a chain '
                'ladder. Use "ratio".'
            )
        return ibnr
    if treaty.type == "as_booked":
        return ceded_ibnr_as_booked(
            vector(origins["gross_ibnr"]),
            ceded_incurred=vector(origins["incurred"]),
            gross_incurred=vector(origins["gross_incurred"]),
            ceded_case_reserve=vector(origins["case_reserve"]),
            gross_case_reserve=vector(origins["gross_case_reserve"]),
        )
    return ceded_ibnr_of_layer(
        vector(origins["gross_ibnr"]),
        share_covered=origins_covered(treaty, segment.origin_periods(origins["origin"])),
        recovery_ratio=segment.recovery_ratio(number, treaty, "as_if"),
    )


def _held_to_gross(
    number: int,
    reserves: pl.DataFrame,
    other_recoveries: Sequence[pl.DataFrame],
    segment: CoveredSegment,
    notices: NoticeLog,
) -> pl.DataFrame:
    """Lowers the ceded IBNR of an origin whose ceded reserve is above what other treaties leave of the gross one."""
    net_flows = pl.concat([_gross_flows(segment), *(flows.with_columns(-AMOUNT) for flows in other_recoveries)])
    net_by_origin = summed(net_flows, ["origin"], ["undiscounted"])
    origins = reserves.join(net_by_origin, on="origin", how="left", maintain_order="left")
    excess = ceded_above_gross_reserve(
        ceded_reserve=vector(origins["case_reserve"] + origins["ibnr"]),
        gross_reserve=vector(origins["undiscounted"].fill_null(0.0)) / segment.exchange_rate,
    )
    is_above_gross = excess > 0
    if not is_above_gross.any():
        return reserves
    notices.add(
        f"treaties.{number} would recover {excess.sum():,.2f} more than the gross reserves hold for origin "
        f"{some(reserves.filter(is_above_gross)['origin'].to_list())}, and is held to them. Check that the "
        "selected ultimates allow for the large claims.",
        segment.name,
    )
    return reserves.with_columns(pl.col("ibnr") - pl.Series(excess))


def _reserve_flows(treaty: Treaty, reserves: pl.DataFrame, segment: CoveredSegment) -> pl.DataFrame:
    """Spreads each origin's ceded reserve by the treaty's own pattern, or else like its gross claims with a delay."""
    owed = reserves.select("origin", owed=pl.col("case_reserve") + pl.col("ibnr")).filter(pl.col("owed") != 0)
    if treaty.pattern:
        lag = 0.0
        timing = pl.DataFrame({"time": payment_times(len(treaty.pattern)), "weight": treaty.pattern})
        payments = owed.join(timing, how="cross")
    else:
        lag = recovery_delay(treaty)
        payments = owed.join(_gross_timing(segment), on="origin", how="left", maintain_order="left_right")
        # An origin without gross payments counts as paid in the middle of the next period.
        payments = payments.with_columns(
            time=pl.col("time").fill_null(0.5 / segment.periods.per_year) + lag,
            weight=pl.col("weight").fill_null(1.0),
        )
    recoveries = CashFlow(
        segment=segment.name,
        provision="claims",
        kind="claims",
        origin=payments["origin"],
        time=vector(payments["time"]),
        undiscounted=vector(payments["owed"] * payments["weight"] * segment.exchange_rate),
        incurred_by=0.0,
    )
    return flow_table([recoveries]).with_columns(lag=lag)


def _gross_timing(segment: CoveredSegment) -> pl.DataFrame:
    """The `weight` of each time among an origin's positive gross claims payments. Adjustments are left out."""
    payments = segment.gross_flows.filter(IS_CLAIM, pl.col("adjustment").is_null(), AMOUNT > 0, provision="claims")
    by_time = summed(payments, ["origin", "time"], ["undiscounted"])
    totals = summed(by_time, ["origin"], ["undiscounted"]).rename({"undiscounted": "total"})
    with_totals = by_time.join(totals, on="origin", maintain_order="left")
    return with_totals.select("origin", "time", weight=AMOUNT / pl.col("total"))


# Proportional treaties


def _proportional_flows(
    number: int, treaties: Sequence[Treaty], earlier_flows: Mapping[int, pl.DataFrame], segment: CoveredSegment
) -> pl.DataFrame:
    """Ceded share x (the gross flows within the treaty's period - what earlier treaties take of those claims)."""
    treaty = treaties[number]
    gross = _gross_flows(segment)
    labels = pl.concat([flows["origin"] for flows in (gross, *earlier_flows.values())]).unique(maintain_order=True)
    if labels.is_empty():
        return gross
    origins = segment.origin_periods(labels)
    ceded_share = ceded_shares(treaty, origins)
    covered_by_time = origins_covered(treaty, origins)

    covered = covered_by_time
    claims_in_period = segment.taken_so_far(number)
    if claims_in_period.height:
        covered = _reserve_covered(labels, segment.ultimates, claims_in_period, covered_by_time)
    recoveries = [_scaled_by_origin(gross, labels, ceded_share * covered)]

    for earlier, flows in earlier_flows.items():
        earlier_claims_in_period = segment.taken_so_far(earlier, within=number)
        if earlier_claims_in_period.height:
            overlap_by_time = overlap(treaties[earlier], treaty, covered_by_time[:, None], origins).ravel()
            earlier_reserves = _reserves_behind(flows, earlier, segment)
            covered_twice = _reserve_covered(labels, earlier_reserves, earlier_claims_in_period, overlap_by_time)
        else:
            covered_twice = overlap(treaties[earlier], treaty, covered[:, None], origins).ravel()
        recoveries.append(_scaled_by_origin(flows, labels, -ceded_share * covered_twice))
    return pl.concat(recoveries)


def _scaled_by_origin(flows: pl.DataFrame, labels: pl.Series, factors: Vector) -> pl.DataFrame:
    if flows.is_empty():
        return flows
    factor = pl.col("origin").replace_strict(labels, pl.Series(factors), return_dtype=pl.Float64)
    return flows.with_columns(AMOUNT * factor)


def _reserves_behind(flows: pl.DataFrame, number: int, segment: CoveredSegment) -> pl.DataFrame:
    """Splits the total of a treaty's flows on each origin into its `case_reserve`, and the rest as `ibnr`."""
    case_reserves = segment.taken_so_far(number).select("origin", case_reserve=CASE_RESERVE)
    reserves = case_reserves.join(summed(flows, ["origin"], ["undiscounted"]), on="origin")
    return reserves.with_columns(ibnr=AMOUNT / segment.exchange_rate - pl.col("case_reserve"))


def _reserve_covered(
    labels: pl.Series, reserves: pl.DataFrame, claims_in_period: pl.DataFrame, share_by_time: Vector
) -> Vector:
    """The share of each origin's reserves that lies within a treaty's period, given the claims known to lie there."""
    all_reserves = reserves.select("origin", "case_reserve", "ibnr")
    covered_reserves = claims_in_period.select("origin", covered_case_reserve=CASE_RESERVE)
    origins = (
        labels.to_frame()
        .join(all_reserves, on="origin", how="left", maintain_order="left")
        .join(covered_reserves, on="origin", how="left", maintain_order="left")
    )
    return share_of_reserve_covered(
        covered_case_reserve=vector(origins["covered_case_reserve"]),
        case_reserve=vector(origins["case_reserve"]),
        ibnr=vector(origins["ibnr"]),
        share_by_time=share_by_time,
    )
