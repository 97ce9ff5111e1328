"""What the opening reserves hand over to the annuities that have been set up since."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from ...methods.arrays import Vector, ratio
from ...methods.periods import DAYS_IN_YEAR
from ...methods.roll_forward import released_from_reserve
from ..shared.frames import summed, vector
from .close import Close, continued_segments
from .valued_flows import IS_CLAIMS, IS_MODELLED, ORIGIN, by_origin_of_flow, scaled


@dataclass(frozen=True)
class Transfers:
    """The amounts are in each segment's own currency."""

    origins: pl.DataFrame  # what each has `transferred`, and the `share` that this is of its claims provision
    claims: pl.DataFrame  # each with its origin, its `weight` in that origin's transfer, and its `annuity_segment`
    paid_since: pl.DataFrame  # by annuity `segment`, the `amount` that the new annuities have been paid

    @classmethod
    def between(cls, then: Close, now: Close, transfers: pl.DataFrame, annuitants: pl.DataFrame) -> "Transfers":
        """A claim whose accident came after the opening date is a new claim, and no transfer."""
        opening_date = then.calendar.date
        since = transfers.filter(
            pl.col("segment").is_in(list(continued_segments(then, now))),
            pl.col("set_up_date") > opening_date,
            pl.col("accident_date") <= opening_date,
            pl.col("claim_id").is_in(annuitants["claim_id"].drop_nulls().implode()),
        )
        labels = [
            now.calendar.periods(now.segments[segment].months).label(origin)
            for segment, origin in since.select("segment", "origin").unique(maintain_order=True).rows()
        ]
        named = since.select(ORIGIN).unique(maintain_order=True).with_columns(label=pl.Series(labels, dtype=pl.String))
        since = since.join(named, on=ORIGIN, maintain_order="left").with_columns(origin="label")

        origins = summed(since, ORIGIN, ["amount"])
        earned = then.ultimates.with_columns(reserve=pl.col("reserve") - pl.col("unearned"))
        reserves = by_origin_of_flow(origins, earned, "reserve", default=0.0)
        transferred = released_from_reserve(
            leaving=vector(origins["amount"]),
            reserves=reserves,
            staying=by_origin_of_flow(origins, now.ultimates, "case_reserve", default=0.0),
            has_ibnr=np.ones(origins.height, dtype=bool),
        )

        new_annuitants = annuitants.join(since, on="claim_id", how="semi", maintain_order="left")
        destinations = new_annuitants.unique("claim_id", keep="first").select("claim_id", annuity_segment="segment")
        weight = ratio(vector(since["amount"]), by_origin_of_flow(since, origins, "amount", default=0.0))
        return cls(
            origins=origins.with_columns(transferred=transferred, share=ratio(transferred, reserves)),
            claims=since.with_columns(weight=weight).join(destinations, on="claim_id", maintain_order="left"),
            paid_since=_paid_since_set_up(new_annuitants, now),
        )

    def share_of(self, flows: pl.DataFrame) -> Vector:
        """The share of each opening flow that goes to the annuities."""
        is_of_reserves = flows.select(IS_CLAIMS & IS_MODELLED).to_series().to_numpy()
        return np.where(is_of_reserves, by_origin_of_flow(flows, self.origins, "share", default=0.0), 0.0)

    def staying(self, flows: pl.DataFrame) -> pl.DataFrame:
        return scaled(flows, 1 - self.share_of(flows))

    def arriving(self, flows: pl.DataFrame, now: Close) -> tuple[pl.DataFrame, pl.DataFrame]:
        """What the annuity segments gain by these opening flows, and what they have paid of it since."""
        gross = flows.filter(~pl.col("ceded"))
        leaving = summed(scaled(gross, self.share_of(gross)), ORIGIN, ["discounted"])
        worth = vector(self.claims["weight"]) * by_origin_of_flow(self.claims, leaving, "discounted", default=0.0)
        gained = self.claims.select(segment="annuity_segment").with_columns(discounted=worth)

        rates = vector(self.paid_since["segment"].replace_strict(now.market.exchange_rate, default=1.0))
        paid = self.paid_since.select("segment").with_columns(discounted=vector(self.paid_since["amount"]) * rates)
        return _with_ceded_share(gained, now), _with_ceded_share(paid, now)


def _paid_since_set_up(annuitants: pl.DataFrame, now: Close) -> pl.DataFrame:
    """An annuity is paid for the whole months in which it has run."""
    began = pl.max_horizontal("start_date", "set_up_date")
    months = (12 * (now.calendar.date - began).dt.total_days() / DAYS_IN_YEAR).round().clip(lower_bound=0)
    return summed(annuitants.with_columns(amount=pl.col("yearly_amount") * months / 12), ["segment"], ["amount"])


def _with_ceded_share(gross: pl.DataFrame, now: Close) -> pl.DataFrame:
    """The reinsurers take the share of these amounts that they have of their segment today."""
    totals = summed(now.flows, ["segment", "ceded"], ["discounted"])

    def total(ceded: bool) -> Vector:
        by_segment = dict(totals.filter(ceded=ceded).select("segment", "discounted").rows())
        return vector(gross["segment"].replace_strict(by_segment, default=0.0, return_dtype=pl.Float64))

    ceded = gross.with_columns(discounted=vector(gross["discounted"]) * ratio(total(True), total(False)), ceded=True)
    return pl.concat([gross.with_columns(ceded=False), ceded])
