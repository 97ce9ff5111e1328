"""The array types, and the little arithmetic that several methods share."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Vector = NDArray[np.float64]
Matrix = NDArray[np.float64]
Index = NDArray[np.int64]
Mask = NDArray[np.bool_]


def floats(values: ArrayLike) -> Vector:
    """The values as an array of 64-bit floats. None becomes NaN."""
    return np.asarray(values, dtype=np.float64)


def sum_by(group: Index, amounts: Vector, groups: int) -> Vector:
    """The total of each group, numbered from 0. A group without members has a total of 0."""
    return floats(np.bincount(group, weights=amounts, minlength=groups))


def ratio(numerator: ArrayLike, denominator: ArrayLike, where_nil: float = 0.0) -> Vector:
    """The quotient, with a stated value where the denominator is nil."""
    top, bottom = np.broadcast_arrays(floats(numerator), floats(denominator))
    return floats(np.divide(top, bottom, out=np.full(top.shape, where_nil), where=bottom != 0))


def years_begun(time: Vector) -> Index:
    """Time rounded up to whole years. A rounding error past a year's end doesn't begin the next year."""
    return np.ceil(np.round(time, 9)).astype(np.int64)
