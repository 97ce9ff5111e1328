"""Whether a time without rows could be chance, judged by the numbers of rows in the other months (Art. 19).

`counts` has a number for each consecutive month. It is NaN in a month of which nothing is known.
"""

import math
from typing import NamedTuple

import numpy as np

from .arrays import Vector

YEAR = 12  # months
RECENT_MONTHS = 3  # The level just before a gap is that of so many months.
BURST = 3.0  # A month counts as at most this multiple of the median month, so that one storm doesn't hide a gap.
STEADY_NEIGHBOURS = 5  # Fewer amounts than this may agree by chance.


class Gap(NamedTuple):
    """The positions of the first and the last month without rows."""

    first: int
    last: int


def gaps_in(counts: Vector) -> list[Gap]:
    """Each run of empty months after the first row. An unknown month neither begins a run nor ends one.

    >>> gaps_in(np.array([0, 4, 0, 0, 5, np.nan, 6, 0]))
    [Gap(first=2, last=3), Gap(first=7, last=7)]
    """
    empty_months = np.flatnonzero(counts == 0)
    busy_months_before = np.cumsum(counts > 0)[empty_months]
    runs = np.split(empty_months, np.flatnonzero(np.diff(busy_months_before)) + 1)
    if len(empty_months) == 0 or busy_months_before[0] == 0:
        runs = runs[1:]
    return [Gap(int(run[0]), int(run[-1])) for run in runs]


def is_yearly(counts: Vector) -> bool:
    """Whether all rows stand in one calendar month, as a year's sums or a single renewal date do."""
    months = np.flatnonzero(counts > 0)
    return len(months) >= 3 and bool((np.diff(months) % YEAR == 0).all())


def recent_level(counts: Vector, gap: Gap) -> float:
    """The mean of the last three known months before the gap, as far as they have rows."""
    before = counts[: gap.first]
    recent = before[~np.isnan(before)][-RECENT_MONTHS:]
    return float(recent.sum() / max(1, np.count_nonzero(recent)))


def expected_rows(counts: Vector, gap: Gap, years: int = 3) -> Vector:
    """The rows to expect in each month of the gap's first year. It is NaN for a month that no other year shows.

    Each is the least of three figures, so that no season, growth or run-off makes it too high: the median of that
    calendar month in the years before, its median in the years after, and the level just before the gap.

    >>> counts = np.array([10.0] * 12 + [20, 20, 0, 0] + [20] * 8 + [30] * 12)
    >>> expected_rows(counts, Gap(14, 15)).tolist()
    [10.0, 10.0]
    """
    first_row = int(np.argmax(counts > 0))
    level = recent_level(counts, gap)
    expected = []
    for month in range(gap.first, min(gap.last + 1, gap.first + YEAR)):
        same_months = np.arange(month % YEAR, len(counts), YEAR)
        same_months = same_months[(same_months >= first_row) & ~np.isnan(counts[same_months])]
        before = counts[same_months[same_months < gap.first]][-years:]
        after = counts[same_months[same_months > gap.last]][:years]
        medians = [float(np.median(side)) for side in (before, after) if len(side)]
        if np.isnan(counts[month]):
            expected.append(0.0)
        elif medians:
            expected.append(min(level, *medians))
        else:
            expected.append(np.nan)
    return np.array(expected)


def chance_of_none(expected: float, dispersion: float, degrees_of_freedom: int) -> float:
    """The chance of no row, where rows come in clusters such as claims or payment runs.

    If the rows have the mean mu and the variance phi x mu, at least mu / phi independent clusters are expected, and
    the chance of none is at most exp(-mu / phi). The dispersion phi is itself estimated, with m degrees of freedom.
    Averaged over that chi-squared estimate, the chance is (1 + 2 mu / (phi m))^(-m / 2). It is never taken as less
    than exp(-mu), which is the chance for rows that are independent.

    >>> round(chance_of_none(expected=30, dispersion=10, degrees_of_freedom=2), 4)
    0.25
    """
    if_independent = math.exp(-expected)
    if dispersion == 0:
        return if_independent
    clusters = expected / dispersion
    if_clustered: float = (1 + 2 * clusters / degrees_of_freedom) ** (-degrees_of_freedom / 2)
    return max(if_independent, if_clustered)


def chance_of_gap(counts: Vector, gap: Gap, expected: Vector, years: int = 5) -> float:
    """The chance that none of each month's expected rows came, by the dispersion of the years around the gap.

    The dispersion is measured from month to month, which a season inflates, and from year to year, which uneven growth
    inflates. Neither can hide a cluster, so the measure that gives the smaller chance is taken.
    """
    others = counts.copy()
    others[: np.argmax(counts > 0)] = np.nan
    others[gap.first : gap.last + 1] = np.nan
    others = others[max(0, gap.first - YEAR * years) : gap.last + 1 + YEAR * years]
    if not (others > 0).any():
        return 1.0
    most_that_counts = max(BURST * float(np.median(others[others > 0])), float(expected.max()))
    others = np.minimum(others, most_that_counts)
    return min(_chance_by_pairs(others[:-lag], others[lag:], float(expected.sum())) for lag in (1, YEAR))


def _chance_by_pairs(earlier: Vector, later: Vector, expected: float) -> float:
    """With the growth g from the earlier months to the later, Var(later - g earlier) = phi (later + g^2 earlier)."""
    has_rows = earlier + later > 0
    earlier = earlier[has_rows]
    later = later[has_rows]
    degrees_of_freedom = len(earlier) - 1
    if degrees_of_freedom < 1 or earlier.sum() == 0 or later.sum() == 0:
        return 1.0
    growth = later.sum() / earlier.sum()
    squared_errors = ((later - growth * earlier) ** 2).sum()
    variance_if_independent = (later + growth**2 * earlier).sum()
    dispersion = squared_errors / variance_if_independent * len(earlier) / degrees_of_freedom
    return chance_of_none(expected, float(dispersion), degrees_of_freedom)


def snapshots_due(counts: Vector, gap: Gap) -> list[int]:
    """The months of the gap in which a snapshot was due, by the longer of the intervals before it and after it.

    >>> snapshots_due(np.array([9, 0, 0, 9, 0, 0, 0, 0, 0, 9]), Gap(4, 8))
    [6]
    """
    snapshots = np.flatnonzero(counts > 0)
    before = snapshots[snapshots < gap.first]
    after = snapshots[snapshots > gap.last]
    intervals = [*np.diff(before[-2:]), *np.diff(after[:2])]
    interval = min(int(max(intervals, default=YEAR)), YEAR)
    due = range(int(before[-1]) + interval, gap.last + 1, interval)
    return [month for month in due if counts[month] == 0]


def chance_of_no_amount(amounts: Vector) -> float:
    """The chance of an origin without claims, from the amounts of its neighbours at one age.

    Amounts with the mean mu and the variance sigma^2 stem from at least mu^2 / sigma^2 claims each. The variance is
    half the mean squared step from one origin to the next, which leaves most of a trend out.

    >>> round(-math.log(chance_of_no_amount(np.array([80.0, 120, 80, 120, 80, 120]))), 1)
    12.5
    """
    if len(amounts) < STEADY_NEIGHBOURS or (amounts <= 0).any():
        return 1.0
    variance = (np.diff(amounts) ** 2).mean() / 2
    if variance == 0:
        return 0.0
    return math.exp(-(amounts.mean() ** 2) / variance)
