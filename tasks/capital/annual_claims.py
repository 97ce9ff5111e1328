"""The distribution of a segment's claims of one year, gross and net, and the capital for premium risk that it implies.

The figures come from the fast Fourier transform in `methods/aggregate.py`. A simulation checks them.
"""

from dataclasses import dataclass
from datetime import date, timedelta
from math import inf, isfinite
from zlib import crc32

from ...methods.aggregate import (
    LEVEL,
    Aggregate,
    Layer,
    aggregate,
    capital_after_premium_test,
    quantile_with_error,
    simulate,
)
from ...methods.arrays import Vector
from ...params.premium_risk import PremiumRisk, RealPremium
from ...params.reinsurance import Treaty
from ...schemas.record import NoticeLog
from .fitting import ClaimModels

TOLERATED_ERRORS = 4  # standard errors, beyond which the simulation doesn't bear the transform out


@dataclass(frozen=True)
class RiskFigures:
    """The figures of the gross claims, or of the net claims. A heavy tail makes some of them infinite."""

    expected: float
    var: float
    tvar: float
    capital: float
    simulated_var: float
    simulated_var_error: float


@dataclass(frozen=True)
class AnnualClaims:
    """A segment's claims of one year."""

    gross_distribution: Aggregate
    net_distribution: Aggregate
    gross: RiskFigures
    net: RiskFigures
    technical_premium: float | None
    note: str | None


def reinsurance_layer(
    segment: str, keys: PremiumRisk, treaties: list[Treaty], valuation_date: date, notices: NoticeLog
) -> Layer:
    """The layer that the settings state, or else the lowest per-claim layer that is in force on the next day."""
    if keys.retention:
        return Layer(retention=keys.retention, limit=keys.limit or inf)

    next_day = valuation_date + timedelta(days=1)
    in_force = [treaty for treaty in treaties if treaty.covers(segment) and treaty.runs_on(next_day)]
    layers = [
        Layer(retention=treaty.retention, limit=treaty.limit or inf, share=treaty.placed)
        for treaty in in_force
        if treaty.per == "claim" and not treaty.has_annual_terms and treaty.retention is not None
    ]
    treaties_modelled = 1 if layers else 0
    if len(in_force) > treaties_modelled:
        notices.add(
            "premium_risk_net",
            "Premium risk: the net figures allow for one per-claim layer without annual terms, and for no "
            "other treaty.",
            segment,
        )
    no_layer = Layer()
    return min(layers, key=lambda layer: (layer.retention, layer.limit, layer.share), default=no_layer)


def model_annual_claims(segment: str, models: ClaimModels, layer: Layer, keys: PremiumRisk) -> AnnualClaims:
    """Next year's claims before and after the layer, each measured against the premium that is there to meet them."""
    has_layer = isfinite(layer.retention)
    gross_distribution = aggregate(models.frequency, models.severity, end=keys.grid_end)
    net_distribution = gross_distribution
    if has_layer:
        net_distribution = aggregate(models.frequency, models.severity, layer, keys.grid_end)

    stated = keys.technical_premium
    technical_premium = stated.amount if isinstance(stated, RealPremium) else stated
    gross_premium = technical_premium
    price_of_layer = models.frequency.mean * layer.expected(models.severity)  # its expected recoveries, unless stated
    note = None
    if isinstance(stated, RealPremium) and stated.ceded:
        # The stated amount is after reinsurance.
        if has_layer:
            gross_premium = stated.amount + stated.ceded
            price_of_layer = stated.ceded
        else:
            note = (
                "The technical premium is after reinsurance, and no layer takes any claims. Check that the claims are "
                "net of reinsurance too."
            )
    net_premium = gross_premium
    if gross_premium is not None and has_layer:
        net_premium = gross_premium - price_of_layer

    seed = [keys.seed, crc32(segment.encode())]  # each segment has a random stream of its own
    gross_totals, net_totals = simulate(models.frequency, models.severity, keys.simulations, seed, layer)
    gross = _risk_figures(gross_distribution, gross_totals, gross_premium, keys.measure)
    net = _risk_figures(net_distribution, net_totals, net_premium, keys.measure)
    if _simulation_disagrees(gross, gross_distribution) or _simulation_disagrees(net, net_distribution):
        note = "The simulation and the transform disagree beyond the sampling error. Raise simulations."

    return AnnualClaims(
        gross_distribution=gross_distribution,
        net_distribution=net_distribution,
        gross=gross,
        net=net,
        technical_premium=technical_premium,
        note=note,
    )


def _risk_figures(
    distribution: Aggregate, simulated_totals: Vector, premium: float | None, measure: str
) -> RiskFigures:
    value_at_risk = distribution.quantile(LEVEL)
    tail_value_at_risk = distribution.tail_mean(LEVEL)
    risk_measure = value_at_risk if measure == "var" else tail_value_at_risk
    capital = capital_after_premium_test(risk_measure, distribution.expected, premium)
    if isfinite(capital):
        capital = max(0.0, capital)
    simulated_var, simulated_var_error = quantile_with_error(simulated_totals)
    return RiskFigures(
        expected=distribution.expected,
        var=value_at_risk,
        tvar=tail_value_at_risk,
        capital=capital,
        simulated_var=simulated_var,
        simulated_var_error=simulated_var_error,
    )


def _simulation_disagrees(figures: RiskFigures, distribution: Aggregate) -> bool:
    """Whether the two values at risk differ by more than the sampling error and the transform's grid explain."""
    two_grid_steps = float(distribution.amounts[2])  # the grid starts at nil
    tolerance = TOLERATED_ERRORS * figures.simulated_var_error + two_grid_steps
    return abs(figures.simulated_var - figures.var) > tolerance
