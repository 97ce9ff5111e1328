"""From triangles to reserves."""

import polars as pl
from pandera.polars import Field, PolarsData, dataframe_check

from .descriptions import EARLIER_DEVELOPMENT, EXPECTED_PAID, ORIGIN, ORIGIN_PREMIUM, SEGMENT
from .table import Table, adds_up, table

ORDINARY_CLAIMS = "claims"  # the name of the part of a segment that is left when the others are reserved apart
FOR_NEW_CLAIMS = "new claims"  # the name of the premium provision's pattern
FOR_ROLL_FORWARD = "ordinary claims"  # the name of the pattern that a later roll-forward keeps
SHRUNK_BY_AUTO = "Halfway to 1, since it is late and lies within its noise"  # the reason of such a factor

# The descriptions of the columns that several of these tables have.
FACTOR_MEASURE = (
    "The triangle: `paid` or `incurred` for the ordinary claims, a name such as `large_claims_incurred` for a part "
    "that is reserved apart, `benchmark` in place of `paid` for a pattern that only the younger origins follow, and "
    "`auto_paid` or `auto_incurred` for the factors that `auto` takes under `auto_model = 2`."
)
PART = (
    "The part of the segment: `claims` for the ordinary claims, or a part that is reserved apart, which is "
    "`large_claims`, `recoveries`, `allocated_expenses`, or `event` followed by the event's name."
)
TRANSFERRED = (
    "The case reserves that have gone to annuities so far, and that count in neither the payments nor the reserve, in "
    "the segment's currency."
)
AGE_OF_PERIOD = (
    "The age, in development periods counted from 0 for the origin period itself; any periods of the tail follow those "
    "of the triangle."
)


@table("development_factors", key=("segment", "measure", "development"), public=True)
class DevelopmentFactors(Table):
    """One row is a triangle's selected factor from one development period to the next.

    If the segment has an `inflation` index, the paid factors of its ordinary claims are at constant prices.
    """

    segment: str = Field(description=SEGMENT)
    measure: str = Field(description=FACTOR_MEASURE)
    development: int = Field(ge=0, description=EARLIER_DEVELOPMENT)
    factor: float = Field(
        gt=0,
        description="The factor that takes a cumulative amount to the next development period, which is the estimate "
        "unless `reason` says otherwise.",
    )
    estimate: float = Field(
        nullable=True,
        description="The factor that the chosen average of the triangle's ratios gives, or null if the ratios give "
        "none or the row is of a benchmark pattern.",
    )
    reason: str = Field(
        nullable=True,
        description="The reason for a factor that is set by hand, fitted, shrunk or taken from a benchmark pattern, or "
        "null if the estimate is used.",
    )


@table("developed_triangles", key=("segment", "measure", "origin", "development"))
class DevelopedTriangles(Table):
    """One row is a cell of the ordinary claims' triangle as its factors see it.

    It is without the parts that are reserved apart, with any estimate of early payments, and after any restatement.
    """

    segment: str
    measure: str
    origin: str
    development: int = Field(ge=0)
    value: float
    has_ratio: bool  # whether the ratio from this cell to the next may count, before any window or exclusion
    is_excluded: bool  # whether an entry of `exclude` matches that ratio


@table("tails", key=("segment", "measure"), public=True)
class Tails(Table):
    """One row is a triangle's selected tail."""

    segment: str = Field(description=SEGMENT)
    measure: str = Field(description=FACTOR_MEASURE)
    development: int = Field(
        ge=0,
        description="The age at which the development factors end and the tail begins, in development periods counted "
        "from 0.",
    )
    tail: float = Field(
        gt=0,
        description="The factor that takes a cumulative amount from the age in `development` to ultimate, which is 1 "
        "if there is no tail.",
    )
    method: str = Field(
        nullable=True,
        description="The method by which the tail was fitted, such as `exponential`, or null if the tail is not "
        "fitted.",
    )


@table("additive_rates", key=("segment", "part", "measure", "development"), public=True)
class AdditiveRates(Table):
    """One row is the rate of one development period in the additive method.

    A part of a segment has rows only if the additive method is selected for it.
    """

    segment: str = Field(description=SEGMENT)
    part: str = Field(description=PART)
    measure: str = Field(description="The claims that the rates are of: `paid` or `incurred`.")
    development: int = Field(ge=0, description=AGE_OF_PERIOD)
    rate: float = Field(
        nullable=True,
        description="The incremental gross claims of the period, in the segment's currency per unit of volume, or "
        "null if no origin's increment counts.",
    )
    volume: str = Field(
        isin=("exposure", "premium", "ordinary ultimate"),
        description="What the claims are measured against: `exposure`, `premium`, or `ordinary ultimate` for the "
        "ultimate of the ordinary claims.",
    )


@table("ultimates", key=("segment", "origin"), public=True)
class Ultimates(Table):
    """One row is an origin's selected ultimate and reserve, over all parts of its segment.

    The amounts are gross and undiscounted, and before loadings, expenses and adjustments. A segment that has only an
    incurred triangle gets an ultimate and an IBNR, but no reserve, and no provision can then be published.
    """

    segment: str = Field(description=SEGMENT)
    origin: str = Field(description=ORIGIN)
    age: int = Field(
        ge=0,
        description="The origin's age on the valuation date, in development periods counted from 0 for the newest "
        "origin.",
    )
    method: str = Field(
        description="How the ordinary claims are reserved: by one method such as `chain_ladder` or `auto`, `weighted` "
        "for several methods, `override` for a figure set by hand, or `case_reserve` for an origin too old for the "
        "triangle."
    )
    paid: float = Field(
        nullable=True,
        description="The cumulative payments in the data, in the segment's currency, or null if the segment has only "
        "an incurred triangle.",
    )
    ultimate: float = Field(
        description="The selected ultimate claims, which are `paid`, `expected_paid` and `reserve` together, in the "
        "segment's currency."
    )
    reserve: float = Field(
        nullable=True,
        description="What is still to be paid, which is case reserves and IBNR together, in the segment's currency, "
        "or null if the segment has only an incurred triangle.",
    )
    case_reserve: float = Field(
        nullable=True,
        description="The case reserves that are open on the valuation date, in the segment's currency, or null if "
        "they are unknown.",
    )
    ibnr: float = Field(
        nullable=True,
        description="The reserve beyond the case reserves, which includes IBNER and any `unearned` part and may be "
        "negative, in the segment's currency, or null if the incurred claims are unknown.",
    )
    earned_premium: float = Field(nullable=True, description=f"{ORIGIN_PREMIUM}, or null if it is unknown.")
    loss_ratio: float = Field(
        nullable=True,
        description="The ultimate as a share of `earned_premium`, or null if that premium is unknown or zero.",
    )
    unearned: float = Field(
        description="The part of the reserve that is for future accidents and so belongs to the premium provision, in "
        "the segment's currency, or zero on the accident basis."
    )
    unearned_premium: float = Field(
        nullable=True,
        description="The part of the origin's premium that is still to be earned, in the segment's currency, or zero "
        "on the accident basis, or null if the amount is unknown.",
    )
    expected_paid: float = Field(description=EXPECTED_PAID)
    transferred: float = Field(description=TRANSFERRED)

    @dataframe_check
    @classmethod
    def ultimate_is_paid_plus_reserve(cls, data: PolarsData) -> pl.LazyFrame:
        reserve = pl.col("reserve").fill_null(pl.col("ultimate"))
        return adds_up(data, "ultimate", [pl.col("paid"), pl.col("expected_paid"), reserve])


@table("reserve_parts", key=("segment", "part", "origin"), public=True)
class ReserveParts(Table):
    """One row is a part of an origin that is reserved on its own, such as its ordinary claims or its large claims.

    An origin's parts add up to its row in `ultimates`. The amounts are gross and undiscounted.
    """

    segment: str = Field(description=SEGMENT)
    part: str = Field(description=PART)
    origin: str = Field(description=ORIGIN)
    method: str = Field(
        description="How the part is reserved: by one method such as `chain_ladder` or `case_by_case`, `weighted` for "
        "several methods, `override` for a figure set by hand, or `case_reserve` for an origin too old for the "
        "triangle."
    )
    paid: float = Field(
        description="The part's cumulative payments in the data, in the segment's currency and negative for recoveries."
    )
    reserve: float = Field(
        description="What is still to be paid on the part, which is case reserves and IBNR together, in the segment's "
        "currency and negative for recoveries."
    )
    expected_paid: float = Field(description=EXPECTED_PAID)
    transferred: float = Field(description=TRANSFERRED)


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
    """One row is a development period of the pattern by which a segment's new claims are paid.

    The premium provision uses this pattern. A segment's shares add up to 1.
    """

    segment: str = Field(description=SEGMENT)
    development: int = Field(ge=0, description=AGE_OF_PERIOD)
    share: float = Field(description="The payments in this period alone, as a share of the undiscounted ultimate.")

    @dataframe_check
    @classmethod
    def shares_add_up_to_one(cls, data: PolarsData) -> pl.LazyFrame:
        return data.lazyframe.select((pl.col("share").sum().over("segment") - 1).abs() < 1e-6)


@table("incurred_ahead", key=("segment", "origin", "period"))
class IncurredAhead(Table):
    """One row is the movement of an origin's incurred claims that is expected in a future period."""

    segment: str
    origin: str
    period: int = Field(ge=1)  # counted from the valuation date
    amount: float
    ultimate: float  # of the origin's ordinary claims, which `IncurredByMonth` is a share of


@table("incurred_by_month", key=("segment", "accident_month", "month"))
class IncurredByMonth(Table):
    """One row is the share of an ultimate that one month's accidents have incurred in one month of the past."""

    segment: str
    accident_month: int = Field(ge=0)  # within the origin
    month: int = Field(ge=0)  # from the start of the origin
    share: float
