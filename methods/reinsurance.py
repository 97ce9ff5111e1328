"""An excess-of-loss layer's recoverable, and the share of the claims that any treaty covers (Art. 41).

For an excess of loss, before discounting and the adjustment for default:

    recovery on a loss       = placed share x min(max(loss - retention, 0), limit)
    ceded case reserves      = recoveries on the incurred losses - recoveries on the paid losses
    recoverable on an origin = ceded case reserves + ceded IBNR, and at most the gross reserve

`sql/apply_layer.sql` applies the first formula to each claim or event, with the index clause of
`tasks/reinsurance/layer_sql.py`. This module has the ceded IBNR by a ratio and by the chain ladder, and the cap at the
gross reserve. `ceded_ibnr.py` has the additive method, and `annual_terms.py` the terms of a whole treaty year.
"""

from datetime import date
from typing import Literal

import numpy as np

from .arrays import Index, Matrix, Vector, floats, ratio
from .periods import Periods, month_end, month_number

_POLICY_MONTHS = 12
_FLOAT_ERROR = 1e-9  # relative to the amount

# Where the date by which a treaty attaches lies, from the date that places a claim in its origin.
Attachment = Literal["same_date", "up_to_a_year_before", "up_to_a_year_after"]


def share_of_months_covered(months: Index, first_day: date, last_day: date) -> Vector:
    """The share of each month's days that lie from `first_day` to `last_day`. Months are given by `month_number`."""
    distinct_months, position = np.unique(months, return_inverse=True)
    end = floats([month_end(int(month)).toordinal() for month in distinct_months])
    previous_end = floats([month_end(int(month) - 1).toordinal() for month in distinct_months])
    days_covered = np.minimum(end, last_day.toordinal()) - np.maximum(previous_end, first_day.toordinal() - 1)
    share = np.clip(days_covered / (end - previous_end), 0.0, 1.0)
    return floats(share[position])


def share_of_origins_covered(
    origins: Index,
    periods: Periods,
    valuation_date: date,
    first_day: date,
    last_day: date,
    attachment: Attachment = "same_date",
) -> Vector:
    """The share of each origin's claims that a treaty from `first_day` to `last_day` covers.

    Accidents, and the inceptions of yearly policies, are taken to be spread evenly. The share is then the mean, over
    the origin's months up to the valuation date, of the chance that a claim's attaching date is within the treaty.
    An inception lies up to a year before an accident, and an accident up to a year after an inception. Only the
    accidents up to the valuation date count. A valuation gives the same with `tasks/reinsurance/writing.py`, which
    also takes the policies' own dates.
    """
    first_month = origins * periods.months - periods.shift
    months = first_month[:, None] + np.arange(periods.months)

    # The gap between the two dates is uniform over a year. In whole months it is 0 to 12, and each end has half weight.
    direction = {"same_date": 0, "up_to_a_year_before": -1, "up_to_a_year_after": 1}[attachment]
    gaps = direction * np.arange(_POLICY_MONTHS + 1)
    chance_of_gap = np.concatenate([[0.5], np.ones(_POLICY_MONTHS - 1), [0.5]]) / _POLICY_MONTHS
    attaching_months = months[:, :, None] + gaps
    covered_by_gap = share_of_months_covered(attaching_months.ravel(), first_day, last_day)
    has_happened = np.maximum(months[:, :, None], attaching_months) <= month_number(valuation_date)
    weight = has_happened * chance_of_gap

    covered = (covered_by_gap.reshape(attaching_months.shape) * weight).sum(axis=(1, 2))
    share = ratio(covered, weight.sum(axis=(1, 2)))
    return floats(np.round(share, 12))  # so that a whole origin is exactly 1


def share_covered_twice(earlier: Matrix, later: Matrix, both: Matrix, later_by_amount: Matrix) -> Matrix:
    """Of the claims that an earlier treaty covers, the share that a later treaty covers too: both / earlier.

    `earlier`, `later` and `both` are shares of an origin by time. `later_by_amount` is the later treaty's share of
    the origin's actual claims. It stands in for `both` where the later period lies wholly within the earlier one,
    and for the result where the earlier treaty covers none of the origin's time.
    """
    later_is_inside = both == later
    earlier_is_inside = both == earlier
    covered_by_both = np.where(later_is_inside, later_by_amount, both)
    share = np.clip(ratio(covered_by_both, earlier), 0.0, 1.0)
    share = np.where(earlier_is_inside, 1.0, share)
    return np.where(earlier == 0, later_by_amount, share)


def share_of_reserve_covered(
    covered_case_reserve: Vector, case_reserve: Vector, ibnr: Vector, share_by_time: Vector
) -> Vector:
    """The share of each origin's reserve that falls within a treaty's period.

        (covered case reserves + IBNR x share by time) / (case reserves + IBNR)

    Case reserves count by their claims' own dates. IBNR has no dates, so it counts by time, and only if positive.
    Where an amount is unknown (NaN) or there is no reserve, the result is the share by time. A valuation has
    more than the time to go by, and uses `ceded_ibnr.covered_ibnr` in place of this function.
    """
    positive_ibnr = np.maximum(0.0, ibnr)
    covered_reserve = covered_case_reserve + positive_ibnr * share_by_time
    share = np.clip(ratio(covered_reserve, case_reserve + positive_ibnr, where_nil=np.nan), 0.0, 1.0)
    return np.where(np.isnan(share), share_by_time, share)


def recovery_ratio_of_layer(layer_incurred: Vector, gross_incurred: Vector) -> float:
    """What a layer recovers per unit of gross claims: sum of the layer's incurred / sum of the gross incurred.

    Both have an entry for each origin. `layer_incurred` is what the layer would have taken, had it always applied.
    Without gross claims, the ratio is 0.
    """
    return float(ratio(layer_incurred.sum(), gross_incurred.sum()))


def ceded_ibnr_of_layer(gross_ibnr: Vector, share_covered: Vector, recovery_ratio: float) -> Vector:
    """A layer's ceded IBNR: max(0, gross IBNR) x the share of the origin that it covers x its recovery ratio.

    The recovery ratio is what the layer recovers per unit of gross claims.
    """
    return floats(np.maximum(0.0, gross_ibnr) * share_covered * recovery_ratio)


def ceded_ibnr_as_booked(
    gross_ibnr: Vector,
    *,
    ceded_incurred: Vector,
    gross_incurred: Vector,
    ceded_case_reserve: Vector,
    gross_case_reserve: Vector,
) -> Vector:
    """The ceded IBNR of booked cessions: gross IBNR x ceded incurred / gross incurred, origin by origin.

    A negative IBNR releases case reserves, and the reinsurers' part with them. It takes the ceded share of the case
    reserves instead, if there are any.
    """
    share_of_incurred = ratio(ceded_incurred, gross_incurred)
    share_of_case_reserve = ratio(ceded_case_reserve, gross_case_reserve)
    is_release = (gross_ibnr < 0) & (gross_case_reserve != 0)
    return gross_ibnr * np.where(is_release, share_of_case_reserve, share_of_incurred)


def ceded_ibnr_by_chain_ladder(ceded_incurred: Vector, to_ultimate: Vector) -> Vector:
    """Ceded IBNR = ceded incurred x (factor to ultimate - 1).

    An origin that has ceded nothing has no IBNR, even if its factor is unknown (NaN).
    """
    return np.where(ceded_incurred == 0, 0.0, ceded_incurred * (to_ultimate - 1))


def ceded_above_gross_reserve(ceded_reserve: Vector, gross_reserve: Vector) -> Vector:
    """What the cap at the gross reserve takes off each origin: max(0, ceded reserve - max(0, gross reserve)).

    `gross_reserve` is what other treaties leave of the gross reserve. An excess within float error counts as 0.
    """
    cap = np.maximum(0.0, gross_reserve)
    excess = ceded_reserve - cap
    return np.where(excess > _FLOAT_ERROR * (1 + cap), excess, 0.0)


def share_within_annual_limit(
    expected: Vector, used: Vector, annual_limit: float, exchange_rate: float = 1.0
) -> Vector:
    """The share of each treaty year's expected recoveries that fits: min(1, max(0, limit - used) / expected).

    `exchange_rate` converts the limit and the amounts used into the currency of the expected recoveries. A valuation
    uses `annual_terms.AnnualTerms` in place of this function, which has a deductible too.
    """
    room = exchange_rate * np.maximum(0.0, annual_limit - used)
    return np.where(expected > room, ratio(room, expected), 1.0)


def share_within_retained_claims(recoveries: Vector, retained_claims: Vector) -> Vector:
    """The share of a layer's expected future recoveries that counts: no more than the claims that other treaties leave.

    >>> share_within_retained_claims(np.array([50.0, 50.0, 0.0]), np.array([80.0, 20.0, 10.0]))
    array([1. , 0.4, 1. ])
    """
    share_that_fits = np.clip(ratio(retained_claims, recoveries), 0.0, 1.0)
    return np.where(recoveries > 0, share_that_fits, 1.0)
