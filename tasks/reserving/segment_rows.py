"""Collects each segment's rows, and stacks them into the step's tables."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from ...schemas.table import Frame, T, Table


class SegmentRows:
    """The rows that one segment adds to each of the step's tables."""

    def __init__(self, segment: str) -> None:
        self.segment = segment
        self.blocks: dict[type[Table], list[Mapping[str, object]]] = defaultdict(list)

    def add(self, model: type[Table], /, **columns: object) -> None:
        """Adds a block of rows to a table. A single value stands for a whole column."""
        self.blocks[model].append({"segment": self.segment, **columns})


def stacked(model: type[T], segments: Iterable[SegmentRows]) -> Frame[T]:
    """One table with the rows of all the segments, in the order in which they were added."""
    return model.stack(block for rows in segments for block in rows.blocks[model])
