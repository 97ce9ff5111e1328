from dataclasses import dataclass

import numpy as np
import polars as pl

from ...methods.arrays import Vector, ratio, sum_by
from ...methods.periods import month_number
from ...methods.premium import expected_profit_in_future_premiums, monthly_overheads
from ...params.adjustments import Adjustment
from ...params.segments import PremiumKeys
from ...params.valuation import ScopeKeys
from ...schemas.cash_flows import (
    Currencies,
    Earning,
    Flows,
    LossRatios,
    PremiumByDay,
    PremiumByMonth,
    PremiumProvision,
    SpotRates,
    UnearnedClaims,
    UnexpiredCover,
)
from ...schemas.evidence import Judgements
from ...schemas.record import NoticeLog, Notices
from ...schemas.reserving import HandlingRatios, Pattern, Ultimates
from ...schemas.table import Frame
from ..shared.frames import Block, by_segment, numbered, vector
from ..shared.loadings import adjustment_flow, adjustment_judgements, merged, with_excess_inflation
from ..shared.market import Market
from ..step import step
from .cash_flows import Cover, by_policy, by_proxy, without_policies
from .loss_ratios import loss_ratio


@dataclass(frozen=True)
class PremiumProvisionTables:
    flows: Frame[PremiumProvision]
    earning: Frame[Earning]
    cover: Frame[UnexpiredCover]
    loss_ratios: Frame[LossRatios]
    judgements: Frame[Judgements]
    notices: Frame[Notices]


@step
def premium_provision(
    by_month: Frame[PremiumByMonth],
    by_day: Frame[PremiumByDay],
    pattern: Frame[Pattern],
    handling: Frame[HandlingRatios],
    ultimates: Frame[Ultimates],
    unearned_claims: Frame[UnearnedClaims],
    rates: Frame[SpotRates],
    currencies: Frame[Currencies],
    scope: ScopeKeys,
    segments: dict[str, PremiumKeys],
    adjustments: list[Adjustment],
) -> PremiumProvisionTables:
    """Values the cover still to run: its claims and expenses, less the premium still to come (Art. 36(2))."""
    notices, market = NoticeLog(), Market(rates, currencies)
    months, dated, shares, origins = (by_segment(it, segments) for it in (by_month, by_day, pattern, ultimates))
    handling_of = dict(handling.rows())
    blocks: list[Block] = []
    earning, workings = [], []
    for name, keys in segments.items():
        periods = scope.periods(keys.months)
        expected, working = loss_ratio(name, keys, origins[name], periods.elapsed(scope.date), notices)
        cover = Cover(
            name,
            keys,
            scope.date,
            periods,
            vector(shares[name]["share"]),
            expected,
            handling_of[name],
            dict(origins[name].filter(pl.col("unearned") != 0)["origin", "unearned"].rows()),
        )
        flows: list[Block] = []
        if months[name].height or dated[name].height or not keys.is_by_policy:
            flows, earned = (
                by_policy(cover, months[name], dated[name])
                if keys.is_by_policy
                else by_proxy(cover, market.curve(name))
            )
            earning.append(earned)
        has_begun = (months[name]["inception_month"] <= month_number(scope.date)).any()
        if keys.is_by_policy and keys.basis == "underwriting" and not has_begun:
            shifted, assumed = without_policies(cover, _unearned_premium(origins[name], expected))
            flows += shifted
            earning.append(assumed)
            if origins[name].height and not origins[name]["unearned"][-1]:
                notices.add(
                    f"Nothing is provided for the unexpired cover of origin {origins[name]['origin'][-1]}. Give its "
                    "policies, or select a method with a prior.",
                    name,
                )
        if idle := keys.idle_in_premium_provision():
            notices.add(
                f'With premium_method = "{keys.premium_method}", the premium provision takes no account of '
                f"{', '.join(idle)}.",
                name,
            )
        if keys.overheads:
            flows.append(cover.flow("overheads", (np.arange(12) + 0.5) / 12, monthly_overheads(**dict(keys.overheads))))
        for number, entry in enumerate(adjustments):
            if (entry.segment, entry.provision) == (name, "premium"):
                flows.append(
                    vars(
                        adjustment_flow(
                            entry,
                            number,
                            origin=None,
                            time=(np.arange(len(cover.shares)) + 0.5) / keys.per_year,
                            weights=cover.shares,
                        )
                    )
                )
        blocks += flows
        workings += working
    # A proxy stands for all of a segment's unexpired cover.
    by_proxies = [name for name, keys in segments.items() if not keys.is_by_policy]
    undiscounted = merged(
        pl.concat(
            [
                with_excess_inflation(Flows.stack(blocks), segments),
                unearned_claims.filter(~pl.col("segment").is_in(by_proxies)),
            ]
        )
    )
    valued = PremiumProvision.of(market.discounted(market.converted(undiscounted, "undiscounted")))
    unearned = Earning.of(market.converted(Earning.stack(earning), "premium", "claims", "due", "ceded_as_booked"))
    return PremiumProvisionTables(
        valued,
        unearned,
        _unexpired_cover(valued, unearned, list(segments), market),
        LossRatios.stack(workings),
        adjustment_judgements(adjustments, "premium"),
        notices.table(),
    )


def _unearned_premium(origins: pl.DataFrame, expected_loss_ratio: float | None) -> float:
    """The premium behind the unearned claims, for the SCR. Without any premium or ratio, they stand for it."""
    ratios = origins["loss_ratio"].fill_null(expected_loss_ratio or 1.0)
    return float(ratio(vector(origins["unearned"]), vector(ratios)).sum())


def _unexpired_cover(
    flows: Frame[PremiumProvision], earning: Frame[Earning], segments: list[str], market: Market
) -> Frame[UnexpiredCover]:
    segment, amount, kind = numbered(flows["segment"], segments), vector(flows["undiscounted"]), flows["kind"]
    unearned = sum_by(numbered(earning["segment"], segments), vector(earning["premium"]), len(segments))
    due = sum_by(segment, -amount * (kind == "premium").to_numpy(), len(segments))
    with_premium = kind.is_in(["premium", "acquisition", "fees"]).to_numpy()

    def profit(basic: bool) -> Vector:
        value = amount * market.discount(flows, basic)
        inflow, outflow = (sum_by(segment, value * part, len(segments)) for part in (with_premium, ~with_premium))
        return expected_profit_in_future_premiums(due, unearned, -inflow, outflow)

    figures = {
        "unearned_premium": unearned,
        "premium_due": due,
        "premium_provision": sum_by(segment, vector(flows["discounted"]), len(segments)),
        "epifp": profit(basic=False),
        "epifp_basic": profit(basic=True),
    }
    return UnexpiredCover.stack([{"segment": segments, **figures}])
