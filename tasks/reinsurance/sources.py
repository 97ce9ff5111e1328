"""What a treaty recovers of the claims provision, as shares of some sources of cash flows.

A source is the gross claims, or a treaty's own reserve. A layer recovers all of its own reserve. A quota share recovers
a share of the gross claims within its period, less that share of what the treaties before it recover on those claims.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import polars as pl

from ...methods.arrays import Mask, Vector, floats, ratio
from ...methods.pattern import payment_times
from ...params.reinsurance import Treaty
from ..shared.cash_flow import CashFlow, flow_table
from ..shared.frames import vector
from .cover import Cover
from .covered_segment import AMOUNT, IS_CLAIM, IS_MODELLED, CoveredSegment, recovery_delay
from .gross_claims import Amounts


@dataclass(frozen=True)
class Source:
    segment: CoveredSegment
    cover: Cover
    total: Amounts
    expected_paid: Vector  # at an early close
    within: Callable[[Cover], Amounts]  # for a part of its cover
    flows: pl.DataFrame  # with the columns of `CoveredSegment.past_flows`
    provided: Vector  # its reserve with the loadings and adjustments, but before excess inflation

    @classmethod
    def of_gross_claims(cls, segment: CoveredSegment) -> "Source":
        return cls(
            segment=segment,
            cover=Cover(),
            total=segment.gross.total,
            expected_paid=segment.gross.of_ultimates("expected_paid"),
            within=segment.gross.within,
            flows=segment.past_flows,
            provided=segment.before_excess_inflation(segment.past_flows),
        )

    def whole(self) -> "Share":
        ones = np.ones(self.segment.timeline.size)
        return Share(self, self.cover, factor=ones, reserve_factor=ones)


@dataclass(frozen=True)
class Share:
    """A multiple, by origin, of the part of a source that lies within a cover."""

    source: Source
    cover: Cover
    factor: Vector
    reserve_factor: Vector  # for the reserve. It is nil where an override takes the reserve's place

    def part(self, cover: Cover, factor: Vector) -> "Share":
        return Share(self.source, self.cover & cover, self.factor * factor, self.reserve_factor * factor)

    def without_reserve(self, origins: Mask) -> "Share":
        return replace(self, reserve_factor=np.where(origins, 0.0, self.reserve_factor))

    @cached_property
    def covered(self) -> Amounts:
        if self.cover == self.source.cover:
            return self.source.total
        return self.source.within(self.cover)

    @cached_property
    def share_covered(self) -> Vector:
        """Of each origin's reserve. Flows without a reserve, such as an adjustment's, go by when the cover ran."""
        if self.cover == self.source.cover:
            return np.ones(len(self.factor))
        reserve = self.source.total.reserve
        share = np.clip(np.round(ratio(self.covered.reserve, reserve), 12), 0.0, 1.0)
        return np.where(reserve == 0, self.source.segment.gross.writing.share(self.cover), share)

    def flows(self) -> pl.DataFrame:
        flows = self.source.flows
        row = flows["row"].to_numpy()
        is_of_reserve = flows.select(IS_CLAIM & IS_MODELLED).to_series().to_numpy()
        factor = np.where(is_of_reserve, self.reserve_factor[row], self.factor[row]) * self.share_covered[row]
        return flows.with_columns(AMOUNT * pl.Series(factor, dtype=pl.Float64))


@dataclass(frozen=True)
class Recoveries:
    """What one treaty, or several, recover of one segment's claims provision."""

    segment: CoveredSegment
    shares: Sequence[Share]

    @property
    def amounts(self) -> Amounts:
        return Amounts(
            paid=self._total(lambda share: share.factor * share.covered.paid),
            case_reserve=self._total(lambda share: share.factor * share.covered.case_reserve),
            reserve=self._of_reserves(lambda source: source.total.reserve),
        )

    @property
    def expected_paid(self) -> Vector:
        return self._total(lambda share: share.factor * share.share_covered * share.source.expected_paid)

    @property
    def provided(self) -> Vector:
        return self._of_reserves(lambda source: source.provided)

    def flows(self) -> pl.DataFrame:
        return pl.concat([self.segment.past_flows.clear(), *(share.flows() for share in self.shares)]).drop("row")

    def _of_reserves(self, amount: Callable[[Source], Vector]) -> Vector:
        return self._total(lambda share: share.reserve_factor * share.share_covered * amount(share.source))

    def _total(self, amount: Callable[[Share], Vector]) -> Vector:
        return floats(sum((amount(share) for share in self.shares), np.zeros(self.segment.timeline.size)))


def reserve_flows(number: int, treaty: Treaty, segment: CoveredSegment, amounts: Vector, kind: str) -> pl.DataFrame:
    """Spreads an amount of each origin by the treaty's own pattern, or else like the gross claims with a delay."""
    origins = pl.DataFrame({"row": np.flatnonzero(amounts)})
    if treaty.pattern:
        lag = 0.0
        timing = pl.DataFrame({"time": payment_times(len(treaty.pattern)), "weight": treaty.pattern})
        payments = origins.join(timing, how="cross")
    else:
        lag = recovery_delay(treaty)
        payments = origins.join(segment.payment_times, on="row", maintain_order="left_right")
    row = payments["row"].to_numpy()
    flow = CashFlow(
        segment=segment.name,
        provision="claims",
        kind=kind,
        origin=segment.timeline.labels[row],
        time=vector(payments["time"]) + lag,
        undiscounted=amounts[row] * vector(payments["weight"]) * segment.exchange_rate,
        incurred_by=0.0,
    )
    return flow_table([flow]).with_columns(lag=lag, follows=pl.lit(treaty.label(number)), row=payments["row"])
