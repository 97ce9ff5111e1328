"""Runs steps through the store: a step whose ingredients it has seen before is not run again."""

import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

import polars as pl

from ...errors import BestimateError, StoreError
from ...params.settings import Settings
from ...readers.source import KeptFile, Source
from ...schemas.checks import load_pandera
from ...schemas.table import Rows
from ...sql.database import Database
from ...store.folder import Record, digest
from ...store.versions import read_table
from ...store.workspace import Workspace, reusable_step
from ...tasks.step import Earlier, OtherSlot, SettingsSlot, Slot, TableSlot, Variants
from .earlier import EarlierVersions
from .graph import STEPS, AnyStep, needed_for
from .ingredients import Revalued, Tables, groups, in_form, own_ingredients, revaluations, with_tables
from .source_files import Sources
from .stored_tables import store_frame, store_rows


@dataclass(frozen=True)
class StepRun:
    step: str
    key: str
    status: Literal["ran", "reused"]
    seconds: float
    outputs: dict[str, Record]


@dataclass(frozen=True)
class Resources:
    """What a run shares with its revaluations."""

    sources: Sources
    earlier: EarlierVersions
    kept: Callable[[str], Path]  # the path of the kept source that has a hash
    space: Workspace
    db: Database
    records: dict[str, Record] = field(default_factory=dict)  # of the steps that are done, by key
    frames: dict[str, pl.DataFrame] = field(default_factory=dict)  # by content


class Runner:
    def __init__(self, settings: Settings, resources: Resources, forced: Collection[AnyStep] = ()) -> None:
        self.settings, self.resources, self._forced = settings, resources, forced
        self.space, self.db = resources.space, resources.db
        self._runs: dict[AnyStep, StepRun] = {}
        self._tables: dict[str, Record] = {}

    @property
    def runs(self) -> list[StepRun]:
        """In the order of the steps, whichever ended first."""
        return [self._runs[step] for step in STEPS if step in self._runs]

    def run(self, step: AnyStep) -> StepRun:
        """The steps that this one reads from must have been run."""
        started, shared = time.perf_counter(), self.resources
        results = {
            it.name: self._revalue(it) for it in revaluations(step, self.settings, shared.sources, shared.earlier)
        }
        variants = {name: it for name, it in results.items() if not isinstance(it, str)}
        own = own_ingredients(step, self.settings, shared.sources, shared.earlier)
        ingredients = with_tables(own, step, self._tables, variants)
        key = digest(ingredients)
        record = shared.records.get(key) or (None if step in self._forced else reusable_step(self.space.store, key))
        if record:
            status: Literal["ran", "reused"] = "reused"
        else:
            load_pandera()
            result = step(**{name: self._argument(step, slot, results) for name, slot in step.arguments.items()})
            record = {"key": key, "ingredients": ingredients, "outputs": self._store(step, key, result)}
            self.space.put_step(record)
            status = "ran"
        shared.records[key] = record
        self._tables |= record["outputs"]
        self._runs[step] = StepRun(step.name, key, status, time.perf_counter() - started, record["outputs"])
        return self._runs[step]

    def _revalue(self, it: Revalued) -> Tables | str:
        """Its tables, or why one that may fail has none."""
        if not isinstance(it.settings, Settings):
            return str(it.settings)
        runner = Runner(it.settings, replace(self.resources, sources=it.sources, earlier=it.earlier), self._forced)
        try:
            for step in needed_for(it.steps, it.settings):
                runner.run(step)
        except BestimateError as error:
            if it.may_fail and not isinstance(error, StoreError):
                return str(error)
            raise type(error)(f'In the revaluation "{it.name}": {error}{it.advice}') from None
        return runner._tables

    def tables(self) -> dict[str, Record]:
        """All that the steps gave. A table that several steps add to has the files of them all."""
        tables: dict[str, Record] = {}
        for run in self.runs:
            for name, table in run.outputs.items():
                entry = tables.setdefault(table["part_of"] or name, {**table, "files": []})
                entry["files"] += table["files"]
        return {
            name: {key: it[key] for key in ("files", "columns", "public", "row_level")} for name, it in tables.items()
        }

    def frame(self, name: str) -> pl.DataFrame:
        return read_table(self.space.store, self.tables()[name])

    def _argument(self, step: AnyStep, slot: Slot, variants: dict[str, Tables | str]) -> Any:
        if isinstance(slot, TableSlot):
            return self._table(self._tables[slot.name]) if slot.name in self._tables or not slot.optional else None
        if isinstance(slot, OtherSlot) and slot.is_variant:
            done = {name: it[slot.name] for name, it in variants.items() if not isinstance(it, str) and slot.name in it}
            found: Variants[Any] = Variants({name: self._table(table) for name, table in done.items()})
            found.failures = {name: it for name, it in variants.items() if isinstance(it, str)}
            return found
        if isinstance(slot, OtherSlot):
            return self._earlier(step, slot)
        if not isinstance(slot, SettingsSlot):
            return self.db
        entries = {
            name: self._source(key, group) if slot.is_source else group
            for key, name, group in groups(slot, self.settings)
        }
        return in_form(slot, entries)

    def _earlier(self, step: AnyStep, slot: OtherSlot) -> Earlier[Any]:
        versions = self.resources.earlier
        found: Earlier[Any] = Earlier()
        for name, entry in versions.tables(step, self.settings)[slot.name].items():
            # A column that an older version lacks is null.
            found[name] = slot.model.of(
                pl.concat([slot.model.stack([]), read_table(versions.store, entry)], how="diagonal")
            )
        found.settings = {name: versions.settings_of(name) for name in found}
        return found

    def _table(self, table: Record) -> Any:
        if table["row_level"]:
            return Rows(tuple(map(self.space.store.table_file, table["files"])))
        if table["content"] not in self.resources.frames:
            self.resources.frames[table["content"]] = read_table(self.space.store, table)
        return self.resources.frames[table["content"]]

    def _source(self, key: str, keys: Any) -> Source[Any]:
        def kept(file: Record) -> KeptFile:
            return KeptFile(file["name"], self.resources.kept(file["digest"]))

        sources = self.resources.sources
        side = {pattern: kept(file) for pattern, file in sources.side(key, keys).items()}
        return Source(key, keys, tuple(map(kept, sources.data(key, keys))), side)

    def _store(self, step: AnyStep, key: str, result: Any) -> dict[str, Record]:
        outputs = {}
        for name, slot in step.tables_out.items():
            table = result if name is None else getattr(result, name)
            if slot.row_level:
                outputs[slot.name] = store_rows(self.space, slot.model, table, step.name, key, self.db)
            else:
                outputs[slot.name], frame = store_frame(self.space, slot.model, table, step.name)
                self.resources.frames[outputs[slot.name]["content"]] = frame
        return outputs
