"""The claims' history and the premiums, by origin."""

from datetime import date

from pandera.polars import Field

from .descriptions import ORIGIN, SEGMENT
from .table import Table, table

NEEDS_PAYMENTS = (
    "For a provision, give the segment paid_to_date, which is a file with the columns origin and paid, and set "
    'measure = "incurred" and a pattern for the payments.'
)


@table("triangles", key=("segment", "measure", "origin", "development"), public=True)
class Triangles(Table):
    """One row is a cell of a segment's cumulative triangle of one measure.

    A cell that is unknown or not yet observed has no row. The ceded measures are of all treaties together. A triangle
    file's own ceded figures stand under `booked_ceded_paid` and `booked_ceded_incurred`.
    """

    segment: str = Field(description=SEGMENT)
    measure: str = Field(
        description="What the triangle holds: gross `paid` or `incurred` claims, `reported_count` or `closed_count`, "
        "the case reserves `transferred` to annuities, or the reinsurers' share, such as `ceded_paid` or "
        "`ceded_incurred`."
    )
    origin: str = Field(description=ORIGIN)
    development: int = Field(
        ge=0,
        description="The age of the cell, in development periods of the segment's `grain`, counted from 0 for the "
        "origin period itself.",
    )
    value: float = Field(
        description="The cumulative amount in the segment's currency, or for a count the cumulative number of claims."
    )


@table("triangle_cells", key=("segment", "measure", "origin", "development"))
class TriangleCells(Triangles):
    """One row is a cell of a triangle file, cumulative, with the place where it stands."""

    file: str
    line: int = Field(ge=1)
    column: str


@table("ceded_triangles", key=("segment", "measure", "origin", "development"), public=True, part_of="triangles")
class CededTriangles(Triangles):
    """One row is a cell of `ceded_paid` or `ceded_incurred`, of all treaties together."""


@table("ceded_movements", key=("treaty", "within", "segment", "origin", "period"))
class CededMovements(Table):
    """One row is what a layer has taken of an origin by a calendar period. Amounts as booked have no treaty.

    For a proportional treaty, it is the gross amounts of the claims within its period.
    """

    treaty: int = Field(nullable=True)
    within: int = Field(nullable=True)  # if it is only of the claims within this other treaty's period
    segment: str
    origin: int  # both by their numbers
    period: int
    paid: float
    incurred: float = Field(nullable=True)
    expenses_paid: float  # the parts of those two that are for expenses
    expenses_incurred: float


@table("treaty_claims", key=("treaty", "segment", "origin"))
class TreatyClaims(Table):
    """One row is what a treaty that isn't proportional has taken of an origin so far."""

    treaty: int
    segment: str
    origin: str
    paid: float
    incurred: float
    to_ultimate: float = Field(nullable=True)  # by the chain ladder on the incurred amounts


@table("origins", key=("segment", "origin"))
class Origins(Table):
    """One row is an origin in a segment's triangles."""

    segment: str
    origin: str
    age: int = Field(ge=0)  # the development period that ends on the valuation date
    paid_from: int = Field(ge=0)  # above 0 if the cumulative amounts lack the payments before this period
    is_in_claims: bool  # whether the claims extract holds its every movement
    has_months: bool  # whether `within_periods` holds all its movements
    has_accident_months: bool  # whether it also tells them apart by the months of their accidents
    at_valuation_point: bool  # whether all its cells lie at the valuation date's point of their periods


@table("older_origins", key=("segment", "origin"))
class OlderOrigins(Table):
    """One row is an origin too old for the triangles, on which case reserves are still open."""

    segment: str
    origin: str
    age: int = Field(ge=0)
    paid: float
    case_reserve: float


@table("premiums", key=("segment", "origin"), public=True)
class Premiums(Table):
    """One row is the gross premium of an origin.

    The table appears with `sources.premiums` or `sources.policies.complete_from`. Where both give an origin's premium,
    that of `sources.premiums` is taken.
    """

    segment: str = Field(description=SEGMENT)
    origin: str = Field(description=ORIGIN)
    earned_premium: float = Field(
        description="The premium earned in the origin period, or on the underwriting basis by the origin's policies, "
        "up to the valuation date and in the segment's currency."
    )
    exposure: float = Field(
        nullable=True,
        description="The origin's exposure in the unit that `sources.premiums` uses, such as the number of vehicle "
        "years, or null if that source gives none.",
    )
    written_premium: float = Field(
        nullable=True,
        description="The premium written in the origin period, in the segment's currency, or null if it is unknown.",
    )
    ceded_premium: float = Field(
        nullable=True,
        description="The reinsurers' share of the written premium if that is given and else of the earned premium, "
        "unless `sources.premiums.ceded_basis` says which, in the segment's currency, or null if the source gives "
        "none.",
    )


@table("corrected_premiums", key=("segment", "origin"))
class CorrectedPremiums(Premiums):
    """One row is an origin's premium at the opening date, as far as today's sources can correct it."""


@table("part_triangles", key=("segment", "part", "measure", "origin", "development"), public=True)
class PartTriangles(Triangles):
    """One row is what a cell of `triangles` holds of a part that is reserved apart.

    A segment has rows if it sets `events`, `large_claims`, `recoveries` or `allocated_expenses`. The ordinary claims
    are what these parts leave of `triangles`.
    """

    measure: str = Field(
        description="What the triangle holds: gross `paid` or `incurred` claims, the case reserves `transferred` to "
        "annuities, or the incurred amounts that have `moved` into the part as claims crossed the threshold of the "
        "large claims."
    )
    value: float = Field(description="The part's cumulative amount, in the segment's currency.")
    part: str = Field(
        description="The part that is reserved apart: `large_claims`, `recoveries`, `allocated_expenses`, or `event` "
        "followed by the event's name."
    )


@table("reporting_years", key=("segment", "years_back"))
class ReportingYears(Table):
    """One row is twelve months of a segment's claims, counted back from the valuation date."""

    segment: str
    years_back: int = Field(ge=0)
    paid: float
    case_reserve: float  # at their end
    new_paid: float  # on the claims first reported in them
    new_case_reserve: float
    reported_late: float  # both of those, on the claims that had happened before


@table("parts_as_they_stood", key=("segment", "part", "measure", "origin", "development"))
class PartsAsTheyStood(PartTriangles):
    """One row is what `part_triangles` would have if large claims that are held at case reserves were projected."""


@table("within_periods", key=("segment", "is_alternative", "part", "age", "development", "accident_month", "month"))
class WithinPeriods(Table):
    """One row is what was booked in one month of a past development period, on one month's accidents."""

    segment: str
    is_alternative: bool  # whether the claims are classed as in `parts_as_they_stood`
    part: str = Field(nullable=True)  # null for the ordinary claims
    age: int = Field(ge=0)  # of the origin
    development: int = Field(ge=0)
    accident_month: int = Field(ge=0)  # within the origin, from 0. On the underwriting basis, the month of inception
    month: int = Field(ge=0)  # within the development period, from 0
    paid: float
    incurred: float  # with the case reserves that have gone to annuities
    moved: float  # the part of that which is claims crossing the threshold of the large claims


@table("claims_by_year", key=("segment", "origin", "year"))
class ClaimsByYear(Table):
    """One row is a financial year of an origin year, whatever the segment's grain and origins. Null is unknown."""

    segment: str
    origin: int
    year: int
    paid: float = Field(nullable=True)  # in the year
    case_reserve: float = Field(nullable=True)  # at its end
    has_every_origin: bool  # or else it is from a triangle file, which may leave older ones out


@table("claims_by_month", key=("segment", "month"))
class ClaimsByMonth(Table):
    """One row is a calendar month of a segment's claims, with what the checks of completeness count in it."""

    segment: str
    month: int  # by its number. It may be after the valuation date
    rows: int = Field(ge=0)  # that were booked in the month
    payments: int = Field(ge=0)  # those of them that pay or recover something
    reserve_rows: int = Field(ge=0)  # those of them that have a change of the case reserve, even one of nil
    case_change: float
    largest_paid: float  # of any one row, without its sign
    largest_case_change: float
    first_booked: date = Field(nullable=True)
    last_booked: date = Field(nullable=True)
    has_snapshot_of_reserves: bool  # whether its reserve rows pay nothing, and all have one date near its end
    has_accidents: bool  # If false, it may still have some: the sums show only their first and last accident


@table("payment_types_by_year", key=("segment", "origin", "year"))
class PaymentTypesByYear(Table):
    """One row is what `payment_type` tells of a row of `claims_by_year`. Null is unknown."""

    segment: str
    origin: int
    year: int
    expenses_paid: float = Field(nullable=True)
    expenses_case_reserve: float = Field(nullable=True)
    recoveries_paid: float = Field(nullable=True)  # negative
    is_typed: bool  # not if a triangle file supplies any of its payments, or if all its movements lack their type
    untyped_rows: int = Field(ge=0)


@table("payment_types_by_part", key=("segment", "part", "origin", "year"))
class PaymentTypesByPart(Table):
    """One row is a financial year's movements on one part of an origin, with those of each type."""

    segment: str
    part: str = Field(nullable=True)  # null for all parts together
    origin: str
    year: int
    paid: float
    case_change: float
    expenses_paid: float
    expenses_case_change: float
    recoveries_paid: float
    recoveries_case_change: float


@table("ceded_expenses_by_year", key=("segment", "origin", "year"))
class CededExpensesByYear(ClaimsByYear):
    """One row is the part of a row of `ceded_by_year` that is for expenses."""


@table("ceded_by_year", key=("segment", "origin", "year"))
class CededByYear(ClaimsByYear):
    """One row is the reinsurers' part of a row of `claims_by_year`."""


@table("written_premium", key=("segment",))
class WrittenPremium(Table):
    """One row is a segment's gross written premium of the last twelve months, where it is known."""

    segment: str
    written_premium: float


@table("past_premium", key=("segment",))
class PastPremium(Table):
    """One row is a segment's gross premium earned in the last twelve months, and in the twelve before."""

    segment: str
    last_year: float = Field(nullable=True)
    year_before: float = Field(nullable=True)


@table("price_index", key=("segment", "periods_back"))
class PriceIndex(Table):
    """One row is the price level of a calendar period, counted back from the valuation date."""

    segment: str
    periods_back: int = Field(ge=0)
    level: float = Field(gt=0)
    level_so_far: float = Field(gt=0, nullable=True)  # of as much of the period as has passed of the latest
