"""One segment's triangles while they are being built, and the rows that they become in the step's tables."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...methods.arrays import Index, Matrix
from ...methods.periods import Periods
from ...readers.tabular.limits import MOST_PERIODS
from ..shared.frames import TableRows


class OlderOrigin(NamedTuple):
    """Where an origin stands that is too old for the triangles."""

    paid: float
    case_reserve: float


@dataclass(frozen=True)
class SegmentTriangles:
    """A triangle for each measure, such as "paid" or "incurred", with a row per origin and a column per development.

    The amounts are cumulative. NaN stands for a cell that is unknown or not yet observed.
    """

    origins: Index  # period numbers, rising
    measures: dict[str, Matrix]
    paid_from: Index | None = None  # each origin's first development whose payments are known. None means all from 0
    parts: dict[str, dict[str, Matrix]] = field(default_factory=dict)  # the measures of each part reserved apart
    alternative_parts: dict[str, dict[str, Matrix]] = field(default_factory=dict)  # with large claims as they stood
    older: dict[int, OlderOrigin] = field(default_factory=dict)  # by period number

    def cell_blocks(self, segment: str, periods: Periods) -> Iterator[TableRows]:
        """The rows of `Triangles`."""
        for cells in self._known_cells(self.measures, periods):
            yield {"segment": segment, **cells}

    def part_blocks(self, segment: str, periods: Periods, alternative: bool = False) -> Iterator[TableRows]:
        """The rows of `PartTriangles`, or the alternative ones of `PartsAsTheyStood`."""
        parts = self.alternative_parts if alternative else self.parts
        for part, measures in parts.items():
            for cells in self._known_cells(measures, periods):
                yield {"segment": segment, "part": part, **cells}

    def origin_block(self, segment: str, periods: Periods, now: int) -> TableRows:
        """The columns of `Origins` that don't depend on the source. `now` is the period of the valuation date."""
        return {
            "segment": segment,
            "origin": [periods.label(origin) for origin in self.origins],
            "age": now - self.origins,
            "paid_from": 0 if self.paid_from is None else self.paid_from,
        }

    def _known_cells(self, measures: dict[str, Matrix], periods: Periods) -> Iterator[TableRows]:
        labels = np.array([periods.label(origin) for origin in self.origins])
        for measure, triangle in measures.items():
            row, development = np.nonzero(~np.isnan(triangle))
            yield {
                # The step that cedes the claims gives `ceded_paid`, of which a source's own figures are a part.
                "measure": measure.replace("ceded_", "booked_ceded_"),
                "origin": labels[row],
                "development": development,
                "value": triangle[row, development],
            }


def refuse_too_many_periods(segment: str, periods: Periods, first_origin: int, now: int) -> None:
    """One mistyped date could otherwise ask for a triangle of centuries."""
    if now - first_origin >= MOST_PERIODS:
        raise InputError(
            f"segments.{segment}: its origins start in {periods.label(first_origin)}, which gives more periods than "
            f"the limit of {MOST_PERIODS}. Correct that date if it is wrong, or set origins or a longer grain."
        )
