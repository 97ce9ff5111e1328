"""The capital run-off, the margin, and the technical provisions themselves."""

import polars as pl
from pandera.polars import Field, PolarsData, dataframe_check

from .cash_flows import PROVISIONS
from .descriptions import LINE, PROVISION, SEGMENT
from .table import Table, adds_up, table

# The descriptions of the columns that several of these tables have.
MARGIN_OF_LINE = (
    "The part of the risk margin, by the selected method, that is allocated to the line (Art. 37), in the valuation's "
    "currency."
)


@table("scr_projection", key=("year",), public=True)
class ScrProjection(Table):
    """One row is the reference undertaking's SCR at the start of a year of the run-off, for the risk margin (Art. 38).

    Each charge is the amount at that time, and is not discounted to the valuation date.
    """

    year: int = Field(
        ge=0,
        description="The time of the SCR, in whole years from the valuation date, where 0 is the valuation date "
        "itself.",
    )
    non_life: float = Field(
        ge=0,
        description="The charge for non-life underwriting risk (premium and reserve, lapse and catastrophe risk), net "
        "of reinsurance and in the valuation's currency.",
    )
    health: float = Field(
        ge=0,
        description="The charge for health underwriting risk, with that of the annuities of line 33, net of "
        "reinsurance and in the valuation's currency.",
    )
    default: float = Field(ge=0, description="The charge for counterparty default risk, in the valuation's currency.")
    operational: float = Field(ge=0, description="The charge for operational risk, in the valuation's currency.")
    scr: float = Field(
        ge=0,
        description="The SCR by the full method, which is the diversified modules plus operational risk, in the "
        "valuation's currency.",
    )
    life: float = Field(
        ge=0,
        description="The charge for life underwriting risk on the annuities of line 34, net of reinsurance and in the "
        "valuation's currency.",
    )
    market: float = Field(
        ge=0,
        description="The charge for unavoidable market risk, which is `capital.market_risk` run off with the net best "
        "estimate, in the valuation's currency.",
    )
    by_module: float = Field(
        ge=0,
        description="The SCR by the simplification `by_module`, which after year 0 leaves out premium, lapse and "
        "catastrophe risk and runs default risk off with the recoverables, in the valuation's currency.",
    )
    net_best_estimate: float = Field(
        description="The remaining best estimate less the recoverables after their adjustment for default, discounted "
        "to the time of the SCR on the basic curve, in the valuation's currency."
    )


@table("lapse_risk", key=("segment",), public=True)
class LapseRisk(Table):
    """One row is a segment's part of the reference undertaking's charge for lapse risk at the valuation date."""

    segment: str = Field(description=SEGMENT)
    gross: float = Field(
        ge=0,
        description="The profit that is lost if 40% of the segment's profitable policies end (Art. 118), gross of "
        "reinsurance, discounted on the basic curve and in the valuation's currency.",
    )
    net: float = Field(
        ge=0,
        description="The profit that is lost if 40% of the segment's profitable policies end, net of reinsurance, "
        "which is the charge that enters the SCR, in the valuation's currency.",
    )


@table("stand_alone_charges", key=("line", "year"))
class StandAloneCharges(Table):
    """One row is a line's own net premium and reserve charge in a year of the run-off."""

    line: int
    year: int = Field(ge=0)
    charge: float = Field(ge=0)


@table("risk_margin", key=("line",), public=True)
class RiskMargin(Table):
    """One row is a line of business, with its part of the risk margin."""

    line: int = Field(description=LINE)
    risk_margin: float = Field(ge=0, description=MARGIN_OF_LINE)


@table("risk_margin_methods", public=True)
class MarginMethods(Table):
    """One row is the whole risk margin by one method, or the reason why that method doesn't apply."""

    method: str = Field(
        description="The method: `full`, `by_module`, `proportional` or `duration`, and `percentage` or "
        "`roll_forward` where the settings give their inputs."
    )
    risk_margin: float = Field(
        nullable=True,
        ge=0,
        description="The risk margin of all lines together by this method, in the valuation's currency, or null if "
        "the method doesn't apply.",
    )
    selected: bool = Field(
        description="Whether this is the method that `risk_margin.method` selects for the technical provisions."
    )
    reason: str = Field(nullable=True, description="The reason why the method doesn't apply, or null if it applies.")


@table("sensitivities", key=("scenario", "line"), public=True)
class Sensitivities(Table):
    """One row is a line of business, valued again under one scenario.

    The table appears with `sensitivities.standard = true` or `[[scenarios]]`.
    """

    scenario: str = Field(
        description="The name of the scenario, which is a standard one such as `Rates up 100 bp` or one from "
        "`[[scenarios]]`."
    )
    line: int = Field(description=LINE)
    best_estimate: float = Field(description="The gross best estimate under the scenario, in the valuation's currency.")
    risk_margin: float = Field(description="The risk margin under the scenario, in the valuation's currency.")
    technical_provisions: float = Field(
        description="The gross technical provisions under the scenario, in the valuation's currency."
    )
    change: float = Field(
        description="The gross technical provisions under the scenario less those of the valuation itself, in the "
        "valuation's currency."
    )
    net_technical_provisions: float = Field(
        description="The technical provisions less the recoverables, both under the scenario, in the valuation's "
        "currency."
    )
    net_change: float = Field(
        description="The net technical provisions under the scenario less those of the valuation itself, in the "
        "valuation's currency."
    )


@table("counterparty_adjustment", key=("counterparty", "segment", "provision"), public=True)
class CounterpartyAdjustment(Table):
    """One row is what a counterparty owes on one provision of a segment, and the loss expected from its default.

    Only `adjustment` enters the provisions. The three columns after it are for comparison.
    """

    counterparty: str = Field(
        description="The name of the counterparty, as the settings give it under `[counterparties]`."
    )
    segment: str = Field(description=SEGMENT)
    provision: str = Field(isin=PROVISIONS, description=PROVISION)
    recoverable: float = Field(
        description="The present value of what the counterparty is to pay, less the premium that it is still to "
        "receive, before the adjustment for default and in the valuation's currency."
    )
    adjustment: float = Field(
        le=0,
        description="The adjustment for expected default by the method that `default_adjustment.method` selects, "
        "which is zero or negative, in the valuation's currency.",
    )
    exact: float = Field(
        le=0,
        description="The adjustment as the discounted expected loss over all future years (Art. 42), which is zero or "
        "negative, in the valuation's currency.",
    )
    simplified: float = Field(
        le=0,
        description="The adjustment by the simplified formula of Art. 61, which is zero or negative, in the "
        "valuation's currency.",
    )
    undiscounted: float = Field(
        le=0,
        description="The adjustment by the exact method on the undiscounted cash flows, which is zero or negative, in "
        "the valuation's currency.",
    )


@table("technical_provisions", key=("line",), public=True)
class TechnicalProvisions(Table):
    """One row is a line of business, with its technical provisions gross and net of reinsurance.

    This is the valuation's main result. Liabilities and recoverables are positive.
    """

    line: int = Field(description=LINE)
    claims_provision: float = Field(
        description="The discounted gross best estimate for the claims that have happened by the valuation date, with "
        "their expenses and less any premium still to come for past cover, in the valuation's currency."
    )
    premium_provision: float = Field(
        description="The discounted gross best estimate for the cover that is still to run, which is its claims and "
        "expenses less its premium still to come and may be negative, in the valuation's currency."
    )
    best_estimate: float = Field(
        description="The claims provision plus the premium provision, gross of reinsurance and in the valuation's "
        "currency."
    )
    risk_margin: float = Field(ge=0, description=MARGIN_OF_LINE)
    technical_provisions: float = Field(
        description="The gross best estimate plus the risk margin, in the valuation's currency."
    )
    recoverables_before_adjustment: float = Field(
        description="The discounted amounts recoverable from reinsurance on both provisions, less the premium still "
        "to be ceded, before the adjustment for default and in the valuation's currency."
    )
    default_adjustment: float = Field(
        le=0,
        description="The adjustment of the recoverables for the counterparties' expected default (Art. 42), which is "
        "zero or negative, in the valuation's currency.",
    )
    recoverables: float = Field(
        description="The amounts recoverable from reinsurance after the adjustment for default, in the valuation's "
        "currency."
    )
    net_technical_provisions: float = Field(
        description="The technical provisions less the recoverables after their adjustment for default, in the "
        "valuation's currency."
    )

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
