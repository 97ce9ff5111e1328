"""The supervisor's templates."""

from pandera.polars import Field

from .table import Table, table

PLACE = ("table", "sheet", "basis", "currency", "reinsurer", "row", "column")


class Placed(Table):
    table: str
    sheet: int = Field(nullable=True)  # the line, where the template has a sheet for each
    row: str = Field(nullable=True)
    column: str
    basis: str = Field(nullable=True, isin=("accident", "underwriting"))
    currency: str = Field(nullable=True)  # on a sheet for one currency; null on the total's
    reinsurer: str = Field(nullable=True)


@table("qrt_cells", key=PLACE, public=True)
class QrtCells(Placed):
    """One row is a figure in a template, unrounded."""

    value: float


@table("qrt_texts", key=PLACE, public=True)
class QrtTexts(Placed):
    """One row is a name or a code in a template."""

    text: str


@table("qrt_checks", public=True)
class QrtChecks(Table):
    """One row is a rule, on one row, column or sheet that it applies to."""

    rule: str
    severity: str = Field(isin=("error", "warning"))
    status: str = Field(isin=("passed", "failed", "skipped"))
    place: str = Field(nullable=True)
    left: float = Field(nullable=True)
    right: float = Field(nullable=True)
    reason: str = Field(nullable=True)  # why it is skipped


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
