"""Works out which steps a run would redo, and why. It hashes the sources, and neither computes nor writes."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

from ...errors import some
from ...params.dotted import changed_keys, written
from ...params.settings import Settings
from ...store.folder import Store, digest
from ...store.records import Ingredients, Manifest, StepOutput, StepRecord
from ...store.workspace import reusable_step
from .earlier import EarlierVersions
from .graph import AnyStep, needed_for, upstream
from .ingredients import Outputs, own_ingredients, with_tables
from .revaluations import FailedRevaluation, RevaluationInputs, revaluations_of
from .source_files import SourceFiles, Sources


@dataclass(frozen=True)
class StepPlan:
    step: str
    status: Literal["fresh", "stale"]  # a run would reuse a fresh step, and may have to redo a stale one
    reason: str  # why the step is stale


@dataclass(frozen=True)
class _StepState:
    """What can be known of a step without running anything."""

    step: AnyStep
    ingredients: Ingredients  # without the input tables, if the step waits for any
    waits_for: list[str]  # the stale steps and revaluations whose tables the step reads
    record: StepRecord | None  # the stored result that a run would reuse


def plan_steps(
    store: Store,
    settings: Settings,
    sources: Sources,
    wanted: Sequence[AnyStep],
    forced: Mapping[AnyStep, str],
    baseline: Manifest | None,
) -> list[StepPlan]:
    """Each step that the wanted steps need, in the order of running.

    `forced` gives the flag that forces each forced step. The reasons say what has changed since the `baseline`.
    """
    planner = _Planner(store, sources, EarlierVersions(store))
    plans = []
    for state in planner.states(wanted, settings, forced):
        if state.record is not None:
            plans.append(StepPlan(state.step.name, "fresh", reason=""))
        else:
            reason = _why_stale(state, store, baseline, forcing_flag=forced.get(state.step))
            plans.append(StepPlan(state.step.name, "stale", reason))
    return plans


@dataclass(frozen=True)
class _Planner:
    """Follows the runner's path through the steps, with stored results in place of computed ones."""

    store: Store
    sources: Sources
    earlier: EarlierVersions
    stand_ins: Outputs = field(default_factory=dict)  # in a revaluation, the tables that replace its own
    records: dict[str, StepRecord | None] = field(default_factory=dict)  # of the keys that have been looked up

    def states(
        self, wanted: Sequence[AnyStep], settings: Settings, forced: Collection[AnyStep] = ()
    ) -> Iterator[_StepState]:
        outputs: dict[str, StepOutput] = {}
        stale: set[AnyStep] = set()
        for step in needed_for(wanted, settings):
            outputs |= self.stand_ins
            state = self._state(step, settings, outputs, stale)
            if step in forced:
                state = replace(state, record=None)
            if state.record is None:
                stale.add(step)
            else:
                outputs |= state.record["outputs"]
            yield state

    def _state(self, step: AnyStep, settings: Settings, outputs: Outputs, stale: Collection[AnyStep]) -> _StepState:
        own = own_ingredients(step, settings, self.sources, self.earlier)
        waits_for = [producer.name for producer in upstream(step) if producer in stale]
        if waits_for:
            return _StepState(step, own, waits_for, record=None)

        variants: dict[str, Outputs] = {}
        for revaluation in revaluations_of(step, settings, self.sources, self.earlier, outputs):
            if isinstance(revaluation, FailedRevaluation):
                continue
            its_outputs = self._stored_outputs(revaluation)
            if its_outputs is None:
                waits_for.append(f'the revaluation "{revaluation.name}"')
            else:
                variants[revaluation.name] = its_outputs
        if waits_for:
            return _StepState(step, own, waits_for, record=None)

        ingredients = with_tables(own, step, outputs, variants)
        key = digest(ingredients)
        if key not in self.records:
            self.records[key] = reusable_step(self.store, key)
        return _StepState(step, ingredients, waits_for=[], record=self.records[key])

    def _stored_outputs(self, revaluation: RevaluationInputs) -> Outputs | None:
        """The tables of a revaluation, or None if any of its steps is stale."""
        planner = replace(
            self, sources=revaluation.sources, earlier=revaluation.earlier, stand_ins=revaluation.stand_ins
        )
        # Every step is looked at, even after a stale one, so that a missing source is refused here too.
        states = list(planner.states(revaluation.wanted_steps, revaluation.settings))
        outputs: dict[str, StepOutput] = {}
        for state in states:
            if state.record is None:
                return None
            outputs |= state.record["outputs"]
        return outputs


def _why_stale(state: _StepState, store: Store, baseline: Manifest | None, forcing_flag: str | None) -> str:
    reasons = []
    if forcing_flag:
        reasons.append(f"forced by {forcing_flag}")
    if baseline is None or state.step.name not in baseline["steps"]:
        reasons.append("no version has run it yet")
    else:
        last_run = store.read_step(baseline["steps"][state.step.name])
        if last_run is not None:
            reasons += _changes(last_run["ingredients"], state.ingredients)
    if state.waits_for:
        reasons.append(f"it follows {some(state.waits_for, 3)}")
    return "; ".join(reasons) or "its stored result is damaged or missing"


def _changes(before: Ingredients, now: Ingredients) -> Iterator[str]:
    """A phrase for each difference between a step's ingredients in two runs."""
    for name in changed_keys(before["files"], now["files"]):
        if name not in now["files"]:
            yield f"{name} is no longer read"
        elif now["files"][name] == SourceFiles.UNKNOWN:
            yield f"{name} is known only once the database is read"
        elif name in before["files"]:
            yield f"{name} changed"
        else:
            yield f"{name} is new"

    has_same_code = before["code"] == now["code"]
    changed_settings = [
        f"{key} changed from {written(before['settings'].get(key))} to {written(now['settings'].get(key))}"
        for key in changed_keys(before["settings"], now["settings"])
    ]
    if changed_settings:
        yield some(changed_settings, 5)
    elif has_same_code and before.get("order") != now["order"]:
        yield "the order of its keys changed"

    if not has_same_code:
        yield "bestimate's code or rule data changed"
    for library in changed_keys(before["libraries"], now["libraries"]):
        yield f"{library} changed to {now['libraries'].get(library)}"

    if "tables" in now:
        changed_tables = changed_keys(before["tables"], now["tables"])
        if changed_tables:
            yield f"its input {some(changed_tables, 3)} changed"
