"""The step that values the premium provision (Art. 36(2)).

    premium provision = present value of (future claims + expenses + refunds - future premium and fees)

on the cover that is still to run. `cash_flows.py` projects each segment's flows. This step adds the overheads, the
actuary's adjustments, excess inflation, and the unearned claims of underwriting periods. It then converts the flows
to the reporting currency, and discounts them. Premium for cover that has run is valued here with the rest of the
policies' premium, and is marked as claims provision (Art. 36(4)).
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...methods.arrays import Vector, sum_by
from ...methods.pattern import payment_times
from ...methods.periods import month_number
from ...methods.premium import expected_profit_in_future_premiums, monthly_overheads
from ...params.adjustments import Adjustment
from ...params.segments import PremiumKeys
from ...params.valuation import ScopeKeys
from ...schemas.cash_flows import (
    PREMIUM_KINDS,
    Currencies,
    DueForPastCover,
    LossRatios,
    PremiumByDay,
    PremiumByMonth,
    PremiumProvision,
    PremiumToEarn,
    SpotRates,
    UnearnedClaims,
    UnexpiredCover,
)
from ...schemas.evidence import Judgements
from ...schemas.record import NoticeLog, Notices
from ...schemas.reserving import HandlingRatios, Pattern, ReservesToPay, Ultimates
from ...schemas.table import Frame
from ..shared.cash_flow import IS_FOR_PAST_COVER, CashFlow, flow_table
from ..shared.frames import by_segment, numbered, vector
from ..shared.loadings import adjustment_flow, adjustment_judgements, adjustments_to, merged, with_excess_inflation
from ..shared.market import Market
from ..step import step
from .cash_flows import by_policy, by_proxy, premium_for_past_cover
from .loss_ratios import select_loss_ratio
from .underwriting_periods import claims_in_ultimates, cover_without_policies
from .unexpired_cover import SegmentCover


@dataclass(frozen=True)
class PremiumProvisionTables:
    flows: Frame[PremiumProvision]
    earning: Frame[PremiumToEarn]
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
    to_pay: Frame[ReservesToPay] | None = None,
    for_past_cover: Frame[DueForPastCover] | None = None,
) -> PremiumProvisionTables:
    """Values the cover still to run: its claims and expenses, less the premium still to come (Art. 36(2)).

    It gives the discounted cash flows of the premium provision, with the unexpired cover and the loss ratios behind
    them.
    """
    notices = NoticeLog()
    market = Market(rates, currencies)
    months_of = by_segment(by_month, segments)
    dated_of = by_segment(by_day, segments)
    past_cover_of = by_segment(DueForPastCover.or_empty(for_past_cover), segments)
    pattern_of = by_segment(pattern, segments)
    ultimates_of = by_segment(ultimates, segments)
    reserves_of = by_segment(ReservesToPay.or_empty(to_pay), segments)
    handling_ratio_of = dict(handling.select("segment", "ratio").rows())

    cash_flows: list[CashFlow] = []
    earnings = [PremiumToEarn.stack([])]
    workings = [LossRatios.stack([])]
    held_claims = [unearned_claims.clear()]
    unearned_claims_of = by_segment(unearned_claims, segments)
    for name, keys in segments.items():
        periods = scope.periods(keys.months)
        loss_ratio = select_loss_ratio(name, keys, ultimates_of[name], periods.elapsed(scope.date), notices)
        workings.append(loss_ratio.working)
        has_begun = bool((months_of[name]["inception_month"] <= month_number(scope.date)).any())

        # A proxy stands for all of a segment's unexpired cover, so it leaves out the unearned claims.
        held: dict[str, float] = {}
        if keys.is_by_policy and keys.basis == "underwriting":
            held = claims_in_ultimates(
                name, ultimates_of[name], reserves_of[name], loss_ratio.ratio, has_begun, notices
            )
            held_claims.append(unearned_claims_of[name].filter(pl.col("origin").is_in(list(held))))
        cover = SegmentCover(
            segment=name,
            keys=keys,
            valuation_date=scope.date,
            periods=periods,
            payment_pattern=vector(pattern_of[name]["share"]),
            loss_ratio=loss_ratio.ratio,
            handling_ratio=handling_ratio_of[name],
            unearned_claims=held,
        )
        if keys.is_by_policy:
            projections = []
            if months_of[name].height or dated_of[name].height:
                projections.append(by_policy(cover, months_of[name], dated_of[name]))
            if keys.basis == "underwriting" and not has_begun:
                projections.append(cover_without_policies(cover, ultimates_of[name], notices))
        else:
            projections = [by_proxy(cover, market.curve(name))]
        for projection in projections:
            cash_flows += projection.flows
            earnings.append(projection.earning)
        cash_flows += premium_for_past_cover(cover, past_cover_of[name])
        cash_flows += _overheads_and_adjustments(cover, adjustments)
        _notice_idle_settings(name, keys, notices)

    # The unearned claims have their excess inflation already.
    undiscounted = merged(pl.concat([with_excess_inflation(flow_table(cash_flows), segments), *held_claims]))
    flows = PremiumProvision.of(market.discounted(market.converted(undiscounted, "undiscounted")))
    earning = PremiumToEarn.of(market.converted(pl.concat(earnings), "premium", "claims", "due", "ceded_as_booked"))
    return PremiumProvisionTables(
        flows=flows,
        earning=earning,
        cover=_totals_by_segment(flows, earning, list(segments), market),
        loss_ratios=LossRatios.of(pl.concat(workings)),
        judgements=adjustment_judgements(adjustments, "premium"),
        notices=notices.table(),
    )


def _overheads_and_adjustments(cover: SegmentCover, adjustments: Sequence[Adjustment]) -> Iterator[CashFlow]:
    overheads = cover.keys.overheads
    if overheads:
        amounts = monthly_overheads(overheads.last_year, overheads.next_year, overheads.settlement_months)
        yield cover.flow("overheads", payment_times(12, per_year=12), amounts)
    time = payment_times(len(cover.payment_pattern), cover.keys.per_year)
    for number, adjustment in adjustments_to(adjustments, cover.segment, "premium"):
        yield adjustment_flow(adjustment, number, origin=None, time=time, weights=cover.payment_pattern)


def _notice_idle_settings(segment: str, keys: PremiumKeys, notices: NoticeLog) -> None:
    idle = keys.idle_in_premium_provision()
    if idle:
        notices.add(
            "idle_setting",
            f'With premium_method = "{keys.premium_method}", the premium provision takes no account of '
            f"{', '.join(idle)}.",
            segment,
        )


def _totals_by_segment(
    flows: Frame[PremiumProvision], earning: Frame[PremiumToEarn], segments: list[str], market: Market
) -> Frame[UnexpiredCover]:
    """Each segment's premium provision, with the expected profit in its future premiums (EPIFP, Art. 260)."""
    segment_of_flow = numbered(flows["segment"], segments)

    def total(by_flow: Vector) -> Vector:
        return sum_by(segment_of_flow, by_flow, len(segments))

    amount = vector(flows["undiscounted"])
    is_premium = (flows["kind"] == "premium").to_numpy()
    goes_with_premium = flows["kind"].is_in(PREMIUM_KINDS).to_numpy()
    is_for_past_cover = flows.select(IS_FOR_PAST_COVER).to_series().to_numpy()
    premium_due = total(np.where(is_premium, -amount, 0.0))
    due_for_past_cover = total(np.where(is_premium & is_for_past_cover, -amount, 0.0))
    # Without the premium for cover that has run, no claim would be saved. So it bears none (Art. 260(2)).
    due_for_unexpired_cover = total(np.where(is_premium & ~is_for_past_cover, -amount, 0.0))
    unearned_premium = sum_by(numbered(earning["segment"], segments), vector(earning["premium"]), len(segments))

    def expected_profit(on_basic_curve: bool) -> Vector:
        present_value = amount * market.discount(flows, on_basic_curve)
        net_inflow = -total(np.where(goes_with_premium, present_value, 0.0))
        outflow = total(np.where(goes_with_premium, 0.0, present_value))
        return expected_profit_in_future_premiums(due_for_unexpired_cover, unearned_premium, net_inflow, outflow)

    columns = {
        "segment": segments,
        "unearned_premium": unearned_premium,
        "premium_due": premium_due,
        "premium_provision": total(np.where(is_for_past_cover, 0.0, vector(flows["discounted"]))),
        "epifp": expected_profit(on_basic_curve=False),
        "epifp_basic": expected_profit(on_basic_curve=True),
        "due_for_past_cover": due_for_past_cover,
    }
    return UnexpiredCover.stack([columns])
