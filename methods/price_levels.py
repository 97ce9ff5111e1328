"""The price level of an origin period, from an index whose own periods may be shorter or longer."""

import numpy as np

from .arrays import Vector


def level_in_period(index_start: Vector, index_end: Vector, index_level: Vector, start: int, end: int) -> float | None:
    """The price level from month `start` up to month `end`, or None if the index does not cover that time.

    Each level of the index holds from its own start up to its own end, oldest first. No end is included.

    The result is the mean of the levels that lie wholly within the period. A coarser index has no such level. Its
    levels L then stand at the middles m of their own periods, and prices grow at a constant rate between them. The
    level at the period's middle t is L_2 x (L_2 / L_1)^((t - m_2) / (m_2 - m_1)), from the two levels around t. Before
    the first middle and after the last, the nearest two levels serve.
    """
    levels_within = index_level[(index_start >= start) & (index_end <= end)]
    if len(levels_within):
        return float(levels_within.mean())

    middle = (start + end) / 2
    index_middle = (index_start + index_end) / 2
    is_covered = ((index_start <= middle) & (middle <= index_end)).any()
    if len(index_middle) < 2 or not is_covered:
        return None
    later = int(np.clip(np.searchsorted(index_middle, middle), 1, len(index_middle) - 1))
    earlier = later - 1
    months_apart = index_middle[later] - index_middle[earlier]
    monthly_growth = (index_level[later] / index_level[earlier]) ** (1 / months_apart)
    return float(index_level[later] * monthly_growth ** (middle - index_middle[later]))
