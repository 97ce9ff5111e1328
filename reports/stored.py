"""A version as the reports read it: all its tables, the internal ones too, and its settings."""

from dataclasses import dataclass, field
from typing import Any

import polars as pl

from ..sql.text import Sql, parquet
from ..store.folder import Record, Store
from ..store.versions import intact_files, read_table


@dataclass(frozen=True)
class Stored:
    store: Store
    manifest: Record
    _frames: dict[str, pl.DataFrame] = field(default_factory=dict)

    @property
    def settings(self) -> dict[str, Any]:
        return dict(self.manifest["settings"])

    def has(self, table: str) -> bool:
        return table in self.manifest["tables"]

    def frame(self, table: str, **equal_to: Any) -> pl.DataFrame:
        if table not in self._frames:
            self._frames[table] = read_table(self.store, self.manifest["tables"][table])
        return self._frames[table].filter(**equal_to) if equal_to else self._frames[table]

    def total(self, table: str, column: str, **equal_to: Any) -> float:
        return float(self.frame(table, **equal_to)[column].sum())

    def rows(self, table: str) -> Sql:
        """For DuckDB, since the table may be of any size."""
        return parquet(intact_files(self.store, self.manifest["tables"][table]))
