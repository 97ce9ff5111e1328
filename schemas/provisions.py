"""The capital run-off, the margin, and the technical provisions themselves."""

import polars as pl
from pandera.polars import Field, PolarsData, dataframe_check

from .cash_flows import PROVISIONS
from .table import Table, adds_up, table


@table("scr_projection", key=("year",), public=True)
class ScrProjection(Table):
    """One row is the reference undertaking's SCR at a whole number of years from the valuation date."""

    year: int = Field(ge=0)
    non_life: float = Field(ge=0)
    health: float = Field(ge=0)
    default: float = Field(ge=0)
    operational: float = Field(ge=0)
    scr: float = Field(ge=0)
    life: float = Field(ge=0)
    market: float = Field(ge=0)
    by_module: float = Field(ge=0)  # the SCR by that simplification
    net_best_estimate: float  # on the basic curve, after the default adjustment


@table("lapse_risk", key=("segment",), public=True)
class LapseRisk(Table):
    """One row is a segment's part of the reference undertaking's charge for lapse risk at the valuation date."""

    segment: str
    gross: float = Field(ge=0)
    net: float = Field(ge=0)


@table("stand_alone_charges", key=("line", "year"))
class StandAloneCharges(Table):
    """One row is a line's own net premium and reserve charge in a year of the run-off."""

    line: int
    year: int = Field(ge=0)
    charge: float = Field(ge=0)


@table("risk_margin", key=("line",), public=True)
class RiskMargin(Table):
    """One row is a line's part of the risk margin."""

    line: int
    risk_margin: float = Field(ge=0)


@table("risk_margin_methods", public=True)
class MarginMethods(Table):
    """One row is the whole risk margin by one method, or the reason why that doesn't apply."""

    method: str
    risk_margin: float = Field(nullable=True, ge=0)
    selected: bool
    reason: str = Field(nullable=True)


@table("sensitivities", key=("scenario", "line"), public=True)
class Sensitivities(Table):
    """One row is a line under a scenario. `change` is that of the technical provisions."""

    scenario: str
    line: int
    best_estimate: float
    risk_margin: float
    technical_provisions: float
    change: float
    net_technical_provisions: float
    net_change: float


@table("counterparty_adjustment", key=("counterparty", "segment", "provision"), public=True)
class CounterpartyAdjustment(Table):
    """One row is what a counterparty owes on one provision of a segment, and the expected loss on it."""

    counterparty: str
    segment: str
    provision: str = Field(isin=PROVISIONS)
    recoverable: float
    adjustment: float = Field(le=0)
    exact: float = Field(le=0)  # these three are for comparison
    simplified: float = Field(le=0)
    undiscounted: float = Field(le=0)


@table("technical_provisions", key=("line",), public=True)
class TechnicalProvisions(Table):
    """One row is a line of business."""

    line: int
    claims_provision: float
    premium_provision: float
    best_estimate: float
    risk_margin: float = Field(ge=0)
    technical_provisions: float
    recoverables_before_adjustment: float
    default_adjustment: float = Field(le=0)
    recoverables: float
    net_technical_provisions: float

    @dataframe_check
    @classmethod
    def gross_is_its_parts(cls, data: PolarsData) -> pl.LazyFrame:
        parts = [pl.col("claims_provision"), pl.col("premium_provision"), pl.col("risk_margin")]
        return adds_up(data, "technical_provisions", parts)

    @dataframe_check
    @classmethod
    def net_is_gross_less_recoverables(cls, data: PolarsData) -> pl.LazyFrame:
        ceded = [-pl.col("recoverables_before_adjustment"), -pl.col("default_adjustment")]
        return adds_up(data, "net_technical_provisions", [pl.col("technical_provisions"), *ceded])
