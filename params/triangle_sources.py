"""The keys of the sources that hold triangles."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from .files import ExtractKeys, SegmentedKeys
from .keys import Cell, Day, Flag, Keys, Text, Whole

Measure = Literal["paid", "incurred", "case_reserve", "reported_count", "closed_count", "ceded_paid", "ceded_incurred"]


class OriginKeys(Keys):
    """What places origins that aren't named by the calendar."""

    first_origin: Cell | None = Field(
        default=None,
        description='The period of the oldest origin, such as 2016 or "2016Q1", for a file whose origins are only '
        "numbered or have no labels.",
    )
    as_at: Day | None = Field(
        default=None,
        description="The date at which the file was drawn up, which places origins labelled N, N-1 and so on, and "
        "dates the amounts of `paid_to_date`, by default the valuation date.",
    )


class ShapeKeys(OriginKeys):
    """What a triangle's labels can't show."""

    holds_balances: ClassVar[bool] = False

    cumulative: Flag = Field(
        default=True,
        description="Whether each cell holds the total to date, or with `false` only the increment of its development "
        "period; case reserves are always read as balances.",
    )
    absent_is_nil: Flag = Field(
        default=False,
        description="Whether an empty or missing cell counts as zero instead of unknown, which is allowed only for "
        "increments and for a `case_reserve_triangle`.",
    )
    development_months: Literal[1, 3, 6, 12] | None = Field(
        default=None,
        description="The length of one development period, in months, where the development periods are only "
        "numbered, by default worked out from the shape of the triangle.",
    )
    diagonal_month: Annotated[Whole, Field(ge=1, le=12)] | None = Field(
        default=None,
        description="The number of the month at whose end every diagonal was taken (6 is 30 June), where the labels "
        "don't show it; by default all diagonals but the last are taken to be at period ends.",
    )

    @model_validator(mode="after")
    def _nil_only_for_increments(self) -> Self:
        if self.absent_is_nil and self.cumulative and not self.holds_balances:
            raise ValueError("absent_is_nil is for increments. Set cumulative = false too, or remove it.")
        return self


class Series(Keys):
    """What the rows with one name in the column `series` hold. The name of a measure alone stands for this table."""

    measure: Measure | Literal["ignore"] = Field(
        description="The measure that the column `value` holds in the rows of this series, or `ignore` to leave those "
        "rows out."
    )
    segment: Text | None = Field(
        default=None,
        description="The segment to which the rows of this series belong, by default the one in each row's column "
        "`segment`.",
    )

    @model_validator(mode="before")
    @classmethod
    def _from_measure(cls, given: Any) -> Any:
        return {"measure": given} if isinstance(given, str) else given


class TrianglesFile(SegmentedKeys, ShapeKeys):
    """Ready-made triangles of any number of segments.

    One row of the file is a cell: a segment, an origin and a development period, with its amounts or numbers of claims.
    """

    section = "sources.triangles"
    known_columns = (
        *("segment", "origin", "development", "paid", "incurred", "case_reserve", "reported_count", "closed_count"),
        *("ceded_paid", "ceded_incurred", "series", "value", "currency"),
    )

    series: dict[str, Series] = Field(
        default={},
        description="What each name in the column `series` stands for, in a file that stacks several measures in one "
        'column `value`, such as `{ body_paid = { segment = "injury", measure = "paid" } }`.',
    )


class WideTriangleFile(ExtractKeys, ShapeKeys):
    known_columns = ("origin",)

    origins_across: Flag | None = Field(
        default=None,
        description="Whether the origins run across the top of the triangle and the development periods down its "
        "side, by default worked out from the labels.",
    )


class PaidTriangleFile(WideTriangleFile):
    """One segment's triangle of claims paid.

    One row of the file is an origin, with a column for each development period.
    """

    section = "segments.*.paid_triangle"


class IncurredTriangleFile(WideTriangleFile):
    """One segment's triangle of claims incurred, which are the payments plus the case reserves.

    One row of the file is an origin, with a column for each development period.
    """

    section = "segments.*.incurred_triangle"


class CaseReserveTriangleFile(WideTriangleFile):
    """One segment's triangle of the case reserves outstanding at the end of each period.

    One row of the file is an origin, with a column for each development period.
    """

    section = "segments.*.case_reserve_triangle"
    holds_balances = True


class PaidToDateFile(ExtractKeys, OriginKeys):
    """What one segment has paid so far, which turns the ultimates of an incurred triangle into reserves.

    One row of the file is an `origin` with its total `paid`.
    """

    section = "segments.*.paid_to_date"
    known_columns = ("origin", "paid")


# The keys of a segment that name such sources.
SEGMENT_SOURCES = ("paid_triangle", "incurred_triangle", "case_reserve_triangle", "paid_to_date")
