"""From triangles to reserves."""

import polars as pl
from pandera.polars import Field, PolarsData, dataframe_check

from .table import Table, adds_up, table


@table("triangles", key=("segment", "measure", "origin", "development"), public=True)
class Triangles(Table):
    """One row is a known cell, cumulative. A cell that is unknown or not yet observed has no row."""

    segment: str
    measure: str
    origin: str
    development: int = Field(ge=0)
    value: float


@table("triangle_cells", key=("segment", "measure", "origin", "development"))
class TriangleCells(Triangles):
    """One row is a cell of a triangle file, cumulative, with the place where it stands."""

    file: str
    line: int = Field(ge=1)
    column: str


@table("origins", key=("segment", "origin"))
class Origins(Table):
    """One row is an origin in a segment's triangles."""

    segment: str
    origin: str
    age: int = Field(ge=0)  # the development period that ends on the valuation date
    paid_from: int = Field(ge=0)  # above 0 if the cumulative amounts lack the payments before this period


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
    """One row is the premium earned in an origin period."""

    segment: str
    origin: str
    earned_premium: float
    exposure: float = Field(nullable=True)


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


@table("ultimates", key=("segment", "origin"), public=True)
class Ultimates(Table):
    """One row is an origin's selected ultimate, before loadings and expenses."""

    segment: str
    origin: str
    age: int = Field(ge=0)
    method: str
    paid: float
    ultimate: float
    reserve: float

    @dataframe_check
    @classmethod
    def ultimate_is_paid_plus_reserve(cls, data: PolarsData) -> pl.LazyFrame:
        return adds_up(data, "ultimate", [pl.col("paid"), pl.col("reserve")])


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
