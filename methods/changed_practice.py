"""Tests whether the latest diagonals show a change in the speed of settlement, or in case reserving.

Each test takes a figure that a steady book keeps the same down each column of its triangle. It compares the figure in
some recent years with that in all earlier years, by Student's t. The test is this project's own.
"""

from dataclasses import dataclass

import numpy as np

from .arrays import Index, Mask, Matrix, ratio

# The spans that are tried, each from its first to its last year. The latest year is 0 years back.
SPANS = ((0, 0), (1, 1), (2, 2), (3, 3), (1, 0), (2, 0), (3, 0))
FALSE_ALARMS = 0.01  # the share of steady books in which a test is to find a change, over all the spans
LEAST_CHANGE = np.log(1.1)  # a smaller change is not reported, however certain it is
FEWEST_CLAIMS = 5  # behind a cell that counts
FEWEST_DEGREES_OF_FREEDOM = 2
_LEAST_T = 3.0  # no smaller t is that rare, so a steady book is spared the time of importing scipy
_LEAST_VARIANCE = 1e-18  # so that a book without any noise has a finite t


@dataclass(frozen=True)
class Change:
    """A change that the noise of the earlier years doesn't explain."""

    first_year: int  # counted back from the latest year, which is 0
    last_year: int
    size: float  # as a logarithm
    chance: float  # that a steady book shows as much in this span


@dataclass(frozen=True)
class _Steps:
    """A figure for each cell, on a logarithmic scale. Its variance is taken to be in proportion to 1 / weight."""

    values: Matrix
    weights: Matrix  # nil for a cell that doesn't count
    years_back: Index
    is_growth: bool = False  # then the figure adds up over the periods of a span
    per_year: int = 1


def change_in_settlement(reported: Matrix, closed: Matrix, years_back: Index) -> Change | None:
    """A change in the closing rate: the claims closed in a period, over those that were open or newly reported.

    The size is the logarithm of the ratio of the odds that a claim is closed. `years_back` dates each cell, and is
    negative for a cell that doesn't count.
    """
    closed_before = np.insert(closed[:, :-1], 0, 0.0, axis=1)
    closing = closed - closed_before
    staying_open = reported - closed
    counts = (closing >= 0) & (staying_open >= 0) & (closing + staying_open >= FEWEST_CLAIMS) & (years_back >= 0)
    # Half a claim on each side keeps the odds finite where all claims close, or none.
    log_odds = np.log(np.where(counts, ratio(closing + 0.5, staying_open + 0.5), 1.0))

    # The weight is the inverse of the binomial variance, n p (1 - p), at the column's closing rate p.
    claims = np.where(counts, closing + staying_open, 0.0)
    closing_rate = ratio(np.where(counts, closing, 0.0).sum(axis=0), claims.sum(axis=0))
    weights = claims * closing_rate * (1 - closing_rate)
    return _clearest_change(_Steps(log_odds, weights, years_back))


def change_in_case_reserving(
    case_reserves: Matrix, open_claims: Matrix, years_back: Index, per_year: int = 1
) -> Change | None:
    """A change in the growth of the average case reserve from one development period to the next.

    Steady inflation adds the same to every such step, and so is no change. The size is the logarithm of all that the
    average has gained over the span, beyond its usual growth.
    """
    is_known = (case_reserves > 0) & (open_claims >= FEWEST_CLAIMS)
    average = np.where(is_known, ratio(case_reserves, open_claims), np.nan)
    return _change_in_growth(average, open_claims, years_back, per_year)


def change_in_case_reserves_per_payment(
    case_reserves: Matrix, paid: Matrix, years_back: Index, per_year: int = 1
) -> Change | None:
    """As `change_in_case_reserving`, for the case reserves per unit paid. Without numbers of claims, that ratio is all
    that shows either kind of change."""
    is_known = (case_reserves > 0) & (paid > 0)
    case_per_payment = np.where(is_known, ratio(case_reserves, paid), np.nan)
    # The ratio is as uncertain as the smaller of its two amounts makes it.
    volume = ratio(case_reserves * paid, case_reserves + paid)
    return _change_in_growth(case_per_payment, volume, years_back, per_year)


def _change_in_growth(levels: Matrix, volume: Matrix, years_back: Index, per_year: int) -> Change | None:
    growth = np.diff(np.log(levels), axis=1)
    counts = ~np.isnan(growth) & (years_back[:, 1:] >= 0)
    volume_of_step = ratio(volume[:, :-1] * volume[:, 1:], volume[:, :-1] + volume[:, 1:])
    weights = np.where(counts, volume_of_step, 0.0)
    steps = _Steps(np.where(counts, growth, 0.0), weights, years_back[:, 1:], is_growth=True, per_year=per_year)
    return _clearest_change(steps)


def _clearest_change(steps: _Steps) -> Change | None:
    changes = []
    for first_year, last_year in SPANS:
        in_span = (steps.years_back <= first_year) & (steps.years_back >= last_year)
        comparison = _compare(steps, recent=in_span, earlier=steps.years_back > first_year)
        if comparison is None or abs(comparison.t) < _LEAST_T:
            continue
        size = comparison.difference
        if steps.is_growth:
            size *= steps.per_year * (first_year - last_year + 1)
        if abs(size) >= LEAST_CHANGE:
            changes.append(Change(first_year, last_year, size, comparison.chance))
    significant = [change for change in changes if change.chance < FALSE_ALARMS / len(SPANS)]
    return min(significant, key=lambda change: (change.chance, -abs(change.size)), default=None)


@dataclass(frozen=True)
class _Comparison:
    difference: float  # the recent cells less the earlier ones
    t: float
    degrees_of_freedom: int

    @property
    def chance(self) -> float:
        """Of a t that is as far from nil, on either side."""
        from scipy.special import stdtr

        return float(2 * stdtr(self.degrees_of_freedom, -abs(self.t)))


def _compare(steps: _Steps, recent: Mask, earlier: Mask) -> _Comparison | None:
    """The weighted mean, over the columns, of the recent mean less the earlier mean. None if too few cells count.

    The noise is measured on the earlier cells alone, so that a change doesn't hide itself.
    """
    recent_weights = np.where(recent, steps.weights, 0.0)
    earlier_weights = np.where(earlier, steps.weights, 0.0)
    recent_total = recent_weights.sum(axis=0)
    earlier_total = earlier_weights.sum(axis=0)
    recent_mean = ratio((recent_weights * steps.values).sum(axis=0), recent_total)
    earlier_mean = ratio((earlier_weights * steps.values).sum(axis=0), earlier_total)
    column_weights = ratio(recent_total * earlier_total, recent_total + earlier_total)

    degrees_of_freedom = int((earlier_weights > 0).sum() - (earlier_total > 0).sum())
    if degrees_of_freedom < FEWEST_DEGREES_OF_FREEDOM or not column_weights.any():
        return None
    difference = float(column_weights @ (recent_mean - earlier_mean) / column_weights.sum())
    variance_per_weight = (earlier_weights * (steps.values - earlier_mean) ** 2).sum() / degrees_of_freedom
    variance = max(variance_per_weight / column_weights.sum(), _LEAST_VARIANCE)
    return _Comparison(difference, t=difference / variance**0.5, degrees_of_freedom=degrees_of_freedom)


def yearly_growth_of_average(amounts: Matrix, claims: Matrix, counted: Mask, per_year: int = 1) -> float:
    """The yearly growth of an average per claim, from one origin to the next at the same age.

    It is the slope of the average's logarithm, by least squares weighted by the claims, with a level for each column.
    """
    counted = counted & (amounts > 0) & (claims > 0)
    weights = np.where(counted, claims, 0.0)
    log_average = np.log(np.where(counted, ratio(amounts, claims), 1.0))
    years = np.arange(len(amounts))[:, None] / per_year
    from_mean_year = years - ratio((weights * years).sum(axis=0), weights.sum(axis=0))
    slope = ratio((weights * from_mean_year * log_average).sum(), (weights * from_mean_year**2).sum())
    return float(np.expm1(slope))
