"""The steps in their order of running. What each needs and gives is read from its signature."""

from collections.abc import Iterable, Sequence
from functools import cache
from typing import Any

from ...errors import InputError, suggestion
from ...params.settings import Settings
from ...tasks.capital.capital_models import capital_models
from ...tasks.capital.own_scr import own_scr
from ...tasks.capital.premium_risk import premium_risk
from ...tasks.capital.usp import usp
from ...tasks.claims_flows.annuities import annuities
from ...tasks.claims_flows.cash_flow_pattern import cash_flow_pattern
from ...tasks.claims_flows.discounting import discounting
from ...tasks.curves.curve import curve
from ...tasks.history.completeness import completeness
from ...tasks.history.premiums import premiums
from ...tasks.history.price_index import price_index
from ...tasks.history.triangles import triangles
from ...tasks.intake.annuitants import annuitants
from ...tasks.intake.claim_details import claim_details
from ...tasks.intake.claim_queries import claim_queries
from ...tasks.intake.claims import claims
from ...tasks.intake.policies import policies
from ...tasks.movement.analysis_of_change import analysis_of_change
from ...tasks.movement.bridge import bridge
from ...tasks.movement.changed_history import changed_history
from ...tasks.movement.factor_choices import factor_choices
from ...tasks.movement.largest_movements import largest_movements
from ...tasks.movement.opening_cover import opening_cover
from ...tasks.movement.opening_premiums import opening_premiums
from ...tasks.movement.sensitivities import sensitivities
from ...tasks.premium.policy_terms import policy_terms
from ...tasks.premium.premium_provision import premium_provision
from ...tasks.provisions.risk_margin import risk_margin
from ...tasks.provisions.scr_projection import scr_projection
from ...tasks.provisions.technical_provisions import technical_provisions
from ...tasks.reinsurance.ceded_claims import ceded_claims
from ...tasks.reinsurance.counterparty_adjustment import counterparty_adjustment
from ...tasks.reinsurance.dated_claims import dated_claims
from ...tasks.reinsurance.dated_premium import dated_premium
from ...tasks.reinsurance.layer_growth import layer_growth
from ...tasks.reinsurance.layer_history import layer_history
from ...tasks.reinsurance.recoverables import recoverables
from ...tasks.reinsurance.single_claims import single_claims
from ...tasks.reserve_risk.backtest import backtest
from ...tasks.reserve_risk.uncertainty import uncertainty
from ...tasks.reserving.best_estimate import best_estimate
from ...tasks.reserving.moved_claims import moved_claims
from ...tasks.step import Step
from ...tasks.templates.qrt import qrt
from .step_order import check_order, producers_by_table

AnyStep = Step[..., Any]

# Each step stands after the steps whose tables it reads. `--from` forces a step and those that follow it here.
STEPS: tuple[AnyStep, ...] = (
    claim_details,
    claims,
    annuitants,
    triangles,
    policies,
    premiums,
    price_index,
    completeness,
    claim_queries,
    changed_history,
    moved_claims,
    best_estimate,
    curve,
    annuities,
    cash_flow_pattern,
    discounting,
    policy_terms,
    premium_provision,
    dated_claims,
    dated_premium,
    layer_history,
    layer_growth,
    single_claims,
    ceded_claims,
    recoverables,
    scr_projection,
    risk_margin,
    counterparty_adjustment,
    technical_provisions,
    bridge,
    own_scr,
    qrt,
    opening_premiums,
    opening_cover,
    analysis_of_change,
    factor_choices,
    largest_movements,
    sensitivities,
    uncertainty,
    backtest,
    usp,
    premium_risk,
    capital_models,
)
check_order(STEPS)


def step_named(name: str) -> AnyStep:
    steps = {step.name: step for step in STEPS}
    if name not in steps:
        names = list(steps)
        raise InputError(f'There is no step "{name}".{suggestion(name, names)} The steps are {", ".join(names)}.')
    return steps[name]


@cache
def producer(table: str) -> AnyStep:
    """The one step that gives a table."""
    (step,) = producers_by_table(STEPS)[table]
    return step


def upstream(step: AnyStep) -> list[AnyStep]:
    """The steps whose tables this step reads, each of them once."""
    producers = [producer(slot.name) for slot in step.tables_in]
    return list(dict.fromkeys(producers))


def needed_for(wanted: Iterable[AnyStep], settings: Settings) -> list[AnyStep]:
    """The wanted steps and all that they stand on, as far as the settings call for them, in the order of running."""
    needed = {step for step in wanted if step.applies(settings)}
    # One pass from the last step to the first is enough, since a step stands after its producers.
    for step in reversed(STEPS):
        if step in needed:
            needed |= {earlier for earlier in upstream(step) if earlier.applies(settings)}
    return [step for step in STEPS if step in needed]


def from_step(first: AnyStep) -> Sequence[AnyStep]:
    """This step and all after it. A step that only reads a source of its own comes after no other."""
    later_steps = STEPS[STEPS.index(first) + 1 :]
    return [first, *(step for step in later_steps if step.tables_in)]
