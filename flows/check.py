"""Reads and checks the sources that the provisions stand on, without valuing."""

from dataclasses import dataclass

import polars as pl

from ..errors import InputError
from ..params.load import validate
from ..tasks.claims_flows.annuities import annuities
from ..tasks.curves.curve import curve
from ..tasks.history.premiums import premiums
from ..tasks.history.price_index import price_index
from ..tasks.history.triangles import triangles
from ..tasks.intake.claim_queries import claim_queries
from ..tasks.movement.sensitivities import sensitivities
from ..tasks.premium.policy_terms import policy_terms
from .engine.graph import AnyStep, needed_for, upstream
from .request import Listener, Request
from .valuation import open_runner


@dataclass(frozen=True)
class Checked:
    reconciliation: pl.DataFrame
    notices: pl.DataFrame


def check_sources(request: Request, listener: Listener | None = None) -> Checked:
    """One source's refusal doesn't hide another's. What is read is kept for the next run."""
    settings = request.settings()
    steps = needed_for([triangles, claim_queries, premiums, price_index, curve, annuities, policy_terms], settings)
    stopped: set[AnyStep] = set()
    refusals = []
    for name, it in sensitivities.variants(settings, lambda _: settings).items():
        if not it.may_fail:
            validate(it.document, f'The scenario "{name}"')
    with open_runner(settings, request.store, request.file.parent) as runner:
        for done, step in enumerate(steps):
            if listener:
                listener(step.name, done, len(steps))
            try:
                if stopped.isdisjoint(upstream(step)):
                    runner.run(step)
                    continue
            except InputError as refusal:
                refusals.append(str(refusal))
            stopped.add(step)
        if refusals:
            raise InputError("\n\n".join(refusals))
        return Checked(runner.frame("reconciliation"), runner.frame("notices"))
