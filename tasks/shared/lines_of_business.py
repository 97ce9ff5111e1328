"""From segments to lines of business."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from ...methods.arrays import Vector, floats, sum_by
from ...params.segments import LineKeys
from .frames import numbered, vector


class Lines:
    def __init__(self, segments: Mapping[str, LineKeys]) -> None:
        self._shares = {name: keys.allocation for name, keys in segments.items()}
        self.segments = list(self._shares)
        self.numbers = sorted({line for shares in self._shares.values() for line in shares})
        # A row per line, and a column per segment.
        self.weights = floats([[shares.get(line, 0.0) for shares in self._shares.values()] for line in self.numbers])
        self.weights = self.weights.reshape(len(self.numbers), len(self.segments))

    def total(self, frame: pl.DataFrame, column: str) -> Vector:
        by_segment = sum_by(numbered(frame["segment"], self.segments), vector(frame[column]), len(self.segments))
        return np.asarray((self.weights * by_segment).sum(axis=1))

    def spread(self, frame: pl.DataFrame, amounts: Sequence[str]) -> pl.DataFrame:
        """Each row once for every `line` of its segment, with that line's share of its amounts."""
        rows = [(name, line, share) for name, shares in self._shares.items() for line, share in shares.items()]
        shares = pl.DataFrame(rows, {"segment": pl.String, "line": pl.Int64, "share_of_line": pl.Float64}, orient="row")
        joined = frame.join(shares, on="segment", maintain_order="left_right")
        return joined.with_columns(pl.col(amounts) * pl.col("share_of_line")).drop("share_of_line")
