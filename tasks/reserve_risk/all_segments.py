"""Adds up the reserve risk of all segments, in the reporting currency and at one correlation between any two."""

from collections.abc import Mapping

import numpy as np

from ...errors import some
from ...methods.arrays import Matrix, Vector, floats
from ...methods.bootstrap import Scenarios, correlated
from ...methods.other_models import together
from ..shared.market import Market
from .by_segment import TOTAL, RiskEstimates, bootstrap_figures


def total_risk(risks: Mapping[str, RiskEstimates], market: Market, correlation: float, seed: int) -> RiskEstimates:
    """Each figure of the result has the total alone. A figure that any segment lacks is unknown."""
    # A segment that has no claims yet has no origins beside its total, and adds nothing.
    with_claims = {name: risk for name, risk in risks.items() if len(risk.modelled_reserve) > 1}
    if with_claims:
        risks = with_claims
    exchange_rates = floats([market.exchange_rate[name] for name in risks])

    def by_segment(figure: str) -> Vector:
        return floats([risk.total(figure) for risk in risks.values()]) * exchange_rates

    def combined(deviations: Vector) -> Vector:
        return floats([together(deviations, correlation)])

    reserves = by_segment("reserve")
    by_chain_ladder = by_segment("mack_reserve")
    modelled = floats([risk.modelled_reserve[TOTAL] for risk in risks.values()]) * exchange_rates
    figures = {
        "reserve": reserves.sum(keepdims=True),
        "mack_se": combined(by_segment("mack_se")),
        "one_year_se": combined(by_segment("one_year_se")),
        # A quantile's distances from the reserves are added like standard errors.
        "p05": reserves.sum() - combined(by_segment("p05") - reserves),
        "p95": reserves.sum() + combined(by_segment("p95") - reserves),
        "p995": reserves.sum() + combined(by_segment("p995") - reserves),
        "mack_reserve": by_chain_ladder.sum(keepdims=True),
        "mack_p05": by_chain_ladder.sum() - combined(by_segment("mack_p05") - by_chain_ladder),
        "mack_p95": by_chain_ladder.sum() + combined(by_segment("mack_p95") - by_chain_ladder),
    }
    total = RiskEstimates(figures, modelled_reserve=modelled.sum(keepdims=True))

    simulated = [risk.simulated_total for risk in risks.values() if risk.simulated_total is not None]
    if len(simulated) == len(risks):
        total.figures |= bootstrap_figures(_joint_scenarios(simulated, exchange_rates, correlation, seed))

    # A segment without a positive reserve has no sigma, but its one-year error still counts.
    sigmas = floats([risk.total("one_year_sigma") for risk in risks.values()])
    one_year_deviations = np.where(modelled > 0, sigmas * modelled, by_segment("one_year_se"))
    positive_reserve = modelled.sum() if modelled.sum() > 0 else np.nan
    total.add_capital(combined(one_year_deviations) / positive_reserve)

    with_notes = [name for name, risk in risks.items() if risk.notes]
    if with_notes:
        total.notes.append(
            f"The total shares the gaps and caveats of {some(with_notes, 3)}: see their notes in reserve_risk."
        )
    return total


def _joint_scenarios(segments: list[Scenarios], exchange_rates: Vector, correlation: float, seed: int) -> Scenarios:
    """The sum of the segments' simulated totals under a Gaussian copula, as scenarios of one row."""

    def added(totals: list[Matrix]) -> Matrix:
        converted = np.concatenate(totals) * exchange_rates[:, None]
        return correlated(converted, correlation, seed)[None]

    return Scenarios(
        reserves=added([segment.reserves for segment in segments]),
        discounted=added([segment.discounted for segment in segments]),
        one_year=added([segment.one_year for segment in segments]),
    )
