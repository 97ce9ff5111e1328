"""The keys of the sources that hold triangles."""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, model_validator

from .keys import Cell, Day, Flag, Keys, Text, Whole
from .sources import ExtractKeys, SegmentedKeys

Measure = Literal["paid", "incurred", "case_reserve", "reported_count", "closed_count", "ceded_paid", "ceded_incurred"]


class OriginKeys(Keys):
    """What places origins that aren't named by the calendar."""

    first_origin: Cell | None = None  # the period of the lowest number, or of the first row
    as_at: Day | None = None  # the date that "N" and "to date" refer to. By default the valuation date


class ShapeKeys(OriginKeys):
    """What a triangle's labels can't show."""

    holds_balances: ClassVar[bool] = False

    cumulative: Flag = True
    absent_is_nil: Flag = False
    development_months: Literal[1, 3, 6, 12] | None = None
    diagonal_month: Annotated[Whole, Field(ge=1, le=12)] | None = None  # at whose end every diagonal was taken

    @model_validator(mode="after")
    def _nil_only_for_increments(self) -> Self:
        if self.absent_is_nil and self.cumulative and not self.holds_balances:
            raise ValueError("absent_is_nil is for increments. Set cumulative = false too, or remove it.")
        return self


class Series(Keys):
    """What one name in a stacked file's series column holds."""

    measure: Measure | Literal["ignore"]
    segment: Text | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_measure(cls, given: Any) -> Any:
        return {"measure": given} if isinstance(given, str) else given


class TrianglesFile(SegmentedKeys, ShapeKeys):
    section = "sources.triangles"
    known_columns = (
        *("segment", "origin", "development", "paid", "incurred", "case_reserve", "reported_count", "closed_count"),
        *("ceded_paid", "ceded_incurred", "series", "value", "currency"),
    )

    series: dict[str, Series] = {}


class WideTriangleFile(ExtractKeys, ShapeKeys):
    known_columns = ("origin",)

    origins_across: Flag | None = None  # By default the labels tell.


class PaidTriangleFile(WideTriangleFile):
    section = "segments.*.paid_triangle"


class IncurredTriangleFile(WideTriangleFile):
    section = "segments.*.incurred_triangle"


class CaseReserveTriangleFile(WideTriangleFile):
    section = "segments.*.case_reserve_triangle"
    holds_balances = True


class PaidToDateFile(ExtractKeys, OriginKeys):
    section = "segments.*.paid_to_date"
    known_columns = ("origin", "paid")


# The keys of a segment that name such sources.
SEGMENT_SOURCES = ("paid_triangle", "incurred_triangle", "case_reserve_triangle", "paid_to_date")
