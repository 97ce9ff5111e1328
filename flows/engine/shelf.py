"""Keeps the typed rows of single files in the store, so that a source of many files has only its new ones typed."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ...store.folder import digest
from ...store.records import Ingredients, StepOutput, StepRecord
from ...store.workspace import Workspace


@dataclass(frozen=True)
class StoreShelf:
    """Each file's tables are recorded like the result of a step."""

    space: Workspace
    step: Ingredients  # of the step that reads the source
    records: dict[str, StepRecord]  # that this run has used, by key. Its version names them, so `prune` keeps them
    is_forced: bool  # whether the step must be run in full

    def find(self, identity: object) -> Mapping[str, list[Path]] | None:
        key = digest(self._ingredients(identity))
        record = self.records.get(key)
        if record is None and not self.is_forced:
            record = self.space.reusable_step(key)
        return None if record is None else self._use(record)

    def put(self, identity: object, tables: Mapping[str, list[Path]]) -> Mapping[str, list[Path]]:
        ingredients = self._ingredients(identity)
        key = digest(ingredients)
        outputs = {
            name: StepOutput(
                files=[self.space.put_table(path) for path in paths],
                content=key,
                columns=[],
                public=False,
                part_of=None,
                row_level=False,
            )
            for name, paths in tables.items()
        }
        record = StepRecord(key=key, ingredients=ingredients, outputs=outputs)
        self.space.put_step(record)
        return self._use(record)

    def _ingredients(self, identity: object) -> Ingredients:
        """The step's code and libraries. Of its settings and files, only what the reader names counts."""
        return Ingredients(
            step=f"one file of {self.step['step']}",
            code=self.step["code"],
            libraries=self.step["libraries"],
            settings={},
            order="",
            files={"identity": digest(identity)},
        )

    def _use(self, record: StepRecord) -> Mapping[str, list[Path]]:
        self.records[record["key"]] = record
        table_file = self.space.store.table_file
        return {name: list(map(table_file, output["files"])) for name, output in record["outputs"].items()}
