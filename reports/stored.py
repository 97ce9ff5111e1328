"""A version as the reports read it: all its tables, the internal ones too, and its settings."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from ..errors import InputError, some, suggestion
from ..params.keys import folded
from ..params.load import validate
from ..schemas.catalogue import model_named
from ..sql.text import Sql, parquet
from ..store.folder import Record, Store
from ..store.versions import find_manifest, intact_files, read_table


@dataclass(frozen=True)
class Stored:
    store: Store
    manifest: Record
    _frames: dict[str, pl.DataFrame] = field(default_factory=dict)

    @classmethod
    def open(cls, folder: Path, version: str | None) -> "Stored":
        store = Store.open(folder)
        return cls(store, find_manifest(store, version))

    @cached_property
    def settings(self) -> dict[str, Any]:
        """With the defaults of keys that its release didn't have."""
        return validate(self.manifest["settings"]).model_dump(mode="json")

    def segment_named(self, segment: str) -> str:
        names: dict[str, str] = {folded(name): name for name in self.settings["segments"]}
        if (name := names.get(folded(segment))) is None:
            raise InputError(
                f'This version has no segment "{segment}".{suggestion(segment, names.values())} '
                f"Its segments are {some(list(names.values()), 20)}."
            )
        return name

    def currency(self, segment: str | None = None) -> str:
        return str(
            (segment and self.settings["segments"][segment]["currency"]) or self.settings["valuation"]["currency"]
        )

    def has(self, table: str) -> bool:
        return table in self.manifest["tables"]

    def frame(self, table: str, **equal_to: Any) -> pl.DataFrame:
        """A table that the version lacks has no rows, and a column that it lacks is null."""
        if table not in self._frames:
            stored = [read_table(self.store, self.manifest["tables"][table])] if self.has(table) else []
            self._frames[table] = pl.concat([model_named(table).stack([]), *stored], how="diagonal")
        return self._frames[table].filter(**equal_to) if equal_to else self._frames[table]

    def total(self, table: str, column: str, **equal_to: Any) -> float:
        return float(self.frame(table, **equal_to)[column].sum())

    def rows(self, table: str) -> Sql:
        """For DuckDB, since the table may be of any size."""
        return parquet(intact_files(self.store, self.manifest["tables"][table]))
