"""Allocates the amounts of the segments to the lines of business of Annex I."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from ...methods.arrays import Vector, floats, sum_by
from ...params.segments import LineKeys
from .frames import numbered, vector


class Lines:
    """The share of each segment that belongs to each line of business.

    `segments` holds the segments' names, and `numbers` the numbers of the lines in use, rising. `weights` holds the
    shares, with a row per line and a column per segment.
    """

    def __init__(self, segments: Mapping[str, LineKeys]) -> None:
        self._allocations = {name: keys.allocation for name, keys in segments.items()}
        self.segments = list(self._allocations)
        self.numbers = sorted({line for allocation in self._allocations.values() for line in allocation})
        shares = [[allocation.get(line, 0.0) for allocation in self._allocations.values()] for line in self.numbers]
        self.weights = floats(shares).reshape(len(self.numbers), len(self.segments))

    def total(self, frame: pl.DataFrame, column: str) -> Vector:
        """Each line's total of a column, in the order of `numbers`, from a table that has a `segment`."""
        segment_of_row = numbered(frame["segment"], self.segments)
        segment_totals = sum_by(segment_of_row, vector(frame[column]), len(self.segments))
        return np.asarray((self.weights * segment_totals).sum(axis=1))

    def spread(self, frame: pl.DataFrame, amounts: Sequence[str]) -> pl.DataFrame:
        """Repeats each row once for every `line` of its segment, with that line's share of the named amounts."""
        rows = [
            (segment, line, share)
            for segment, allocation in self._allocations.items()
            for line, share in allocation.items()
        ]
        shares = pl.DataFrame(rows, {"segment": pl.String, "line": pl.Int64, "share_of_line": pl.Float64}, orient="row")
        by_line = frame.join(shares, on="segment", maintain_order="left_right")
        return by_line.with_columns(pl.col(amounts) * pl.col("share_of_line")).drop("share_of_line")
