"""How far a reserve may be out, and how far such reserves have been. Null is a figure that can't be estimated."""

from pandera.polars import Field

from .table import Table, table


class RiskColumns(Table):
    reserve: float  # as selected
    mack_se: float = Field(nullable=True)
    one_year_se: float = Field(nullable=True)
    bootstrap_mean: float = Field(nullable=True)
    bootstrap_sd: float = Field(nullable=True)
    p05: float = Field(nullable=True)
    p95: float = Field(nullable=True)
    p995: float = Field(nullable=True)
    note: str = Field(nullable=True)
    bootstrap_p995: float = Field(nullable=True)
    bootstrap_one_year_sd: float = Field(nullable=True)
    bootstrap_one_year_p995: float = Field(nullable=True)
    discounted_mean: float = Field(nullable=True)
    discounted_p75: float = Field(nullable=True)
    discounted_p995: float = Field(nullable=True)
    one_year_sigma: float = Field(nullable=True)
    one_year_var: float = Field(nullable=True)
    one_year_es: float = Field(nullable=True)


class OfSegment(Table):
    segment: str


class OfOrigin(OfSegment):
    origin: str


class OfAll(Table):
    correlation: float
    stated: bool


@table("reserve_risk", key=("segment",), public=True)
class ReserveRisk(RiskColumns, OfSegment):
    """One row is a segment."""


@table("reserve_risk_by_origin", key=("segment", "origin"), public=True)
class OriginRisk(RiskColumns, OfOrigin):
    """One row is an origin."""


@table("reserve_risk_total", key=("correlation",), public=True)
class TotalRisk(RiskColumns, OfAll):
    """One row is all segments together in the reporting currency: independent, as stated, or moving as one."""


class Tried(OfSegment):
    kind: str = Field(isin=("selection", "method", "grid"))
    method: str


@table("backtest_periods", key=("segment", "kind", "method", "year"), public=True)
class BacktestPeriods(Tried):
    """One row is the payments that a method forecast for a year after the cut, and those that were made."""

    year: int = Field(ge=1)
    ends: str
    forecast: float
    actual: float


@table("backtest", key=("segment", "rank", "kind", "method"), public=True)
class Backtest(Tried):
    """One row is a method, over all the years after the cut."""

    rank: int = Field(ge=1)
    forecast: float
    actual: float
    error: float = Field(nullable=True)  # the yearly misses without their signs, over the payments
    bias: float = Field(nullable=True)
    steady: str = Field(nullable=True, isin=("too high", "too low"))
