"""What an actuary looks at before choosing the factors: the usual averages, and the diagnostics."""

from pandera.polars import Field

from .descriptions import DEVELOPED_MEASURE, EARLIER_DEVELOPMENT, ORIGIN, SEGMENT
from .table import Table, table

AGE_OF_CELL = "The age of the cell, in development periods counted from 0 for the origin period itself."
OR_NONE = "as a factor, or null if the ratios give none."


@table("factor_averages", key=("segment", "measure", "development"))
class FactorAverages(Table):
    """One row is a column of a triangle's link ratios, with its usual averages and the factor that is selected."""

    segment: str = Field(description=SEGMENT)
    measure: str = Field(description=DEVELOPED_MEASURE)
    development: int = Field(ge=0, description=EARLIER_DEVELOPMENT)
    ratios: int = Field(ge=0, description="The number of the column's link ratios that are not excluded.")
    volume: float = Field(nullable=True, description=f"The volume-weighted average of all those ratios, {OR_NONE}")
    volume_last_5: float = Field(
        nullable=True, description=f"The volume-weighted average of the newest five ratios, {OR_NONE}"
    )
    volume_last_3: float = Field(
        nullable=True, description=f"The volume-weighted average of the newest three ratios, {OR_NONE}"
    )
    recent: float = Field(
        nullable=True,
        description=f"The volume-weighted average whose weights fall by `recent_decay` for each year back, {OR_NONE}",
    )
    simple: float = Field(nullable=True, description=f"The arithmetic mean of the ratios, {OR_NONE}")
    medial: float = Field(
        nullable=True, description=f"The mean of the ratios without the highest and the lowest, {OR_NONE}"
    )
    median: float = Field(nullable=True, description=f"The median of the ratios, {OR_NONE}")
    selected: float = Field(
        nullable=True, description="The factor that is selected, as in `development_factors`, or null if there is none."
    )
    selected_by: str = Field(
        description="How the factor is selected: an average such as `volume` or `simple, last 3`, or else `by hand`, "
        "`fitted` or `benchmark`."
    )
    to_ultimate: float = Field(
        nullable=True,
        description="The cumulative factor, which is the product of this selected factor, all the later ones and the "
        "tail, or null if one of them is missing.",
    )


@table("factor_choices", key=("segment", "measure", "development"), public=True)
class FactorChoices(FactorAverages):
    """One row is a column of a triangle's link ratios, with its usual averages side by side.

    Each average leaves out the ratios that `exclude` names, and takes no account of `last`, `drop_highest` or
    `drop_lowest`. The ratios are those of the triangle after any restatement.
    """

    opening: float = Field(
        nullable=True,
        description="The factor that the opening version selected, or null if there is no such version or its "
        "triangle had no such column.",
    )


@table("restated_triangles", key=("segment", "measure", "origin", "development"), public=True)
class RestatedTriangles(Table):
    """One row is a cell of the ordinary claims' cumulative triangle after Berquist and Sherman's restatements.

    A segment has rows only if it sets `restate_settlement` or `restate_case_reserves`.
    """

    segment: str = Field(description=SEGMENT)
    measure: str = Field(description="The triangle that is restated: `paid`, `closed_count` or `incurred`.")
    origin: str = Field(description=ORIGIN)
    development: int = Field(ge=0, description=AGE_OF_CELL)
    value: float = Field(
        description="The restated cumulative amount, in the segment's currency and without any restatement for "
        "`inflation`, or the restated number of closed claims."
    )


@table("diagnostics", key=("segment", "origin", "development"), public=True)
class Diagnostics(Table):
    """One row is a cell of a segment's triangles, with the ratios that show a change in how claims are handled.

    The figures are of the ordinary claims as they were booked, so they leave out what is reserved apart. A figure is
    null if the data lacks what it needs, or if it would divide by zero.
    """

    segment: str = Field(description=SEGMENT)
    origin: str = Field(description=ORIGIN)
    development: int = Field(ge=0, description=AGE_OF_CELL)
    paid_over_incurred: float = Field(
        nullable=True, description="The cumulative payments as a share of the incurred claims."
    )
    average_case_reserve: float = Field(
        nullable=True, description="The case reserves over the number of open claims, in the segment's currency."
    )
    average_paid_per_closed: float = Field(
        nullable=True,
        description="The cumulative payments, including those on open claims, over the number of closed claims, in the "
        "segment's currency.",
    )
    share_closed: float = Field(nullable=True, description="The closed claims as a share of the reported claims.")
    frequency: float = Field(
        nullable=True, description="The number of reported claims per unit of the origin's exposure."
    )
    incurred_loss_ratio: float = Field(
        nullable=True, description="The incurred claims as a share of the origin's premium."
    )
    claims_per_million: float = Field(
        nullable=True,
        description="The number of reported claims per million of the origin's premium, which stands in for "
        "`frequency` where no exposure is given.",
    )
