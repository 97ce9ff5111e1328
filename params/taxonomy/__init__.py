"""EIOPA's cells and validation rules, by the reference date. See NOTICE.md."""

import json
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

IN_FORCE_FROM = {"2.8.2": date.min, "2.10.0": date(2027, 1, 1)}
# The member of the dimension BL for each line that has a sheet of its own.
LINE_MEMBERS = {
    **{1: "x69", 2: "x52", 3: "x132", 4: "x73", 5: "x101", 6: "x66", 7: "x31", 8: "x34", 9: "x27", 10: "x59"},
    **{11: "x12", 12: "x70", 25: "x42", 26: "x14", 27: "x67", 28: "x106"},
}


@cache
def _data(name: str, version: str) -> dict[str, Any]:
    return dict(json.loads(Path(__file__).with_name(f"{name}-{version}.json").read_bytes()))


@dataclass(frozen=True)
class Taxonomy:
    version: str

    @classmethod
    def at(cls, day: date) -> "Taxonomy":
        begun = [version for version, start in IN_FORCE_FROM.items() if start <= day]
        return cls(max(begun, key=lambda version: IN_FORCE_FROM[version]))

    @property
    def layouts(self) -> dict[str, Any]:
        """By table: its `title`, its `rows` and `columns` with their labels and headings, and its `open` cells."""
        return _data("layouts", self.version)

    @property
    def rules(self) -> dict[str, Any]:
        return _data("rules", self.version)

    @property
    def has_quarterly_mcr(self) -> bool:
        """From 2.10.0 on, S.28.01 is in the annual modules alone."""
        return self.version == "2.8.2"

    def has(self, table: str, row: str | None, column: str) -> bool:
        return table in self.layouts and column in self.layouts[table]["open"].get(row or "", "")

    def signature(self, table: str, row: str | None, column: str) -> tuple[str, list[str]]:
        """A cell's metric and dimensions."""
        parts_by_place = _data("signatures", self.version)[table]
        # A cell has the parts of its whole table, of its row and of its column, and its own.
        parts: set[str] = set()
        for place in ("*", row, column, f"{row or ''} {column}"):
            parts.update(parts_by_place.get(place, "").split())
        [metric] = [part for part in parts if part.startswith("s2md_met")]
        return metric, sorted(parts - {metric})
