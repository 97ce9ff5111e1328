"""Says what a run would do, without running it."""

from typing import NamedTuple

from ..store.records import Manifest
from ..store.versions import newest_to_compare
from .engine.plan import StepPlan, plan_steps
from .engine.source_files import SourceFiles
from .request import Request
from .valuation import forced_steps, wanted_steps


class Plan(NamedTuple):
    steps: list[StepPlan]
    baseline: Manifest | None  # the version against which the reasons are given


def plan(request: Request) -> Plan:
    settings = request.settings()
    forced = forced_steps(request)
    baseline = newest_to_compare(request.store, str(settings.valuation.date))
    steps = plan_steps(
        store=request.store,
        settings=settings,
        sources=SourceFiles.unread(request.file.parent),
        wanted=wanted_steps(request, settings),
        forced=forced,
        baseline=baseline,
    )
    return Plan(steps, baseline)
