"""Says what a run would do, without running it."""

from typing import NamedTuple

from ..params.settings import Settings
from ..store.folder import Store
from ..store.records import Manifest
from ..store.versions import intact_manifests, newest_of_date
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
    baseline = _baseline(request.store, settings)
    steps = plan_steps(
        store=request.store,
        settings=settings,
        sources=SourceFiles.unread(request.file.parent),
        wanted=wanted_steps(request, settings),
        forced=forced,
        baseline=baseline,
    )
    return Plan(steps, baseline)


def _baseline(store: Store, settings: Settings) -> Manifest | None:
    """The newest version of this valuation date, else the newest of all."""
    if not store.exists():
        return None
    of_same_date = newest_of_date(store, str(settings.valuation.date))
    if of_same_date is not None:
        return of_same_date
    published = intact_manifests(store)
    return published[-1] if published else None
