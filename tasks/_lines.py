"""From segments to lines of business."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from ..methods.arrays import Vector, sum_by
from ..params.segments import LineKeys
from ._frames import numbered, vector


class Lines:
    def __init__(self, segments: Mapping[str, LineKeys]) -> None:
        self.numbers = sorted({keys.line for keys in segments.values()})
        self._segments = list(segments)
        self.of_segment = np.array([self.numbers.index(keys.line) for keys in segments.values()])

    def total(self, frame: pl.DataFrame, column: str) -> Vector:
        line = self.of_segment[numbered(frame["segment"], self._segments)]
        return sum_by(line, vector(frame[column]), len(self.numbers))
