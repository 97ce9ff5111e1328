from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ..errors import MethodError, report
from ..methods.arrays import Vector, floats, ratio
from ..methods.risk_margin import cost_of_capital_margin
from ..params import rules
from ..params.reinsurance import Counterparty, DefaultKeys
from ..params.segments import LineKeys
from ..params.valuation import RegimeKeys, RiskMarginKeys
from ..schemas.cash_flows import ClaimsProvision, PremiumProvision, Recoverables, SpotRates
from ..schemas.provisions import RiskMargin, ScrProjection, StandAloneCharges
from ..schemas.record import Notebook, Notices
from ..schemas.table import Frame
from ._frames import basic_curve, vector
from ._lines import Lines
from .counterparty_adjustment import adjust_for_default
from .step import step


@dataclass(frozen=True)
class MarginSet:
    margin: Frame[RiskMargin]
    notices: Frame[Notices]


@step
def risk_margin(
    scr: Frame[ScrProjection],
    stand_alone: Frame[StandAloneCharges],
    claims: Frame[ClaimsProvision],
    premium: Frame[PremiumProvision],
    recoverables: Frame[Recoverables],
    rates: Frame[SpotRates],
    keys: RiskMarginKeys,
    valuation: RegimeKeys,
    segments: dict[str, LineKeys],
    counterparties: dict[str, Counterparty],
    default_keys: DefaultKeys,
) -> MarginSet:
    """The cost of holding the SCR over the run-off, shared among the lines (Art. 37)."""
    notices, lines = Notebook(), Lines(segments)
    gross = pl.concat([claims, premium])
    if keys.method == "percentage":
        ceded = adjust_for_default(recoverables, counterparties, default_keys)[0]
        net = lines.total(gross, "discounted") - lines.total(ceded, "recoverable") - lines.total(ceded, "adjustment")
        margin = _percentage_margin(net, keys.percentage or 0.0, lines)
    else:
        stated = {
            name: value
            for name in ("cost_of_capital", "decay", "decay_floor")
            if (value := getattr(keys, name)) is not None
        }
        notices.extend(
            f"risk_margin.{name} = {value:g} replaces the regime's own figure." for name, value in stated.items()
        )
        if keys.percentage is not None:
            notices.add('risk_margin.percentage has no effect unless risk_margin.method = "percentage".')
        rule, curve = replace(rules.margin_rule(valuation.regime_in_force), **stated), basic_curve(rates)
        total = cost_of_capital_margin(vector(scr["scr"]), curve, rule)
        charges = vector(stand_alone["charge"]).reshape(len(lines.numbers), scr.height)
        weights = floats([cost_of_capital_margin(charge, curve, rule) for charge in charges])
        if total > 0 and not weights.any():
            weights = lines.total(gross.with_columns(pl.col("discounted").abs()), "discounted")
            notices.add("No line has net premium or reserve risk, so the margin is shared by gross cash flows.")
        margin = total * ratio(weights, weights.sum())
    return MarginSet(RiskMargin.stack([{"line": lines.numbers, "risk_margin": margin}]), notices.table())


def _percentage_margin(net_best_estimate: Vector, percentage: float, lines: Lines) -> Vector:
    if len(negative := np.flatnonzero(net_best_estimate < -1e-6)):
        problems = [
            f"risk_margin.method: the net best estimate of line {lines.numbers[index]} is negative "
            f"({net_best_estimate[index]:,.2f}), so a percentage of it is no margin."
            for index in negative
        ]
        raise MethodError(report(problems, 'Use method = "full".'))
    return percentage * np.maximum(0.0, net_best_estimate)
