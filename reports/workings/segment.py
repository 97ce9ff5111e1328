"""One segment of a version, as its sheets read it."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from ...methods.periods import Periods
from ...params.segments import Segment
from ...params.settings import Settings
from ..stored import Stored
from .sheet import Book, Sheet

LONGEST_SHEET_NAME = 31  # in Excel
NOT_IN_A_SHEET_NAME = re.compile(r"[^\w -]|[^\x00-\uffff]")  # Excel counts a character beyond these as two


@dataclass(frozen=True)
class WorkedSegment:
    version: Stored
    settings: Settings
    name: str
    number: int  # which keeps the names of its sheets apart from any other's

    @property
    def keys(self) -> Segment:
        return self.settings.segments[self.name]

    @property
    def periods(self) -> Periods:
        return self.settings.valuation.periods(self.keys.months)

    @property
    def ends_in_part_period(self) -> bool:
        return self.periods.elapsed(self.settings.valuation.date) < 1

    @cached_property
    def ultimates(self) -> pl.DataFrame:
        """The origins of the triangle, the oldest first, and then any that are too old for it."""
        is_too_old = pl.col("method") == "case_reserve"
        return self.frame("ultimates").sort(is_too_old, -pl.col("age"))

    @cached_property
    def origins(self) -> list[str]:
        """Those of the triangle."""
        return self.ultimates.filter(pl.col("method") != "case_reserve")["origin"].to_list()

    @cached_property
    def latest_periods(self) -> list[int | None]:
        """The development period of each origin's latest cell. An origin that is too old has none."""
        cells = self.frame("developed_triangles", measure="paid")
        return self.by_origin(cells.sort("development", descending=True), "development")

    def frame(self, table: str, **equal_to: object) -> pl.DataFrame:
        return self.version.frame(table, segment=self.name, **equal_to)

    def by_origin(self, rows: pl.DataFrame, column: str) -> list[Any]:
        """A column's value for each row of `ultimates`. Of several values, the first that is known counts."""
        known = rows.select("origin", value=column).drop_nulls().unique("origin", keep="first", maintain_order=True)
        return (
            self.ultimates.select("origin")
            .join(known, on="origin", how="left", maintain_order="left")["value"]
            .to_list()
        )

    def new_sheet(self, book: Book, kind: str, title: str) -> Sheet:
        room = LONGEST_SHEET_NAME - len(f"{self.number}  {kind}")
        name = NOT_IN_A_SHEET_NAME.sub("", self.name)[:room]
        return Sheet(book, f"{self.number} {name} {kind}", f"{self.name}: {title}")
