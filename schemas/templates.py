"""The supervisor's templates."""

from pandera.polars import Field

from .table import Table, table

PLACE = ("table", "sheet", "basis", "currency", "reinsurer", "row", "column")


class Placed(Table):
    table: str = Field(description="EIOPA's code of the table within its template, such as `S.17.01.01.01`.")
    sheet: int = Field(
        nullable=True,
        description="The number of the line of business, where the template has a sheet for each line, or else null.",
    )
    row: str = Field(
        nullable=True,
        description="EIOPA's code of the row, such as `R0060`, or null in a table that has a row for each reinsurer.",
    )
    column: str = Field(description="EIOPA's code of the column, such as `C0020`.")
    basis: str = Field(
        nullable=True,
        isin=("accident", "underwriting"),
        description="Whether a triangle of S.19.01 is by `accident` or by `underwriting` year, or null in the other "
        "templates.",
    )
    currency: str = Field(
        nullable=True,
        description="The currency that a sheet of S.19.01 or a reinsurer's row in S.31.01 is for, or null for the "
        "total of all currencies and wherever there is no division by currency.",
    )
    reinsurer: str = Field(
        nullable=True,
        description="The code of the reinsurer in S.31.01, such as `LEI/...` or `SC/...`, or null in the other "
        "templates.",
    )


@table("qrt_cells", key=PLACE, public=True)
class QrtCells(Placed):
    """One row is a figure in one of the supervisor's quantitative reporting templates.

    A cell that the inputs can't support has no row.
    """

    value: float = Field(
        description="The unrounded figure: an amount in the valuation's currency, or in the sheet's own currency on a "
        "sheet of S.19.01 for one currency, or a percentage as a decimal."
    )


@table("qrt_texts", key=PLACE, public=True)
class QrtTexts(Placed):
    """One row is a name or a code in one of the supervisor's quantitative reporting templates."""

    text: str = Field(description="The cell's text, such as a reinsurer's legal name, country or rating.")


@table("qrt_checks", public=True)
class QrtChecks(Table):
    """One row is the outcome of a validation rule of the templates, on one row, column or sheet that it applies to."""

    rule: str = Field(
        description="EIOPA's code of the rule, such as `BV37-1`, or a name that starts with `own:` for one of "
        "bestimate's own rules."
    )
    severity: str = Field(
        isin=("error", "warning"),
        description="What a failure means: `error` for a blocking rule, which stops the export unless it is forced, "
        "or `warning`.",
    )
    status: str = Field(
        isin=("passed", "failed", "skipped"),
        description="The outcome: `passed`, `failed`, or `skipped` if the rule needs a cell that is not filled.",
    )
    place: str = Field(
        nullable=True,
        description="The row, column, sheet or reinsurer that the rule was applied to, or null if the row is about "
        "the rule as a whole.",
    )
    left: float = Field(
        nullable=True,
        description="The left side of the rule's comparison, in the unit of its cells, which is usually the "
        "valuation's currency, or null if the rule is skipped or compares no figures.",
    )
    right: float = Field(
        nullable=True,
        description="The right side of the rule's comparison, in the unit of its cells, which is usually the "
        "valuation's currency, or null if the rule is skipped or compares no figures.",
    )
    reason: str = Field(nullable=True, description="The reason why the rule is skipped, or null if it was checked.")


@table("provisions_by_origin", key=("line", "basis", "currency", "origin"))
class ProvisionsByOrigin(Table):
    """One row is an origin year's claims provision in the reporting currency, for later years' triangles too."""

    line: int
    basis: str
    currency: str
    origin: int
    exchange_rate: float
    best_estimate: float  # undiscounted
    ceded_best_estimate: float
    discounted: float
    ceded_discounted: float
    expenses_left_out: float  # discounted
    ceded_expenses_left_out: float
