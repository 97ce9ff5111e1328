"""What the treaties take of one segment's premium provision. Each vector has an entry for each row of its earning."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ...errors import InputError
from ...methods.arrays import Vector, floats, ratio
from ...methods.periods import month_number
from ...params.reinsurance import Treaty
from ...schemas.cash_flows import Flows
from ...schemas.record import NoticeLog
from ..shared.frames import summed, vector
from .covered_segment import AMOUNT, IS_CLAIM, IS_PREMIUM, CoveredSegment, delay


@dataclass(frozen=True)
class Part:
    """A part of the cover that is still to run: all of it, what a treaty takes, or what is left."""

    claim_flows: pl.DataFrame
    claims: Vector
    premium: Vector  # to be earned
    due: Vector  # of the policyholders' premium that is still to come in
    passed_on: Vector  # premium that comes with the cover as it is earned. Negative where it has gone to a reinsurer
    run_out: float  # its share of the flows that belong to no row, as premium due on cover that has ended

    @classmethod
    def whole(cls, exposure: CoveredSegment) -> "Part":
        flows = exposure.gross.filter(IS_CLAIM, provision="premium")
        claims, premium, due = (vector(exposure.earning[it]) for it in ("claims", "premium", "due"))
        weights = claims if claims.any() else premium
        return cls(flows, weights * ratio(_total(flows), weights.sum()), premium, due, 0 * due, 1.0)

    def without(self, other: "Part") -> "Part":
        flows = pl.concat([self.claim_flows, other.claim_flows.with_columns(-AMOUNT)])
        amounts = (
            getattr(self, it) - getattr(other, it) for it in ("claims", "premium", "due", "passed_on", "run_out")
        )
        return Part(flows, *amounts)

    def flows(self, exposure: CoveredSegment, commission: float) -> pl.DataFrame:
        gross, earning = exposure.gross.filter(IS_PREMIUM), exposure.earning
        all_due = -_total(gross.filter(kind="premium"))
        due = ratio(self.due.sum() + self.run_out * (all_due - vector(earning["due"]).sum()), all_due)
        refunds = ratio(self.premium.sum(), vector(earning["premium"]).sum(), where_nil=self.run_out)
        share = pl.when(kind="premium").then(float(due)).otherwise(float(refunds))
        premium = pl.concat([gross.with_columns(AMOUNT * share), _as_earned(self.passed_on, exposure)])
        back = premium.with_columns(AMOUNT * -commission, kind=pl.lit("commission"))
        return pl.concat([self.claim_flows, premium, back])


def _total(flows: pl.DataFrame) -> float:
    return float(vector(flows["undiscounted"]).sum())


def _as_earned(premium: Vector, exposure: CoveredSegment) -> pl.DataFrame:
    time = (exposure.earning["month"].to_numpy() - month_number(exposure.day) - 0.5) / 12
    place = {"segment": exposure.segment, "provision": "premium", "kind": "premium", "origin": None}
    return Flows.stack([{**place, "time": time, "incurred_by": None, "adjustment": None, "undiscounted": -premium}])


def _share_of(
    flows: pl.DataFrame, claims: Vector, shares: Vector, exposure: CoveredSegment, run_out: float = 0.0
) -> pl.DataFrame:
    """Each claims flow by the share of its own period's claims, else by that of all."""
    # An underwriting period's unearned claims are not split by future period.
    keys = ["origin", "incurred_by"][: 1 + (exposure.basis == "accident")]
    rows = exposure.earning.with_columns(incurred_by="ends", claims=pl.Series(claims), taken=pl.Series(claims * shares))
    sums = summed(rows, keys, ["claims", "taken"]).filter(pl.col("claims") != 0)
    own = sums.select(*keys, share=pl.col("taken") / pl.col("claims"))
    overall = float(ratio(claims @ shares, claims.sum(), where_nil=run_out))
    joined = flows.join(own, on=keys, how="left", maintain_order="left")
    return joined.with_columns(AMOUNT * pl.col("share").fill_null(overall)).drop("share")


def proportional(treaty: Treaty, left: Part, exposure: CoveredSegment, notices: NoticeLog) -> Part:
    """It takes premium and claims alike."""
    shares = _premium_shares(treaty, exposure, notices)
    in_force = treaty.is_proportional and treaty.cedes_unearned and treaty.runs_on(exposure.day)
    run_out = treaty.share_of(exposure.day.year) * in_force
    flows, premium = _share_of(left.claim_flows, left.claims, shares, exposure, run_out), shares * left.premium
    if treaty.first_day > exposure.day:  # none of its premium has been ceded yet
        return Part(flows, shares * left.claims, premium, 0 * premium, premium, 0.0)
    return Part(
        flows, shares * left.claims, premium, shares * left.due, shares * left.passed_on, run_out * left.run_out
    )


def _premium_shares(treaty: Treaty, exposure: CoveredSegment, notices: NoticeLog) -> Vector:
    earning = exposure.earning
    if not treaty.cedes_unearned or earning.is_empty():
        return np.zeros(earning.height)
    if treaty.is_proportional:
        by = "inception_month" if exposure.basis == "underwriting" else "month"
        years = (earning[by].to_numpy() + exposure.periods.shift) // 12
        return floats([treaty.share_of(int(year)) for year in years]) * exposure.future_cover(treaty)
    if earning["ceded_as_booked"].is_not_null().any():
        return ratio(vector(earning["ceded_as_booked"].fill_null(0.0)), vector(earning["premium"]))
    if exposure.booked_share is None:
        notices.add(
            "No source has a ceded_premium for the newest origin, so the treaty as booked takes nothing of the "
            "premium provision.",
            exposure.segment,
        )
    return np.full(earning.height, exposure.booked_share or 0.0)


def expected_recoveries(number: int, treaty: Treaty, exposure: CoveredSegment) -> list[pl.DataFrame]:
    """Of a layer, each with its treaty `year`."""
    if treaty.type != "excess_of_loss" or exposure.earning.is_empty():
        return []
    if exposure.taken(number).is_empty() and treaty.recovery_ratio is None:
        raise InputError(
            f'treaties.{number}.recovery_ratio: segment "{exposure.segment}" has no claims to estimate it from. Set it.'
        )
    whole = Part.whole(exposure)
    shares = exposure.future_cover(treaty) * exposure.recovery_ratio(number, treaty, "ahead")
    flows = _share_of(whole.claim_flows.filter(pl.col("adjustment").is_null()), whole.claims, shares, exposure)
    return [flows.with_columns(pl.col("time") + delay(treaty), year=exposure.treaty_year(treaty, flows["origin"]))]


def layer(
    number: int,
    treaty: Treaty,
    flows: pl.DataFrame,
    price: Vector,
    left: Part,
    exposure: CoveredSegment,
    notices: NoticeLog,
) -> Part:
    """Its expected recoveries, as far as the other treaties leave claims to recover."""
    covered = Part.whole(exposure).claims * exposure.future_cover(treaty)
    claims = covered * ratio(_total(flows), covered.sum())
    fits = np.where(claims > 0, np.clip(ratio(left.claims, claims), 0.0, 1.0), 1.0)
    if (fits < 1 - 1e-9).any():
        flows, claims = _share_of(flows, claims, fits, exposure), claims * fits
        notices.add(
            f"treaties.{number} would recover more of the future claims than the other treaties leave, and is held "
            "to that. Check its recovery_ratio, which is per unit of gross claims.",
            exposure.segment,
        )
    return Part(flows, claims, price, 0 * price, price, 0.0)
