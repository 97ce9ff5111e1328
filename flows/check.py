"""Reads and checks the sources that the provisions stand on, without valuing."""

from dataclasses import dataclass

import polars as pl

from ..errors import BestimateError, InputError, MissingPriorError
from ..params.load import validate
from ..params.settings import Settings
from ..tasks.claims_flows.annuities import annuities
from ..tasks.curves.curve import curve
from ..tasks.history.completeness import completeness
from ..tasks.history.premiums import premiums
from ..tasks.history.price_index import price_index
from ..tasks.history.triangles import triangles
from ..tasks.intake.claim_queries import claim_queries
from ..tasks.movement.sensitivities import sensitivities
from ..tasks.premium.policy_terms import policy_terms
from ..tasks.reserving.best_estimate import best_estimate
from ..tasks.reserving.priors import selects_a_prior
from .engine.graph import AnyStep, needed_for, upstream
from .engine.runner import Runner
from .notices import ranked_notices
from .request import Listener, Request
from .valuation import open_runner

# These steps, with those that they stand on, read every source of the provisions.
READING_STEPS = (triangles, completeness, claim_queries, premiums, price_index, curve, annuities, policy_terms)


@dataclass(frozen=True)
class CheckTables:
    reconciliation: pl.DataFrame
    notices: pl.DataFrame


def check_sources(request: Request, listener: Listener | None = None) -> CheckTables:
    """One source's refusal doesn't hide another's. What is read is kept for the next run."""
    settings = request.settings()
    steps = needed_for(READING_STEPS, settings)
    _check_scenarios(settings)

    unfinished: set[AnyStep] = set()  # the steps that were refused, and those that stand on them
    refusals = []
    with open_runner(settings, request.store, request.file.parent) as runner:
        for done, step in enumerate(steps):
            if listener:
                listener(step.name, done, len(steps))
            if any(producer in unfinished for producer in upstream(step)):
                unfinished.add(step)
                continue
            try:
                runner.run(step)
            except InputError as refusal:
                refusals.append(str(refusal))
                unfinished.add(step)
        if refusals:
            # Two steps that read the same file give the same refusal.
            raise InputError("\n\n".join(dict.fromkeys(refusals)))
        checked = CheckTables(
            reconciliation=runner.frame("reconciliation"), notices=ranked_notices(runner.frame("notices"), settings)
        )
        if any(selects_a_prior(keys) for keys in settings.segments.values()):
            _check_priors(runner, [step for step in needed_for([best_estimate], settings) if step not in steps])
        return checked


def _check_priors(runner: Runner, steps: list[AnyStep]) -> None:
    """Only the selection itself can tell which origins need a prior. Its other refusals are left to the run."""
    try:
        for step in steps:
            runner.run(step)
    except MissingPriorError:
        raise
    except BestimateError:
        return


def _check_scenarios(settings: Settings) -> None:
    """Refuses a scenario whose settings would stop a run."""
    # No scenario reads an earlier version, so today's settings can stand in for the past ones.
    scenarios = sensitivities.variants(settings, lambda wanted: settings)
    for name, scenario in scenarios.items():
        if not scenario.may_fail:
            validate(scenario.document, f'The scenario "{name}"')
