from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...errors import some
from ...methods.arrays import ratio
from ...methods.periods import month_number
from ...params.adjustments import Adjustment
from ...params.reinsurance import Treaty, in_order
from ...params.segments import LoadingKeys
from ...params.valuation import CalendarKeys
from ...schemas.cash_flows import (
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
from ...schemas.record import NoticeLog, Notices
from ...schemas.reserving import Ultimates
from ...schemas.table import Frame
from ...schemas.triangles import Premiums, TreatyClaims
from ..shared.frames import by_segment, summed, vector
from ..shared.loadings import merged, with_excess_inflation
from ..shared.market import Market
from ..step import step
from . import future_cover, past_claims
from .attachment import months_covered
from .covered_segment import AMOUNT, IS_CLAIM, IS_PREMIUM, CoveredSegment, within_annual_limit
from .notices import notice_treaties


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
) -> RecoverableTables:
    """What each treaty recovers, less the premium still to be ceded, by counterparty (Art. 41)."""
    notices, gross = NoticeLog(), Flows.of(pl.concat([claims, premium]))
    market = Market(rates, currencies)
    stated = [number for number, entry in enumerate(adjustments) if entry.ceded is not None]
    cedable = gross.filter(IS_CLAIM | IS_PREMIUM, ~pl.col("adjustment").is_in(stated).fill_null(False))
    names = [name for name in segments if any(treaty.covers(name) for treaty in treaties)]
    tables = (cedable, ultimates, earning, TreatyClaims.stack([]) if so_far is None else so_far)
    (flows, origins, future, taken), booked = (by_segment(it, names) for it in tables), _booked_shares(premiums)
    exposures = {
        name: CoveredSegment(
            name,
            calendar.periods(segments[name].months),
            calendar.date,
            segments[name].basis,
            flows[name],
            origins[name],
            future[name],
            taken[name],
            booked.get(name),
            market.exchange_rate[name],
        )
        for name in names
    }
    covered = [[it for name, it in exposures.items() if treaty.covers(name)] for treaty in treaties]
    expected = {
        number: _Expected.of(number, treaty, covered[number])
        for number, treaty in enumerate(treaties)
        if not treaty.is_proportional
    }
    ceded = list(_adjustments(gross, adjustments, treaties))
    reserves, earning_blocks = [TreatyReserves.stack([])], []
    for name, exposure in exposures.items():
        past, held = _of_past_claims(treaties, expected, exposure, segments, notices)
        parts = _of_future_cover(treaties, expected, exposure, notices)
        for number, part in parts.items():
            its = [past[number], part.flows(exposure, treaties[number].commission).with_columns(lag=0.0)]
            ceded += _by_counterparty(its, treaties[number].counterparties)
        reserves += held
        unearned = sum(it.premium for it in parts.values())
        earning_blocks.append({"segment": name, "ends": exposure.earning["ends"], "premium": unearned})
    notice_treaties(treaties, exposures, notices)

    owed = merged(pl.concat([Recoverables.stack([]).drop("discounted"), *ceded], how="diagonal"))
    return RecoverableTables(
        Recoverables.of(market.discounted(owed)),
        TreatyReserves.of(pl.concat(reserves)),
        CededEarning.of(summed(CededEarning.stack(earning_blocks), ["segment", "ends"], ["premium"])),
        CededPremium.stack(_of_written_premium(treaties, it) for it in exposures.values()),
        notices.table(),
    )


def _booked_shares(premiums: Frame[Premiums] | None) -> dict[str, float]:
    rows = [] if premiums is None else premiums.unique("segment", keep="last").drop_nulls("ceded_premium").to_dicts()
    return {row["segment"]: float(ratio(row["ceded_premium"], row["earned_premium"])) for row in rows}


@dataclass(frozen=True)
class _Expected:
    """Of a treaty that isn't proportional. An annual limit and a price span all of its segments."""

    reserves: pl.DataFrame
    future: pl.DataFrame
    price: float  # per unit of the premium that it covers

    @classmethod
    def of(cls, number: int, treaty: Treaty, exposures: Sequence[CoveredSegment]) -> "_Expected":
        rows = pl.concat(past_claims.reserves(number, treaty, it) for it in exposures)
        rows = within_annual_limit(treaty, rows, "ibnr", rows.with_columns(used="incurred"))
        future, rate = Flows.stack([]), exposures[0].exchange_rate
        if flows := [found for it in exposures for found in future_cover.expected_recoveries(number, treaty, it)]:
            used = rows.with_columns(used=pl.col("incurred") + pl.col("ibnr"))
            future = Flows.of(within_annual_limit(treaty, pl.concat(flows), "undiscounted", used, rate))
        premium = sum(vector(it.earning["premium"]) @ it.future_cover(treaty) for it in exposures)
        return cls(rows, future, treaty.premium_rate or float(ratio((treaty.premium_due or 0.0) * rate, premium)))


def _of_past_claims(
    treaties: Sequence[Treaty],
    expected: Mapping[int, _Expected],
    exposure: CoveredSegment,
    segments: Mapping[str, LoadingKeys],
    notices: NoticeLog,
) -> tuple[dict[int, pl.DataFrame], list[Frame[TreatyReserves]]]:
    """Each treaty's flows, and the reserves of those that aren't proportional."""
    taken: dict[int, pl.DataFrame] = {}
    reserves = []
    for group in in_order(treaties, exposure.segment):
        before = dict(taken)
        for number in group:
            if (treaty := treaties[number]).is_proportional:
                taken[number] = past_claims.proportional(number, treaties, before, exposure)
                continue
            rows = expected[number].reserves.filter(segment=exposure.segment)
            if (excess := past_claims.beyond_gross(rows, list(taken.values()), exposure)).any():
                rows = rows.with_columns(pl.col("ibnr") - pl.Series(excess))
                notices.add(
                    f"treaties.{number} would recover {excess.sum():,.2f} more than the gross reserves hold for origin "
                    f"{some(rows.filter(excess > 0)['origin'].to_list())}, and is held to them. Check that the "
                    "selected ultimates allow for the large claims.",
                    exposure.segment,
                )
            taken[number] = with_excess_inflation(past_claims.paid_later(treaty, rows, exposure), segments)
            label = pl.lit(f"{number}: {treaty.name or treaty.type}")
            reserves.append(TreatyReserves.of(rows.with_columns(treaty=label)))
    return taken, reserves


def _of_future_cover(
    treaties: Sequence[Treaty], expected: Mapping[int, _Expected], exposure: CoveredSegment, notices: NoticeLog
) -> dict[int, future_cover.Part]:
    taken: dict[int, future_cover.Part] = {}
    left = whole = future_cover.Part.whole(exposure)
    for group in in_order(treaties, exposure.segment):
        subject = left
        for number in group:
            if (treaty := treaties[number]).type == "excess_of_loss":
                flows = expected[number].future.filter(segment=exposure.segment)
                price = expected[number].price * whole.premium * exposure.future_cover(treaty)
                taken[number] = future_cover.layer(number, treaty, flows, price, left, exposure, notices)
            else:
                of = subject if treaty.is_proportional else whole
                taken[number] = future_cover.proportional(treaty, of, exposure, notices)
            left = left.without(taken[number])
    return taken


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
                [gross.filter(adjustment=number).with_columns(AMOUNT * entry.ceded / entry.amount, lag=0.0)], panel
            )


def _of_written_premium(treaties: Sequence[Treaty], exposure: CoveredSegment) -> dict[str, object]:
    """Month by month, over the last twelve and the next twelve."""
    months, left, is_complete = month_number(exposure.day) + np.arange(-11, 13), np.ones(24), True
    own, year = in_order(treaties, exposure.segment), exposure.day.year
    for group in own:
        subject = left.copy()
        for treaty in (treaties[number] for number in group):
            in_force = months_covered(treaty, months)
            if treaty.is_proportional:
                left -= subject * in_force * np.repeat([treaty.share_of(year), treaty.share_of(year + 1)], 12)
                continue
            rate = treaty.premium_rate if treaty.type == "excess_of_loss" else _as_booked(exposure)
            is_complete &= rate is not None or not in_force[:12].any()
            left -= in_force * (rate or 0.0)
    share, ahead = 1 - left.reshape(2, 12).mean(axis=1)
    # Unless it is that of a treaty as booked, the ceded premium in the sources is that of the whole programme.
    if not is_complete and exposure.booked_share and all(treaties[it].type != "as_booked" for its in own for it in its):
        share, is_complete = exposure.booked_share, True
    return {"segment": exposure.segment, "share": share, "is_complete": is_complete, "share_ahead": ahead}


def _as_booked(exposure: CoveredSegment) -> float | None:
    ceded = exposure.earning["ceded_as_booked"]
    if exposure.booked_share is not None or ceded.is_null().all():
        return exposure.booked_share
    return float(ratio(vector(ceded.fill_null(0.0)).sum(), vector(exposure.earning["premium"]).sum()))
