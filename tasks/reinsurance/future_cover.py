"""What the treaties take of one segment's premium provision.

Each vector here has an entry for each row of the segment's earning: a future month of the policies of one inception
month.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...errors import InputError
from ...methods.arrays import Vector, floats, ratio
from ...methods.periods import month_number
from ...methods.premium import years_to_mid_month
from ...methods.reinsurance import share_within_retained_claims
from ...params.reinsurance import Treaty, in_order
from ...schemas.cash_flows import FlowColumns
from ...schemas.record import NoticeLog
from ..shared.cash_flow import CashFlow, flow_table
from ..shared.frames import summed, vector
from .covered_segment import AMOUNT, IS_CLAIM, IS_PREMIUM, CoveredSegment, recovery_delay, within_annual_limit


@dataclass(frozen=True)
class CoverPortion:
    """A portion of the cover that is still to run: all of it, what a treaty takes, or what the treaties leave."""

    claim_flows: pl.DataFrame
    claims: Vector  # the total of those flows, by the row of the earning that causes them
    premium: Vector  # still to be earned
    premium_due: Vector  # the portion's part of what the policyholders still have to pay
    # Premium that passes to the holder of the portion as the cover is earned. It is negative in what the treaties
    # leave, since it has gone to a reinsurer.
    premium_as_earned: Vector
    # The portion's share of the flows that belong to no row of the earning, such as premium due on expired cover.
    share_of_other_flows: float

    @classmethod
    def whole(cls, segment: CoveredSegment) -> "CoverPortion":
        """All of the segment's unexpired cover, gross of reinsurance."""
        claim_flows = segment.gross_flows.filter(IS_CLAIM, provision="premium")
        expected_claims = vector(segment.earning["claims"])
        premium = vector(segment.earning["premium"])
        weights = expected_claims if expected_claims.any() else premium
        return cls(
            claim_flows=claim_flows,
            claims=weights * ratio(_total(claim_flows), weights.sum()),
            premium=premium,
            premium_due=vector(segment.earning["due"]),
            premium_as_earned=np.zeros_like(premium),
            share_of_other_flows=1.0,
        )

    def without(self, other: "CoverPortion") -> "CoverPortion":
        return CoverPortion(
            claim_flows=pl.concat([self.claim_flows, other.claim_flows.with_columns(-AMOUNT)]),
            claims=self.claims - other.claims,
            premium=self.premium - other.premium,
            premium_due=self.premium_due - other.premium_due,
            premium_as_earned=self.premium_as_earned - other.premium_as_earned,
            share_of_other_flows=self.share_of_other_flows - other.share_of_other_flows,
        )

    def flows(self, segment: CoveredSegment, commission: float) -> pl.DataFrame:
        """The flows with the reinsurer of this portion: its claims, the premium ceded, and the commission on that."""
        premium = pl.concat([self._share_of_gross_premium(segment), self._flows_as_earned(segment)])
        commissions = premium.with_columns(AMOUNT * -commission, kind=pl.lit("commission"))
        return pl.concat([self.claim_flows, premium, commissions])

    def _share_of_gross_premium(self, segment: CoveredSegment) -> pl.DataFrame:
        """The portion's share of the policyholders' future premium, and of the refunds to them."""
        gross = segment.gross_flows.filter(IS_PREMIUM)
        all_due = -_total(gross.filter(kind="premium"))
        due_on_no_row = all_due - vector(segment.earning["due"]).sum()
        share_of_due = ratio(self.premium_due.sum() + self.share_of_other_flows * due_on_no_row, all_due)
        all_unearned = vector(segment.earning["premium"]).sum()
        share_of_refunds = ratio(self.premium.sum(), all_unearned, where_nil=self.share_of_other_flows)
        share = pl.when(kind="premium").then(float(share_of_due)).otherwise(float(share_of_refunds))
        return gross.with_columns(AMOUNT * share)

    def _flows_as_earned(self, segment: CoveredSegment) -> pl.DataFrame:
        premium = CashFlow(
            segment=segment.name,
            provision="premium",
            kind="premium",
            origin=None,
            time=years_to_mid_month(segment.earning["month"].to_numpy() - month_number(segment.valuation_date)),
            undiscounted=-self.premium_as_earned,
            incurred_by=None,
        )
        return flow_table([premium])


@dataclass(frozen=True)
class LayerOutlook:
    """What a layer is expected to recover and to cost on the unexpired cover of all its segments."""

    recoveries: pl.DataFrame
    premium_rate: float  # per unit of the gross premium that it covers


def layer_outlook(
    number: int, layer: Treaty, segments: Sequence[CoveredSegment], reserves: pl.DataFrame
) -> LayerOutlook:
    """An annual limit and a price span all of a layer's segments. Past claims' `reserves` use the limit first."""
    exchange_rate = segments[0].exchange_rate
    by_segment = [_expected_recoveries(number, layer, segment) for segment in segments if segment.earning.height]
    recoveries = FlowColumns.stack([])
    if by_segment:
        used = reserves.with_columns(used=pl.col("incurred") + pl.col("ibnr"))
        recoveries = FlowColumns.of(
            within_annual_limit(layer, pl.concat(by_segment), "undiscounted", used, exchange_rate)
        )

    if layer.premium_rate:
        return LayerOutlook(recoveries, layer.premium_rate)
    premium_covered = sum(vector(segment.earning["premium"]) @ segment.earning_covered(layer) for segment in segments)
    price = (layer.premium_due or 0.0) * exchange_rate
    return LayerOutlook(recoveries, float(ratio(price, premium_covered)))


def cede_future_cover(
    treaties: Sequence[Treaty], outlooks: Mapping[int, LayerOutlook], segment: CoveredSegment, notices: NoticeLog
) -> dict[int, CoverPortion]:
    """Applies a segment's treaties in their order, and gives the portion that each takes, by its number."""
    whole = CoverPortion.whole(segment)
    retained = whole
    ceded: dict[int, CoverPortion] = {}
    for group in in_order(treaties, segment.name):
        left_by_earlier_groups = retained
        for number in group:
            treaty = treaties[number]
            if treaty.type == "excess_of_loss":
                ceded[number] = _layer_portion(number, treaty, outlooks[number], whole, retained, segment, notices)
            elif treaty.is_proportional:
                ceded[number] = _proportional_portion(treaty, left_by_earlier_groups, segment, notices)
            else:  # booked cessions are stated as a share of the gross premium
                ceded[number] = _proportional_portion(treaty, whole, segment, notices)
            retained = retained.without(ceded[number])
    return ceded


def _expected_recoveries(number: int, layer: Treaty, segment: CoveredSegment) -> pl.DataFrame:
    """Future gross claims x the share that the layer covers x its recovery ratio, each flow with its treaty `year`."""
    if segment.taken_so_far(number).is_empty() and layer.recovery_ratio is None:
        raise InputError(
            f'treaties.{number}.recovery_ratio: segment "{segment.name}" has no claims to estimate it from. Set it.'
        )
    whole = CoverPortion.whole(segment)
    shares = segment.earning_covered(layer) * segment.recovery_ratio(number, layer, "ahead")
    unadjusted_claims = whole.claim_flows.filter(pl.col("adjustment").is_null())
    recoveries = _share_of_claim_flows(unadjusted_claims, whole.claims, shares, segment)
    return recoveries.with_columns(
        time=pl.col("time") + recovery_delay(layer), year=segment.treaty_year(layer, recoveries["origin"])
    )


def _layer_portion(
    number: int,
    layer: Treaty,
    outlook: LayerOutlook,
    whole: CoverPortion,
    retained: CoverPortion,
    segment: CoveredSegment,
    notices: NoticeLog,
) -> CoverPortion:
    """A layer takes its expected recoveries, as far as the other treaties leave claims to recover, for its price."""
    share_covered = segment.earning_covered(layer)
    flows = outlook.recoveries.filter(segment=segment.name)
    claims_covered = whole.claims * share_covered
    recoveries = claims_covered * ratio(_total(flows), claims_covered.sum())

    share_that_fits = share_within_retained_claims(recoveries, retained.claims)
    if (share_that_fits < 1 - 1e-9).any():
        flows = _share_of_claim_flows(flows, recoveries, share_that_fits, segment)
        recoveries = recoveries * share_that_fits
        notices.add(
            f"treaties.{number} would recover more of the future claims than the other treaties leave, and is held "
            "to that. Check its recovery_ratio, which is per unit of gross claims.",
            segment.name,
        )
    price = outlook.premium_rate * whole.premium * share_covered
    return _paid_for_as_earned(flows, recoveries, price)


def _proportional_portion(
    treaty: Treaty, subject: CoverPortion, segment: CoveredSegment, notices: NoticeLog
) -> CoverPortion:
    """A proportional treaty, or one as booked, takes the same share of its subject's premium and claims."""
    shares = _ceded_shares(treaty, segment, notices)
    share_today = 0.0
    if treaty.is_proportional and treaty.cedes_unearned and treaty.runs_on(segment.valuation_date):
        share_today = treaty.share_of(segment.valuation_date.year)

    claim_flows = _share_of_claim_flows(subject.claim_flows, subject.claims, shares, segment, share_today)
    claims = shares * subject.claims
    premium = shares * subject.premium
    if treaty.first_day > segment.valuation_date:  # none of its premium has been ceded yet
        return _paid_for_as_earned(claim_flows, claims, premium)
    return CoverPortion(
        claim_flows=claim_flows,
        claims=claims,
        premium=premium,
        premium_due=shares * subject.premium_due,
        premium_as_earned=shares * subject.premium_as_earned,
        share_of_other_flows=share_today * subject.share_of_other_flows,
    )


def _paid_for_as_earned(claim_flows: pl.DataFrame, claims: Vector, premium: Vector) -> CoverPortion:
    """A portion whose whole premium is still to be paid, month by month, whenever the policyholders pay theirs."""
    return CoverPortion(
        claim_flows=claim_flows,
        claims=claims,
        premium=premium,
        premium_due=np.zeros_like(premium),
        premium_as_earned=premium,
        share_of_other_flows=0.0,
    )


def _ceded_shares(treaty: Treaty, segment: CoveredSegment, notices: NoticeLog) -> Vector:
    """The share of each row of the earning that a proportional treaty, or one as booked, takes."""
    earning = segment.earning
    if not treaty.cedes_unearned or earning.is_empty():
        return np.zeros(earning.height)
    if treaty.is_proportional:
        origin_month = "inception_month" if segment.basis == "underwriting" else "month"
        financial_years = (earning[origin_month].to_numpy() + segment.periods.shift) // 12
        return floats([treaty.share_of(int(year)) for year in financial_years]) * segment.earning_covered(treaty)
    if earning["ceded_as_booked"].is_not_null().any():
        return ratio(vector(earning["ceded_as_booked"].fill_null(0.0)), vector(earning["premium"]))
    if segment.booked_share is None:
        notices.add(
            "No source has a ceded_premium for the newest origin, so the treaty as booked takes nothing of the "
            "premium provision.",
            segment.name,
        )
    return np.full(earning.height, segment.booked_share or 0.0)


def _share_of_claim_flows(
    flows: pl.DataFrame, claims: Vector, shares: Vector, segment: CoveredSegment, share_without_claims: float = 0.0
) -> pl.DataFrame:
    """Carries shares of the rows of the earning over to the claims flows.

    A flow takes the mean share of its own origin and future period, weighted by `claims`. A flow that matches no
    row takes the mean share of all rows, or `share_without_claims` if the rows have no claims.
    """
    # An underwriting period's unearned claims are not split by future period.
    keys = ["origin", "incurred_by"] if segment.basis == "accident" else ["origin"]
    rows = segment.earning.with_columns(
        incurred_by=pl.col("ends"), claims=pl.Series(claims), ceded=pl.Series(claims * shares)
    )
    periods = summed(rows, keys, ["claims", "ceded"]).filter(pl.col("claims") != 0)
    share_by_period = periods.select(*keys, share=pl.col("ceded") / pl.col("claims"))
    overall_share = float(ratio(claims @ shares, claims.sum(), where_nil=share_without_claims))
    with_shares = flows.join(share_by_period, on=keys, how="left", maintain_order="left")
    return with_shares.with_columns(AMOUNT * pl.col("share").fill_null(overall_share)).drop("share")


def _total(flows: pl.DataFrame) -> float:
    return float(vector(flows["undiscounted"]).sum())
