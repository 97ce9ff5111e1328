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
class Provisions:
    by_line: Frame[TechnicalProvisions]
    cash_flows: Frame[CashFlows]


@step
def technical_provisions(
    claims: Frame[ClaimsProvision],
    premium: Frame[PremiumProvision],
    margin: Frame[RiskMargin],
    ceded: Frame[CounterpartyAdjustment],
    segments: dict[str, LineKeys],
) -> Provisions:
    """The best estimate plus the risk margin, by line of business, gross and net (Directive Art. 77(1))."""
    lines = Lines(segments)
    parts = pl.DataFrame(
        {
            "line": lines.numbers,
            "claims_provision": lines.total(claims, "discounted"),
            "premium_provision": lines.total(premium, "discounted"),
            "risk_margin": margin["risk_margin"],
            "recoverables_before_adjustment": lines.total(ceded, "recoverable"),
            "default_adjustment": lines.total(ceded, "adjustment"),
        }
    )
    best_estimate = pl.col("claims_provision") + pl.col("premium_provision")
    recoverables = pl.col("recoverables_before_adjustment") + pl.col("default_adjustment")
    gross = best_estimate + pl.col("risk_margin")
    by_line = parts.with_columns(
        best_estimate=best_estimate,
        technical_provisions=gross,
        recoverables=recoverables,
        net_technical_provisions=gross - recoverables,
    )
    flows = pl.concat([claims, premium])
    yearly = flows.with_columns(year=years_begun(vector(flows["time"])))
    cash_flows = summed(yearly, CashFlows.traits().key, ["undiscounted", "discounted"])
    return Provisions(TechnicalProvisions.of(by_line), CashFlows.of(cash_flows))
