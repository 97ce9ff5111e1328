from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ..methods.arrays import Vector, ratio
from ..methods.periods import month_number
from ..params.adjustments import Adjustment
from ..params.reinsurance import Treaty, in_order
from ..params.segments import LoadingKeys
from ..params.valuation import CalendarKeys
from ..schemas.cash_flows import (
    CededEarning,
    CededPremium,
    ClaimsProvision,
    Currencies,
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
from ._frames import by_segment, summed, vector
from ._loadings import inflated, merged
from ._market import Market
from .reinsurance import cessions
from .reinsurance.attachment import months_covered
from .reinsurance.cessions import AMOUNT, IS_CLAIM, IS_PREMIUM, Exposure
from .reinsurance.remarks import notice_treaties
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
    currencies: Frame[Currencies],
    treaties: list[Treaty],
    adjustments: list[Adjustment],
    calendar: CalendarKeys,
    segments: dict[str, LoadingKeys],
) -> Recovered:
    """What each treaty recovers, less the premium still to be ceded, by counterparty (Art. 41)."""
    notices, gross = Notebook(), Flows.of(pl.concat([claims, premium]))
    market = Market(rates, currencies)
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
            market.exchange_rate[name],
        )
        for name in names
    }
    so_far = TreatyClaims.stack([]) if so_far is None else so_far
    reserved = {
        number: _reserves(number, treaty, so_far, exposures)
        for number, treaty in enumerate(treaties)
        if not treaty.is_proportional
    }

    expected = {number: _future(number, treaties[number], so_far, it, exposures) for number, it in reserved.items()}
    ceded = list(_adjustments(gross, adjustments, treaties))
    earning_blocks, written = [], {}
    for name, exposure in exposures.items():
        left, premium_left, written[name] = exposure.gross, vector(exposure.earning["premium"]), 0.0
        for group in in_order(treaties, name):
            taken, premium_taken, share_taken = [], np.zeros(len(premium_left)), 0.0
            for number in group:
                treaty = treaties[number]
                shares = cessions.premium_shares(treaty, exposure, notices)
                its, within = [], so_far.filter(treaty=number, segment=name)
                if treaty.type != "excess_of_loss":
                    subject = left if treaty.is_proportional else exposure.gross
                    its += cessions.proportional(treaty, subject, shares, premium_left, within, exposure)
                if number in reserved:
                    its.append(
                        inflated(cessions.paid_later(treaty, reserved[number].filter(segment=name), exposure), segments)
                    )
                    its.append(expected[number].filter(segment=name))
                cost = _layer_premium(treaty, exposure, exposures)
                premium_taken += shares * premium_left + cost
                share_taken += _written_share(treaty, exposure, 1 - written[name])
                taken += its
                ceded += _by_counterparty([*its, cessions.as_earned(cost, exposure)], treaty.counterparties)
            left = pl.concat([left, *(it.filter(IS_CLAIM | IS_PREMIUM).with_columns(-AMOUNT) for it in taken)])
            premium_left, written[name] = premium_left - premium_taken, written[name] + share_taken
        earning_blocks.append(
            {
                "segment": name,
                "ends": exposure.earning["ends"],
                "premium": vector(exposure.earning["premium"]) - premium_left,
            }
        )
    notice_treaties(treaties, exposures, so_far, notices)

    owed = merged(pl.concat([Recoverables.stack([]).drop("discounted"), *ceded]))
    tables = [
        it.with_columns(treaty=pl.lit(f"{number}: {treaties[number].name or treaties[number].type}"))
        for number, it in reserved.items()
    ]
    return Recovered(
        Recoverables.of(market.discounted(owed)),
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
    together = pl.concat(rows)
    return cessions.within_annual_limit(treaty, together, "ibnr", together.with_columns(used="incurred"))


def _future(
    number: int, treaty: Treaty, so_far: Frame[TreatyClaims], reserved: pl.DataFrame, exposures: Mapping[str, Exposure]
) -> pl.DataFrame:
    own = [it for name, it in exposures.items() if treaty.covers(name)]
    flows = [
        found
        for it in own
        for found in cessions.future_layer(number, treaty, so_far.filter(treaty=number, segment=it.segment), it)
    ]
    if not flows:
        return Flows.stack([])
    used = reserved.with_columns(used=pl.col("incurred") + pl.col("ibnr"))
    return Flows.of(cessions.within_annual_limit(treaty, pl.concat(flows), "undiscounted", used, own[0].exchange_rate))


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
        return covered * ratio(treaty.premium_due * exposure.exchange_rate, in_all)
    return covered * (treaty.premium_rate or 0.0)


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
