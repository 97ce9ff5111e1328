"""One segment's triangles while they are being built."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ...methods.arrays import Index, Matrix
from ...methods.periods import Periods


@dataclass(frozen=True)
class Triangle:
    origins: Index  # period numbers, rising
    measures: dict[str, Matrix]  # cumulative, with NaN for a cell that is unknown or not yet observed
    paid_from: Index | None = None
    parts: dict[str, dict[str, Matrix]] = field(default_factory=dict)  # of those measures, reserved apart
    older: dict[int, tuple[float, float]] = field(default_factory=dict)  # paid and case reserve, by origin

    def cell_blocks(self, segment: str, periods: Periods) -> Iterator[dict[str, Any]]:
        return self._blocks(self.measures, periods, segment=segment)

    def part_blocks(self, segment: str, periods: Periods) -> Iterator[dict[str, Any]]:
        for part, measures in self.parts.items():
            yield from self._blocks(measures, periods, segment=segment, part=part)

    def _blocks(self, measures: dict[str, Matrix], periods: Periods, **names: str) -> Iterator[dict[str, Any]]:
        labels = np.array([periods.label(origin) for origin in self.origins])
        for measure, matrix in measures.items():
            row, development = np.nonzero(~np.isnan(matrix))
            values = {"origin": labels[row], "development": development, "value": matrix[row, development]}
            # The step that cedes the claims gives `ceded_paid`, of which a source's own figures are a part.
            yield {**names, "measure": measure.replace("ceded_", "booked_ceded_"), **values}

    def origin_block(self, segment: str, periods: Periods, now: int) -> dict[str, Any]:
        return {
            "segment": segment,
            "origin": [periods.label(origin) for origin in self.origins],
            "age": now - self.origins,
            "paid_from": 0 if self.paid_from is None else self.paid_from,
        }
