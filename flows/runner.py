"""Runs steps through the store: a step whose ingredients it has seen before is not run again."""

import time
from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import polars as pl

from ..params.settings import Settings
from ..readers.source import KeptFile, Source
from ..schemas.table import Rows, load_pandera
from ..sql.database import Database
from ..store.folder import Record, digest
from ..store.versions import read_table
from ..store.workspace import Workspace, reusable_step
from ..tasks.step import SettingsSlot, TableSlot
from .graph import AnyStep
from .ingredients import groups, own_ingredients, with_tables
from .source_files import SourceFiles
from .stored_tables import store_frame, store_rows


@dataclass(frozen=True)
class StepRun:
    step: str
    key: str
    status: Literal["ran", "reused"]
    seconds: float
    outputs: dict[str, Record]


class Runner:
    def __init__(
        self,
        settings: Settings,
        sources: SourceFiles,
        kept: Callable[[str], Path],
        space: Workspace,
        db: Database,
        forced: Collection[AnyStep] = (),
    ) -> None:
        """`kept` gives the path of the kept source that has a hash."""
        self.settings, self.sources, self.space = settings, sources, space
        self._kept, self.db, self._forced = kept, db, forced
        self.runs: list[StepRun] = []
        self._tables: dict[str, Record] = {}
        self._frames: dict[str, pl.DataFrame] = {}

    def run(self, step: AnyStep) -> StepRun:
        """The steps that this one reads from must have been run."""
        started = time.perf_counter()
        ingredients = with_tables(own_ingredients(step, self.settings, self.sources), step, self._tables)
        key = digest(ingredients)
        if step not in self._forced and (record := reusable_step(self.space.store, key)):
            status: Literal["ran", "reused"] = "reused"
        else:
            load_pandera()
            result = step(**{name: self._argument(slot) for name, slot in step.arguments.items()})
            record = {"key": key, "ingredients": ingredients, "outputs": self._store(step, key, result)}
            self.space.put_step(record)
            status = "ran"
        self._tables |= record["outputs"]
        self.runs.append(StepRun(step.name, key, status, time.perf_counter() - started, record["outputs"]))
        return self.runs[-1]

    def tables(self) -> dict[str, Record]:
        """All that the steps gave. A table that several steps add to has the files of them all."""
        tables: dict[str, Record] = {}
        for run in self.runs:
            for name, table in run.outputs.items():
                earlier = tables[name]["files"] if name in tables else []
                tables[name] = {**table, "files": earlier + table["files"]}
                del tables[name]["content"], tables[name]["collected"]
        return tables

    def frame(self, name: str) -> pl.DataFrame:
        return read_table(self.space.store, self.tables()[name])

    def _argument(self, slot: TableSlot | SettingsSlot | type[Database]) -> Any:
        if isinstance(slot, TableSlot):
            if slot.optional and slot.name not in self._tables:
                return None
            table = self._tables[slot.name]
            if slot.row_level:
                return Rows(tuple(map(self.space.store.table_file, table["files"])))
            if slot.name not in self._frames:
                self._frames[slot.name] = read_table(self.space.store, table)
            return self._frames[slot.name]
        if not isinstance(slot, SettingsSlot):
            return self.db
        entries = {
            name: self._source(key, group) if slot.is_source else group
            for key, name, group in groups(slot, self.settings)
        }
        values = list(entries.values())
        return {"dict": entries, "list": values, "one": values[0] if values else None}[slot.form]

    def _source(self, key: str, keys: Any) -> Source[Any]:
        def kept(file: Record) -> KeptFile:
            return KeptFile(file["name"], self._kept(file["sha256"]))

        side = {pattern: kept(file) for pattern, file in self.sources.side(key, keys).items()}
        return Source(key, keys, tuple(map(kept, self.sources.data(key, keys))), side)

    def _store(self, step: AnyStep, key: str, result: Any) -> dict[str, Record]:
        outputs = {}
        for field, slot in step.tables_out.items():
            table = result if field is None else getattr(result, field)
            if slot.row_level:
                outputs[slot.name] = store_rows(self.space, slot.model, table, step.name, key, self.db)
            else:
                outputs[slot.name], self._frames[slot.name] = store_frame(self.space, slot.model, table, step.name)
        return outputs
