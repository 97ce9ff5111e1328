"""A portion of one segment's cover that is still to run, with its claims and its premium.

Unless it says otherwise, a vector here has an entry for each row of the segment's earning: a future month of the
policies of one inception month.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ...methods.arrays import Vector, ratio
from ...methods.periods import month_number
from ...methods.premium import years_to_mid_month
from ..shared.cash_flow import CashFlow, flow_table
from ..shared.frames import summed, vector
from .covered_segment import AMOUNT, IS_CLAIM, IS_PREMIUM, CoveredSegment


@dataclass(frozen=True)
class CoverPortion:
    """A portion of the cover that is still to run: all of it, what a treaty takes, or what the treaties leave."""

    claim_flows: pl.DataFrame  # with any reinstatement premium on them
    claims: Vector  # the total of those claims, by the row of the earning that causes them
    premium: Vector  # still to be earned
    premium_due: Vector  # the portion's part of what the policyholders still have to pay
    # Premium that passes to the holder of the portion as the cover is earned. It is negative in what the treaties
    # leave, since it has gone to a reinsurer.
    premium_as_earned: Vector
    share_of_other_flows: float  # the portion's share of the flows that belong to no row of the earning
    due_for_past_cover: Vector  # its part of each row of the segment's `past_cover`

    @classmethod
    def whole(cls, segment: CoveredSegment) -> "CoverPortion":
        """All of the segment's unexpired cover, gross of reinsurance."""
        claim_flows = segment.gross_flows.filter(IS_CLAIM, provision="premium")
        expected_claims = vector(segment.earning["claims"])
        premium = vector(segment.earning["premium"])
        weights = expected_claims if expected_claims.any() else premium
        return cls(
            claim_flows=claim_flows,
            claims=weights * ratio(total_of(claim_flows), weights.sum()),
            premium=premium,
            premium_due=vector(segment.earning["due"]),
            premium_as_earned=np.zeros_like(premium),
            share_of_other_flows=1.0,
            due_for_past_cover=vector(segment.past_cover["due"]),
        )

    def without(self, other: "CoverPortion") -> "CoverPortion":
        return CoverPortion(
            claim_flows=pl.concat([self.claim_flows, other.claim_flows.with_columns(-AMOUNT)]),
            claims=self.claims - other.claims,
            premium=self.premium - other.premium,
            premium_due=self.premium_due - other.premium_due,
            premium_as_earned=self.premium_as_earned - other.premium_as_earned,
            share_of_other_flows=self.share_of_other_flows - other.share_of_other_flows,
            due_for_past_cover=self.due_for_past_cover - other.due_for_past_cover,
        )

    def flows(self, segment: CoveredSegment, commission: float) -> pl.DataFrame:
        """The flows with the reinsurer of this portion: its claims, the premium ceded, and the commission on that."""
        premium = pl.concat([self._share_of_gross_premium(segment), self._flows_as_earned(segment)])
        commissions = premium.with_columns(AMOUNT * -commission, kind=pl.lit("commission"))
        return pl.concat([self.claim_flows, premium, commissions])

    def share_of_due(self, segment: CoveredSegment) -> float:
        """Of the premium that the policyholders still have to pay for the unexpired cover."""
        all_due = -total_of(segment.gross_flows.filter(kind="premium", provision="premium"))
        due_on_no_row = all_due - vector(segment.earning["due"]).sum()
        return float(ratio(self.premium_due.sum() + self.share_of_other_flows * due_on_no_row, all_due))

    def prepaid(self, segment: CoveredSegment) -> float:
        """The portion's part of the premium that the policyholders have paid for the unexpired cover."""
        expected_refunds = self._share_of_refunds(segment) * total_of(segment.gross_flows.filter(kind="refunds"))
        still_to_pass = self.premium_due.sum() + self.premium_as_earned.sum()
        return float(self.premium.sum() + expected_refunds - still_to_pass)

    def _share_of_refunds(self, segment: CoveredSegment) -> float:
        all_unearned = vector(segment.earning["premium"]).sum()
        return float(ratio(self.premium.sum(), all_unearned, where_nil=self.share_of_other_flows))

    def _share_of_gross_premium(self, segment: CoveredSegment) -> pl.DataFrame:
        """The portion's share of the policyholders' future premium and refunds, each in the gross flow's provision."""
        share_for_past_cover = float(ratio(self.due_for_past_cover.sum(), vector(segment.past_cover["due"]).sum()))
        share = (
            pl.when(kind="refunds")
            .then(self._share_of_refunds(segment))
            .when(provision="claims")
            .then(share_for_past_cover)
            .otherwise(self.share_of_due(segment))
        )
        return segment.gross_flows.filter(IS_PREMIUM).with_columns(AMOUNT * share)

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


def share_of_claim_flows(
    flows: pl.DataFrame, claims: Vector, shares: Vector, segment: CoveredSegment, share_without_claims: float = 0.0
) -> pl.DataFrame:
    """Carries shares of the rows of the earning over to the claims flows.

    A flow takes the mean share of its own origin and future period, weighted by `claims`. A flow that matches no
    row takes the mean share of all rows, or `share_without_claims` if the rows have no claims.
    """
    # An underwriting period's unearned claims are not split by future period.
    keys = ["origin", "incurred_by"] if segment.keys.basis == "accident" else ["origin"]
    rows = segment.earning.with_columns(
        incurred_by=pl.col("ends"), claims=pl.Series(claims), ceded=pl.Series(claims * shares)
    )
    periods = summed(rows, keys, ["claims", "ceded"]).filter(pl.col("claims") != 0)
    share_by_period = periods.select(*keys, share=pl.col("ceded") / pl.col("claims"))
    overall_share = float(ratio(claims @ shares, claims.sum(), where_nil=share_without_claims))
    with_shares = flows.join(share_by_period, on=keys, how="left", maintain_order="left")
    return with_shares.with_columns(AMOUNT * pl.col("share").fill_null(overall_share)).drop("share")


def total_of(flows: pl.DataFrame) -> float:
    return float(vector(flows["undiscounted"]).sum())
