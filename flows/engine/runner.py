"""Runs steps through the store: a step whose ingredients the store has seen before is not run again."""

import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import polars as pl

from ...errors import BestimateError, StoreError
from ...params.settings import Settings
from ...readers.source import KeptFile, Shelf, Source
from ...schemas.table import Rows
from ...sql.database import Database
from ...store.folder import digest
from ...store.records import SourceFile, StepOutput, StepRecord, TableEntry
from ...store.versions import read_table
from ...store.workspace import Workspace
from ...tasks.step import Earlier, EarlierRows, EarlierSlot, SettingsSlot, Slot, TableSlot, Variants, VariantsSlot
from .earlier import EarlierVersions
from .graph import STEPS, AnyStep, needed_for
from .ingredients import KeyGroup, Outputs, in_form, key_groups, own_ingredients, with_tables
from .revaluations import FailedRevaluation, RevaluationInputs, revaluations_of
from .shelf import StoreShelf
from .source_files import Sources
from .stored_tables import put_public_table, store_frame, store_rows


@dataclass(frozen=True)
class StepRun:
    """What came of one step in one run."""

    step: str
    key: str  # the hash of the step's ingredients
    status: Literal["ran", "reused"]
    seconds: float
    outputs: dict[str, StepOutput]


@dataclass(frozen=True)
class Resources:
    """What a run shares with its revaluations. A revaluation of an earlier version has its own first two."""

    sources: Sources
    earlier: EarlierVersions
    kept_path: Callable[[str], Path]  # the path of the kept source that has a hash
    space: Workspace
    db: Database
    records: dict[str, StepRecord] = field(default_factory=dict)  # of the steps that are done, by key
    frames: dict[str, pl.DataFrame] = field(default_factory=dict)  # the small tables in memory, by their content
    before_step: Callable[[], None] = lambda: None  # may raise, to give up a run that is no longer wanted


@dataclass(frozen=True)
class _RevaluationResults:
    """What came of the revaluations that one step asked for."""

    outputs: dict[str, Outputs]  # of each that succeeded, by its name
    failures: list[FailedRevaluation]


class Runner:
    """Runs the steps of one valuation. Each revaluation has a runner of its own."""

    def __init__(self, settings: Settings, resources: Resources, forced: Collection[AnyStep] = ()) -> None:
        """The `forced` steps are run even if the store has their result."""
        self.settings = settings
        self.resources = resources
        self.space = resources.space
        self.db = resources.db
        self._forced = forced
        self._runs: dict[AnyStep, StepRun] = {}
        self._outputs: dict[str, StepOutput] = {}
        self._replaced: dict[str, TableEntry] = {}

    @property
    def runs(self) -> list[StepRun]:
        """In the order of the steps, whichever ended first."""
        return [self._runs[step] for step in STEPS if step in self._runs]

    def run(self, step: AnyStep) -> StepRun:
        """Reuses or computes a step's result. The steps that this one reads from must have been run."""
        self.resources.before_step()
        started = time.perf_counter()
        revaluations = self._run_revaluations(step)
        own = own_ingredients(step, self.settings, self.resources.sources, self.resources.earlier)
        ingredients = with_tables(own, step, self._outputs, revaluations.outputs)
        key = digest(ingredients)

        status: Literal["ran", "reused"] = "reused"
        record = self._reusable(step, key)
        if record is None:
            status = "ran"
            shelf = StoreShelf(self.space, own, self.resources.records, is_forced=step in self._forced)
            arguments = {name: self._argument(step, slot, revaluations, shelf) for name, slot in step.arguments.items()}
            result = step(**arguments)
            record = StepRecord(key=key, ingredients=ingredients, outputs=self._store_result(step, key, result))
            self.space.put_step(record)

        self.resources.records[key] = record
        self._outputs |= record["outputs"]
        seconds = time.perf_counter() - started
        self._runs[step] = StepRun(step=step.name, key=key, status=status, seconds=seconds, outputs=record["outputs"])
        return self._runs[step]

    def going_on_with(self, settings: Settings) -> "Runner":
        """A runner that takes over what this one has run, and runs any further steps on other settings."""
        runner = Runner(settings, self.resources, self._forced)
        runner._runs = dict(self._runs)
        runner._outputs = dict(self._outputs)
        return runner

    def tables(self) -> dict[str, TableEntry]:
        """All that the steps gave, as a manifest lists it. A table that several steps add to has the files of all."""
        tables: dict[str, TableEntry] = {}
        for run in self.runs:
            for own_name, output in run.outputs.items():
                name = output["part_of"] or own_name
                if name not in tables:
                    tables[name] = TableEntry(
                        files=[], columns=output["columns"], public=output["public"], row_level=output["row_level"]
                    )
                tables[name]["files"] += output["files"]
        return tables | self._replaced

    def replace_table(self, name: str, frame: pl.DataFrame) -> None:
        """Puts other rows in the place of all that the steps added to a public table, once the last step has run."""
        self._replaced[name] = put_public_table(self.space, frame)

    def frame(self, name: str) -> pl.DataFrame:
        """The rows of one of `tables`."""
        return read_table(self.space.store, self.tables()[name])

    def _reusable(self, step: AnyStep, key: str) -> StepRecord | None:
        """Even a forced step is computed only once in a run, however many revaluations need the same result."""
        if key in self.resources.records:
            return self.resources.records[key]
        if step in self._forced:
            return None
        return self.space.reusable_step(key)

    def _run_revaluations(self, step: AnyStep) -> _RevaluationResults:
        results = _RevaluationResults(outputs={}, failures=[])
        resources = self.resources
        for revaluation in revaluations_of(step, self.settings, resources.sources, resources.earlier, self._outputs):
            if isinstance(revaluation, FailedRevaluation):
                results.failures.append(revaluation)
                continue
            try:
                results.outputs[revaluation.name] = self._revalue(revaluation)
            except BestimateError as error:
                # A fault of the store is no property of the revaluation, so it always stops the run.
                if isinstance(error, StoreError) or not revaluation.may_fail:
                    raise type(error)(f'In the revaluation "{revaluation.name}": {error}{revaluation.advice}') from None
                results.failures.append(FailedRevaluation(revaluation.name, reason=str(error)))
        return results

    def _revalue(self, revaluation: RevaluationInputs) -> Outputs:
        resources = replace(self.resources, sources=revaluation.sources, earlier=revaluation.earlier)
        runner = Runner(revaluation.settings, resources, self._forced)
        for step in needed_for(revaluation.wanted_steps, revaluation.settings):
            runner._outputs |= revaluation.stand_ins
            runner.run(step)
        return runner._outputs

    def _argument(self, step: AnyStep, slot: Slot, revaluations: _RevaluationResults, shelf: Shelf) -> Any:
        """What is passed to a step for one slot of its signature."""
        if isinstance(slot, TableSlot):
            if slot.optional and slot.name not in self._outputs:
                return None
            return self._load(self._outputs[slot.name])
        if isinstance(slot, VariantsSlot):
            return self._variants_argument(slot, revaluations)
        if isinstance(slot, EarlierSlot) and slot.row_level:
            return self._earlier_rows_argument(step, slot)
        if isinstance(slot, EarlierSlot):
            return self._earlier_argument(step, slot)
        if isinstance(slot, SettingsSlot):
            return self._settings_argument(slot, shelf)
        return self.db

    def _variants_argument(self, slot: VariantsSlot, revaluations: _RevaluationResults) -> Variants[Any]:
        variants: Variants[Any] = Variants()
        for name, outputs in revaluations.outputs.items():
            if slot.name in outputs:
                variants[name] = self._load(outputs[slot.name])
        variants.failures = {failure.name: failure.reason for failure in revaluations.failures}
        return variants

    def _earlier_argument(self, step: AnyStep, slot: EarlierSlot) -> Earlier[Any]:
        versions = self.resources.earlier
        earlier: Earlier[Any] = Earlier()
        for name, entry in versions.tables(step, self.settings)[slot.name].items():
            # Under an empty table with today's columns, a column that an older version lacks is null.
            todays_columns = slot.model.stack([])
            stored = read_table(versions.store, entry)
            earlier[name] = slot.model.of(pl.concat([todays_columns, stored], how="diagonal"))
        earlier.settings = {name: versions.settings_of(name) for name in earlier}
        return earlier

    def _earlier_rows_argument(self, step: AnyStep, slot: EarlierSlot) -> EarlierRows[Any]:
        versions = self.resources.earlier
        earlier: EarlierRows[Any] = EarlierRows()
        for name, entry in versions.tables(step, self.settings)[slot.name].items():
            earlier[name] = Rows(tuple(versions.store.table_file(file_hash) for file_hash in entry["files"]))
        return earlier

    def _settings_argument(self, slot: SettingsSlot, shelf: Shelf) -> Any:
        groups = key_groups(slot, self.settings)
        if slot.is_source:
            return in_form(slot, {group.name: self._source(group, shelf) for group in groups})
        return in_form(slot, {group.name: group.keys for group in groups})

    def _source(self, group: KeyGroup, shelf: Shelf) -> Source[Any]:
        sources = self.resources.sources
        side_files = {pattern: self._kept(file) for pattern, file in sources.side(group.key, group.keys).items()}
        data_files = tuple(self._kept(file) for file in sources.data(group.key, group.keys))
        return Source(key=group.key, keys=group.keys, files=data_files, side_files=side_files, shelf=shelf)

    def _kept(self, file: SourceFile) -> KeptFile:
        return KeptFile(file["name"], self.resources.kept_path(file["digest"]))

    def _load(self, output: StepOutput) -> Any:
        """A row-level table stays in its files. A small table is read once in a run."""
        if output["row_level"]:
            return Rows(tuple(self.space.store.table_file(file_hash) for file_hash in output["files"]))
        frames = self.resources.frames
        if output["content"] not in frames:
            frames[output["content"]] = read_table(self.space.store, output)
        return frames[output["content"]]

    def _store_result(self, step: AnyStep, key: str, result: Any) -> dict[str, StepOutput]:
        """Checks each table that a step returned, and puts it in the store."""
        outputs: dict[str, StepOutput] = {}
        for field_name, slot in step.tables_out.items():
            table = result if field_name is None else getattr(result, field_name)
            if slot.row_level:
                output = store_rows(self.space, slot.model, table, step.name, key, self.db)
            else:
                output, checked_frame = store_frame(self.space, slot.model, table, step.name)
                self.resources.frames[output["content"]] = checked_frame
            outputs[slot.name] = output
        return outputs
