from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ..methods.arrays import Vector, ratio
from ..methods.periods import month_number
from ..params.adjustments import Adjustment
from ..params.reinsurance import Treaty, in_order
from ..params.segments import BasisKeys
from ..params.valuation import CalendarKeys
from ..schemas.cash_flows import (
    CededEarning,
    CededPremium,
    ClaimsProvision,
    Earning,
    Flows,
    PremiumProvision,
    Recoverables,
    SpotRates,
    TreatyReserves,
)
from ..schemas.record import Notebook, Notices
from ..schemas.reserving import Ultimates
from ..schemas.table import Frame
from ..schemas.triangles import Premiums, TreatyClaims
from ._frames import by_segment, provisions_curve, summed, vector
from ._loadings import merged
from .discounting import discounted
from .reinsurance import cessions
from .reinsurance.attachment import months_covered, origins_covered
from .reinsurance.cessions import AMOUNT, IS_CLAIM, IS_PREMIUM, Exposure
from .step import step


@dataclass(frozen=True)
class Recovered:
    flows: Frame[Recoverables]
    reserves: Frame[TreatyReserves]
    earning: Frame[CededEarning]
    premium: Frame[CededPremium]
    notices: Frame[Notices]


@step
def recoverables(
    claims: Frame[ClaimsProvision],
    premium: Frame[PremiumProvision],
    earning: Frame[Earning],
    ultimates: Frame[Ultimates],
    premiums: Frame[Premiums] | None,
    so_far: Frame[TreatyClaims] | None,
    rates: Frame[SpotRates],
    treaties: list[Treaty],
    adjustments: list[Adjustment],
    calendar: CalendarKeys,
    segments: dict[str, BasisKeys],
) -> Recovered:
    """What each treaty recovers, less the premium still to be ceded, by counterparty (Art. 41)."""
    notices, gross = Notebook(), Flows.of(pl.concat([claims, premium]))
    stated = [number for number, entry in enumerate(adjustments) if entry.ceded is not None]
    cedable = gross.filter(IS_CLAIM | IS_PREMIUM, ~pl.col("adjustment").is_in(stated).fill_null(False))
    names = [name for name in segments if any(treaty.covers(name) for treaty in treaties)]
    flows, origins, future = (by_segment(it, names) for it in (cedable, ultimates, earning))
    booked = _booked_shares(premiums)
    exposures = {
        name: Exposure(
            name,
            calendar.periods(segments[name].months),
            calendar.date,
            segments[name].basis,
            flows[name],
            origins[name],
            future[name],
            booked.get(name),
        )
        for name in names
    }
    so_far = TreatyClaims.stack([]) if so_far is None else so_far
    reserved = {
        number: _reserves(number, treaty, so_far, exposures)
        for number, treaty in enumerate(treaties)
        if not treaty.is_proportional
    }

    ceded = list(_adjustments(gross, adjustments, treaties))
    earning_blocks, written = [], {}
    for name, exposure in exposures.items():
        left, premium_left, written[name] = exposure.gross, vector(exposure.earning["premium"]), 0.0
        for group in in_order(treaties, name):
            taken, premium_taken, share_taken = [], np.zeros(len(premium_left)), 0.0
            for number in group:
                treaty = treaties[number]
                shares = cessions.premium_shares(treaty, exposure, notices)
                its = (
                    cessions.proportional(treaty, left if treaty.is_proportional else exposure.gross, shares, exposure)
                    if treaty.type != "excess_of_loss"
                    else []
                )
                if number in reserved:
                    its.append(cessions.paid_later(treaty, reserved[number].filter(segment=name), exposure))
                    its += cessions.future_layer(number, treaty, so_far.filter(treaty=number, segment=name), exposure)
                cost = _layer_premium(treaty, exposure, exposures)
                premium_taken += shares * premium_left + cost
                share_taken += _written_share(treaty, exposure, 1 - written[name])
                taken += its
                ceded += _by_counterparty([*its, _paid_for_layer(cost, exposure)], treaty.counterparties)
            left = pl.concat([left, *(it.filter(IS_CLAIM | IS_PREMIUM).with_columns(-AMOUNT) for it in taken)])
            premium_left, written[name] = premium_left - premium_taken, written[name] + share_taken
        earning_blocks.append(
            {
                "segment": name,
                "ends": exposure.earning["ends"],
                "premium": vector(exposure.earning["premium"]) - premium_left,
            }
        )
    _notice_treaties(treaties, exposures, notices)

    owed = merged(pl.concat([Recoverables.stack([]).drop("discounted"), *ceded]))
    tables = [
        it.with_columns(treaty=pl.lit(f"{number}: {treaties[number].name or treaties[number].type}"))
        for number, it in reserved.items()
    ]
    return Recovered(
        Recoverables.of(discounted(owed, provisions_curve(rates))),
        TreatyReserves.of(pl.concat([TreatyReserves.stack([]), *map(TreatyReserves.of, tables)])),
        CededEarning.of(summed(CededEarning.stack(earning_blocks), ["segment", "ends"], ["premium"])),
        CededPremium.stack([{"segment": list(written), "share": list(written.values())}]),
        notices.table(),
    )


def _booked_shares(premiums: Frame[Premiums] | None) -> dict[str, float]:
    rows = [] if premiums is None else premiums.drop_nulls("ceded_premium").to_dicts()
    return {row["segment"]: float(ratio(row["ceded_premium"], row["earned_premium"])) for row in rows}


def _reserves(
    number: int, treaty: Treaty, so_far: Frame[TreatyClaims], exposures: Mapping[str, Exposure]
) -> pl.DataFrame:
    rows = [
        cessions.reserves(number, treaty, so_far.filter(treaty=number, segment=name), it)
        for name, it in exposures.items()
        if treaty.covers(name)
    ]
    return cessions.within_annual_limit(treaty, pl.concat(rows))


def _by_counterparty(flows: Sequence[pl.DataFrame], panel: Mapping[str, float]) -> list[pl.DataFrame]:
    together = pl.concat(flows)
    return [together.with_columns(AMOUNT * part, counterparty=pl.lit(name)) for name, part in sorted(panel.items())]


def _adjustments(
    gross: pl.DataFrame, adjustments: Sequence[Adjustment], treaties: Sequence[Treaty]
) -> Iterator[pl.DataFrame]:
    for number, entry in enumerate(adjustments):
        if entry.ceded:
            panel = entry.counterparties or next(it.counterparties for it in treaties if it.covers(entry.segment))
            yield from _by_counterparty(
                [gross.filter(adjustment=number).with_columns(AMOUNT * entry.ceded / entry.amount)], panel
            )


def _layer_premium(treaty: Treaty, exposure: Exposure, exposures: Mapping[str, Exposure]) -> Vector:
    """A layer's price for each row of the earning. An amount that is due is shared by the premium that it covers."""
    covered = vector(exposure.earning["premium"]) * exposure.future_cover(treaty)
    if treaty.premium_rate is None and treaty.premium_due:
        in_all = sum(
            vector(it.earning["premium"]) @ it.future_cover(treaty)
            for name, it in exposures.items()
            if treaty.covers(name)
        )
        return covered * ratio(treaty.premium_due, in_all)
    return covered * (treaty.premium_rate or 0.0)


def _paid_for_layer(cost: Vector, exposure: Exposure) -> pl.DataFrame:
    time = (exposure.earning["month"].to_numpy() - month_number(exposure.day) - 0.5) / 12
    place = {"segment": exposure.segment, "provision": "premium", "kind": "premium", "origin": None}
    return Flows.stack([{**place, "time": time, "incurred_by": None, "adjustment": None, "undiscounted": -cost}])


def _written_share(treaty: Treaty, exposure: Exposure, left: float) -> float:
    """Of the last twelve months' premium."""
    now = month_number(exposure.day)
    in_force = float(months_covered(treaty, np.arange(now - 11, now + 1)).mean())
    if treaty.is_proportional:
        return left * in_force * treaty.share_of(exposure.day.year)
    if treaty.type == "excess_of_loss":
        return in_force * (treaty.premium_rate or 0.0)
    ceded, premium = (vector(exposure.earning[it].fill_null(0.0)).sum() for it in ("ceded_as_booked", "premium"))
    return exposure.booked_share or float(ratio(ceded, premium))


def _notice_treaties(treaties: Sequence[Treaty], exposures: Mapping[str, Exposure], notices: Notebook) -> None:
    for number, treaty in enumerate(treaties):
        own = [it for name, it in exposures.items() if treaty.covers(name)]
        has_future = any(it.future_cover(treaty).any() for it in own)
        if treaty.type == "excess_of_loss" and has_future and treaty.premium_rate is treaty.premium_due is None:
            notices.add(
                f"treaties.{number} has no premium_rate or premium_due, so its future cover counts as paid for."
            )
        if treaty.premium_due and not has_future:
            notices.add(
                f"treaties.{number}.premium_due is a payable outside the provisions, since it covers no unexpired risk."
            )
        for it in own if treaty.is_proportional else ():
            covered = origins_covered(treaty, it.numbers(it.ultimates["origin"]), it.periods, it.day, it.basis)
            if ((covered > 0) & (covered < 1)).any():
                notices.add(
                    f"treaties.{number} covers a part of some origins, which is taken by time, as if claims "
                    "came evenly.",
                    it.segment,
                )
        if isinstance(treaty.net_ratio, dict) and any(
            it.ultimates.filter(pl.col("reserve") != 0, pl.col("origin") < min(treaty.net_ratio)).height for it in own
        ):
            notices.add(
                f"treaties.{number}.net_ratio has no ratio for the origins before {min(treaty.net_ratio)}, which "
                "cede nothing."
            )
