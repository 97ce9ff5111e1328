"""From triangles to reserves."""

import polars as pl
from pandera.polars import Field, PolarsData, dataframe_check

from .table import Table, adds_up, table

FOR_NEW_CLAIMS = "new claims"  # the name of the premium provision's pattern
FOR_ROLL_FORWARD = "ordinary claims"  # the name of the pattern that a later roll-forward keeps


@table("development_factors", key=("segment", "measure", "development"), public=True)
class DevelopmentFactors(Table):
    """One row is the selected factor from a development period to the next."""

    segment: str
    measure: str
    development: int = Field(ge=0)
    factor: float = Field(gt=0)
    estimate: float = Field(nullable=True)  # what the triangle gives, if anything
    reason: str = Field(nullable=True)  # for a factor set by hand


@table("tails", key=("segment", "measure"), public=True)
class Tails(Table):
    """One row is the factor from a triangle's last development period to ultimate."""

    segment: str
    measure: str
    development: int = Field(ge=0)
    tail: float = Field(gt=0)
    method: str = Field(nullable=True)  # if it is fitted


@table("additive_rates", key=("segment", "part", "measure", "development"), public=True)
class AdditiveRates(Table):
    """One row is what a unit of volume adds in a development period, where the additive method is selected."""

    segment: str
    part: str
    measure: str
    development: int = Field(ge=0)  # the tail's periods follow the triangle's
    rate: float = Field(nullable=True)  # null if no increment counts
    volume: str = Field(isin=("exposure", "premium", "ordinary ultimate"))


@table("ultimates", key=("segment", "origin"), public=True)
class Ultimates(Table):
    """One row is an origin's selected ultimate, before loadings and expenses."""

    segment: str
    origin: str
    age: int = Field(ge=0)
    method: str
    paid: float = Field(nullable=True)  # It and the reserve are unknown only where no provision can be published.
    ultimate: float
    reserve: float = Field(nullable=True)
    case_reserve: float = Field(nullable=True)
    ibnr: float = Field(nullable=True)
    earned_premium: float = Field(nullable=True)
    loss_ratio: float = Field(nullable=True)
    unearned: float  # on the underwriting basis, the part of the reserve that is for future accidents
    unearned_premium: float = Field(nullable=True)  # of the policies that will have those accidents
    expected_paid: float  # at an early close, what is expected to be paid by the valuation date and isn't in the data
    transferred: float  # the case reserves that have gone to annuities. They are no part of the ultimate

    @dataframe_check
    @classmethod
    def ultimate_is_paid_plus_reserve(cls, data: PolarsData) -> pl.LazyFrame:
        reserve = pl.col("reserve").fill_null(pl.col("ultimate"))
        return adds_up(data, "ultimate", [pl.col("paid"), pl.col("expected_paid"), reserve])


@table("reserve_parts", key=("segment", "part", "origin"), public=True)
class ReserveParts(Table):
    """One row is the part of an origin's reserve that is projected on its own: `claims`, or one reserved apart."""

    segment: str
    part: str
    origin: str
    method: str
    paid: float
    reserve: float
    expected_paid: float  # as in `ultimates`
    transferred: float


@table("moved_claims", key=("segment", "origin"))
class MovedClaims(Table):
    """One row is what has left an origin's ordinary claims for a part reserved apart, since the version that is rolled.

    Claims that have come back count against it, and so do the moves that the version's ultimate expected.
    """

    segment: str
    origin: str
    paid: float
    case_reserve: float


@table("payments_by_month", key=("segment", "kind", "accident_month", "month"))
class PaymentsByMonth(Table):
    """One row is what one month's accidents have paid in a month, per unit of their origin's ultimate."""

    segment: str
    kind: str  # of cash flow
    accident_month: int = Field(ge=0)  # both count from the origin's first month
    month: int = Field(ge=0)
    share: float


@table("reserves_to_pay", key=("segment", "part", "origin"))
class ReservesToPay(Table):
    """One row is such a part, with how it is spread over the future."""

    segment: str
    part: str
    origin: str
    age: int = Field(ge=0)
    pattern: str
    spread: str = Field(isin=("projected", "by_shares", "by_shares_or_tail", "next_period"))
    reserve: float
    unearned: float  # of that reserve, which belongs to the premium provision
    ultimate: float  # that the pattern's shares are of, for a reserve that is projected
    lacks_future_accidents: bool  # whether the part would have claims on the unexpired cover, and its method holds none


@table("paid_by", key=("segment", "pattern", "development"))
class PaidBy(Table):
    """One row is the share of the ultimate paid by a development period. What the last leaves is the tail."""

    segment: str
    pattern: str
    development: int = Field(ge=0)
    share: float


@table("handling_ratios", key=("segment",))
class HandlingRatios(Table):
    """One row is a segment's cost of handling per unit of claims."""

    segment: str
    ratio: float = Field(ge=0)


@table("cash_flow_pattern", key=("segment", "development"), public=True)
class Pattern(Table):
    """One row is the share of the ultimate that is paid in a development period."""

    segment: str
    development: int = Field(ge=0)
    share: float

    @dataframe_check
    @classmethod
    def shares_add_up_to_one(cls, data: PolarsData) -> pl.LazyFrame:
        return data.lazyframe.select((pl.col("share").sum().over("segment") - 1).abs() < 1e-6)
