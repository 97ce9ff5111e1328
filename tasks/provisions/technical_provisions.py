"""The step that adds up the technical provisions, and their gross cash flows by year."""

from dataclasses import dataclass

import polars as pl

from ...methods.arrays import years_begun
from ...params.segments import LineKeys
from ...schemas.cash_flows import CashFlows, ClaimsProvision, PremiumProvision
from ...schemas.provisions import CounterpartyAdjustment, RiskMargin, TechnicalProvisions
from ...schemas.table import Frame
from ..shared.frames import summed, vector
from ..shared.lines_of_business import Lines
from ..step import step


@dataclass(frozen=True)
class TechnicalProvisionsTables:
    by_line: Frame[TechnicalProvisions]
    cash_flows: Frame[CashFlows]


@step
def technical_provisions(
    claims: Frame[ClaimsProvision],
    premium: Frame[PremiumProvision],
    margin: Frame[RiskMargin],
    ceded: Frame[CounterpartyAdjustment],
    segments: dict[str, LineKeys],
) -> TechnicalProvisionsTables:
    """Adds the risk margin to the best estimate, and deducts the recoverables (Directive Art. 77(1)).

    It gives the gross and net technical provisions by line of business, and their cash flows by year.
    """
    lines = Lines(segments)
    flows = pl.concat([claims, premium])
    components = pl.DataFrame(
        {
            "line": lines.numbers,
            "claims_provision": lines.total(flows.filter(provision="claims"), "discounted"),
            "premium_provision": lines.total(flows.filter(provision="premium"), "discounted"),
            "risk_margin": margin["risk_margin"],
            "recoverables_before_adjustment": lines.total(ceded, "recoverable"),
            "default_adjustment": lines.total(ceded, "adjustment"),
        }
    )
    best_estimate = pl.col("claims_provision") + pl.col("premium_provision")
    gross_provisions = best_estimate + pl.col("risk_margin")
    # The adjustment for the reinsurers' expected default is nil or negative.
    recoverables = pl.col("recoverables_before_adjustment") + pl.col("default_adjustment")
    by_line = components.with_columns(
        best_estimate=best_estimate,
        technical_provisions=gross_provisions,
        recoverables=recoverables,
        net_technical_provisions=gross_provisions - recoverables,
    )
    return TechnicalProvisionsTables(
        by_line=TechnicalProvisions.of(by_line),
        cash_flows=_cash_flows_by_year(flows),
    )


def _cash_flows_by_year(flows: pl.DataFrame) -> Frame[CashFlows]:
    """Year 1 holds the flows of the first twelve months after the valuation date."""
    with_year = flows.with_columns(year=years_begun(vector(flows["time"])))
    return CashFlows.of(summed(with_year, CashFlows.traits().key, ["undiscounted", "discounted"]))
