"""What a run would do, and why. It hashes the sources, and neither computes nor writes."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from ...errors import some
from ...params.dotted import changed_keys, written
from ...params.settings import Settings
from ...store.folder import Record, Store, digest, read_sealed
from ...store.versions import intact_manifests, newest_of_date
from ...store.workspace import reusable_step
from ..request import Request
from ..valuation import forced_steps, wanted_steps
from .earlier import EarlierVersions
from .graph import AnyStep, needed_for, upstream
from .ingredients import own_ingredients, revaluations, with_tables
from .source_files import SourceFiles, Sources


@dataclass(frozen=True)
class Planned:
    step: str
    status: Literal["fresh", "stale"]
    reason: str


def plan(request: Request) -> tuple[list[Planned], Record | None]:
    """Each step, and the version against which the reasons are given."""
    settings, store, forced = request.settings(), request.store, forced_steps(request)
    baseline = _baseline(store, settings) if store.exists() else None
    planner, planned = _Planner(store, SourceFiles.unread(request.file.parent), EarlierVersions(store)), []
    for step, ingredients, waits_for, record in planner.walk(wanted_steps(request, settings), settings, forced):
        if record:
            planned.append(Planned(step.name, "fresh", ""))
            continue
        reasons = [f"forced by {'--only' if step.name == request.only_step else '--from'}"] * (step in forced)
        key = baseline["steps"].get(step.name) if baseline else None
        if earlier := key and read_sealed(store.step_file(key)):
            reasons += _changes(earlier["ingredients"], ingredients)
        elif key is None:
            reasons.append("no version has run it yet")
        reasons += [f"it follows {some(waits_for, 3)}"] * bool(waits_for)
        planned.append(Planned(step.name, "stale", "; ".join(reasons) or "its stored result is damaged or missing"))
    return planned, baseline


@dataclass(frozen=True)
class _Planner:
    store: Store
    sources: Sources
    earlier: EarlierVersions
    records: dict[str, Record | None] = field(default_factory=dict)

    def walk(
        self, wanted: Sequence[AnyStep], settings: Settings, forced: Sequence[AnyStep] = ()
    ) -> Iterator[tuple[AnyStep, Record, list[str], Record | None]]:
        """Each step, its ingredients as far as they are known, what it waits for, and its result if that is stored."""
        tables: dict[str, Record] = {}
        stale: list[AnyStep] = []
        for step in needed_for(wanted, settings):
            ingredients, record = own_ingredients(step, settings, self.sources, self.earlier), None
            waits_for, variants = [it.name for it in upstream(step) if it in stale], {}
            for other in () if waits_for else revaluations(step, settings, self.sources, self.earlier):
                if not isinstance(other.settings, Settings):
                    continue
                planner = replace(self, sources=other.sources, earlier=other.earlier)
                results = [it[-1] for it in planner.walk(other.steps, other.settings)]
                waits_for += [] if all(results) else [f'the revaluation "{other.name}"']
                variants[other.name] = {table: entry for it in results if it for table, entry in it["outputs"].items()}
            if not waits_for:
                ingredients = with_tables(ingredients, step, tables, variants)
                if (key := digest(ingredients)) not in self.records:
                    self.records[key] = reusable_step(self.store, key)
                record = None if step in forced else self.records[key]
            tables |= record["outputs"] if record else {}
            stale += [] if record else [step]
            yield step, ingredients, waits_for, record


def _baseline(store: Store, settings: Settings) -> Record | None:
    """The newest version of this valuation date, else the newest of all."""
    return newest_of_date(store, str(settings.valuation.date)) or next(reversed(intact_manifests(store)), None)


def _changes(before: Record, now: Record) -> Iterator[str]:
    for name in changed_keys(before["files"], now["files"]):
        if name not in now["files"]:
            yield f"{name} is no longer read"
        elif now["files"][name] == SourceFiles.UNKNOWN:
            yield f"{name} is known only once the database is read"
        else:
            yield f"{name} {'changed' if name in before['files'] else 'is new'}"
    keys = [
        f"{key} changed from {written(before['settings'].get(key))} to {written(now['settings'].get(key))}"
        for key in changed_keys(before["settings"], now["settings"])
    ]
    if keys:
        yield some(keys, 5)
    elif before.get("order") != now["order"] and before["code"] == now["code"]:
        yield "the order of its keys changed"
    if before["code"] != now["code"]:
        yield "bestimate's code or rule data changed"
    for name in changed_keys(before["libraries"], now["libraries"]):
        yield f"{name} changed to {now['libraries'].get(name)}"
    if "tables" in now and (names := changed_keys(before["tables"], now["tables"])):
        yield f"its input {some(names, 3)} changed"
