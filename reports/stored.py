"""A version as the reports read it: all its tables, the internal ones too, and its settings."""

from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import cast

import polars as pl

from ..params.load import validate
from ..schemas.catalogue import model_named
from ..sql.text import Sql, parquet
from ..store.folder import Store
from ..store.records import Manifest
from ..store.versions import find_manifest, intact_files, read_table, segment_named
from .stored_settings import StoredSettings


@dataclass(frozen=True)
class Stored:
    """One published version. Each table is read from the store once."""

    store: Store
    manifest: Manifest
    _frames: dict[str, pl.DataFrame] = field(default_factory=dict)

    @classmethod
    def open(cls, folder: Path, version: str | None) -> "Stored":
        """The version with this number or valuation date, by default the newest."""
        store = Store.open(folder)
        return cls(store, find_manifest(store, version))

    @cached_property
    def settings(self) -> StoredSettings:
        """The version's settings. A key that the version's release didn't have takes its default."""
        with_defaults = validate(self.manifest["settings"]).model_dump(mode="json")
        return cast(StoredSettings, with_defaults)

    @cached_property
    def opening(self) -> "Stored | None":
        """The version that `valuation.opening_version` named when this one was run."""
        number = self.manifest.get("earlier", {}).get(self.settings["valuation"]["opening_version"] or "")
        return None if number is None else Stored(self.store, self.store.manifest(number))

    def segment_named(self, segment: str) -> str:
        """The segment's name as the settings spell it."""
        return segment_named(self.manifest, segment)

    def currency(self, segment: str | None = None) -> str:
        """The segment's currency, or the reporting currency if no segment is named."""
        reporting_currency = self.settings["valuation"]["currency"]
        if not segment:
            return reporting_currency
        return self.settings["segments"][segment]["currency"] or reporting_currency

    def has(self, table: str) -> bool:
        return table in self.manifest["tables"]

    def frame(self, table: str, **equal_to: object) -> pl.DataFrame:
        """The table's rows that have the given value in each named column.

        A table that the version lacks has no rows, and a column that the version lacks is null.
        """
        if table not in self._frames:
            self._frames[table] = self._read(table)
        if equal_to:
            return self._frames[table].filter(**equal_to)
        return self._frames[table]

    def total(self, table: str, column: str, **equal_to: object) -> float:
        """The sum of a column, over the rows that `frame` gives."""
        return float(self.frame(table, **equal_to)[column].sum())

    def rows(self, table: str) -> Sql:
        """The table as DuckDB reads it, for a table that may be of any size."""
        return parquet(intact_files(self.store, self.manifest["tables"][table]))

    def _read(self, table: str) -> pl.DataFrame:
        every_column = model_named(table).stack([])
        if not self.has(table):
            return every_column
        stored_rows = read_table(self.store, self.manifest["tables"][table])
        return pl.concat([every_column, stored_rows], how="diagonal")
