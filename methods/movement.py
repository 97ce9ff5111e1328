"""The formulas that carry a valuation from one date to a later one, and from the accounts to Solvency II.

The analysis of change uses them to compare the technical provisions from year to year (Art. 272(1)(g)).
Time is in years.
"""

from dataclasses import dataclass

import numpy as np

from .arrays import Matrix, Vector, floats, ratio
from .curve import Curve
from .pattern import spread_reserve

_ALMOST_ALL = 1 - 1e-9  # the share left of a reserve that is taken not to fall. Exactly 1 would give 0 / 0
_LEAST_NET_SHARE = 0.05  # payments cancel if less than this share of them is left


def forward_discount(curve: Curve, time: Vector, passed: float) -> Vector:
    """The discount factors that a curve foresees for the date `passed` years after its own: v(time) / v(passed).

    `time` counts from the curve's own date. Beyond the curve's last maturity, its last spot rate holds.
    """
    return _extended_discount(curve, time) / _extended_discount(curve, floats(passed))


def _extended_discount(curve: Curve, time: Vector) -> Vector:
    """v(t) up to the last maturity T, and v(T)^(t / T) beyond it."""
    within_curve = curve.discount(np.minimum(time, curve.last_maturity))
    return floats(within_curve ** np.maximum(1.0, time / curve.last_maturity))


def run_off_within_period(elapsed: Vector, left_unpaid: Vector) -> Vector:
    """The share of a period's payments that is made once the share `elapsed` of the period has passed.

    `left_unpaid` is the share of the opening reserve that is left at the period's end. The reserve falls at a steady
    rate, so left_unpaid^elapsed of it remains, and

        share paid = (1 - left_unpaid^elapsed) / (1 - left_unpaid)

    A reserve that reaches nil, or doesn't fall, has no such rate. Its payments run in a straight line.
    """
    falls_steadily = (left_unpaid > 0) & (left_unpaid < 1)
    left = np.where(falls_steadily, left_unpaid, 1.0)
    return np.where(falls_steadily, ratio(1 - left**elapsed, 1 - left), elapsed)


def share_on_earlier_accidents(elapsed_then: Vector, elapsed_now: Vector, left_unpaid: Vector) -> Vector:
    """The share of an origin's reserve that is for accidents up to an earlier date.

    `elapsed_then` and `elapsed_now` are the shares of the origin period that had passed at that date and today.
    Accidents happen evenly. The reserve of each falls at the rate r = -ln(left_unpaid) a period, so the later accidents
    are the less paid, and

        share = (exp(r x elapsed_then) - 1) / (exp(r x elapsed_now) - 1)

    Where the reserve has no such rate, the share is elapsed_then / elapsed_now.
    """
    falls_steadily = (left_unpaid > 0) & (left_unpaid < 1)
    rate = -np.log(np.where(falls_steadily, left_unpaid, _ALMOST_ALL))
    return ratio(np.expm1(rate * elapsed_then), np.expm1(rate * elapsed_now))


def share_by_history(part: Vector, whole: Vector, without_signs: Vector) -> Vector:
    """The share that some months had of a period's past payments: part / whole.

    It is NaN where the period had no payments, or where they nearly cancel, since a share of those says nothing.
    `without_signs` is the sum of the period's payments and recoveries, all taken as positive.
    """
    is_telling = np.abs(whole) > _LEAST_NET_SHARE * without_signs
    return ratio(part, np.where(is_telling, whole, 0.0), where_nil=np.nan)


def expected_emergence(ibnr: Vector, by_pattern: Matrix, payments: Matrix) -> Matrix:
    """How each origin's IBNR is expected to become incurred claims, with a column for each future period.

    `by_pattern` has the movements that the incurred pattern expects. What the IBNR holds beyond their sum emerges in
    proportion to their sizes. If the pattern expects no more movement, it emerges in proportion to the `payments`.

    >>> expected_emergence(np.array([60.0]), np.array([[20.0, 10.0]]), np.array([[0.5, 0.5]]))
    array([[40., 20.]])
    """
    beyond_pattern = ibnr - by_pattern.sum(axis=1)
    still_moves = by_pattern.any(axis=1, keepdims=True)
    return by_pattern + spread_reserve(beyond_pattern, np.where(still_moves, np.abs(by_pattern), payments))


def timing_within_period(in_first_months: Vector, in_period: Vector, elapsed: Vector) -> Vector:
    """What the first months of a period have had beyond their even share: first months - elapsed x whole period.

    Incurred claims can rise and fall again within a period, so this is an amount and not a share of the period's.
    """
    return in_first_months - elapsed * in_period


def carried_adjustment(opening: float, today: float, due: float, excess_paid: float) -> float:
    """What is left of an opening adjustment that is entered again. Today's amount less this is a new assumption.

    An adjustment whose amount is unchanged is carried whole. Otherwise what was paid on it comes off. The data doesn't
    say which payments those are, so they are taken as its origin's payments beyond those of its reserve, `excess_paid`.
    They count only as far as they were `due`, or as the adjustment has been lowered.
    """
    if today == opening:
        return opening
    sign = np.sign(opening)
    most_paid = min(max(sign * due, sign * (opening - today)), abs(opening))
    return float(opening - sign * np.clip(sign * excess_paid, 0.0, most_paid))


def carried_reserve(opening: Vector, paid_since: Vector) -> Vector:
    """What is left of a reserve that was set by hand: it less the payments since, until it is used up."""
    sign = np.sign(opening)
    return floats(sign * np.maximum(0.0, sign * (opening - paid_since)))


@dataclass(frozen=True)
class PremiumAdequacy:
    """Each figure is NaN where premium is booked as unearned but no unexpired cover is valued."""

    expected_cost: Vector
    risk_margin: Vector
    unexpired_risk_reserve: Vector


def premium_adequacy(
    *,
    booked_unearned: Vector,
    deferred_acquisition_costs: Vector,
    valued_unearned: Vector,
    outflows: Vector,
    claims_provision: Vector,
    risk_margin: Vector,
) -> PremiumAdequacy:
    """The liability adequacy test of the unearned premium in the accounts.

    `outflows` is the present value of the claims and expenses of the valued cover, whose premium is `valued_unearned`.
    The booked premium costs as much per unit, and bears the line's risk margin in proportion to that cost:

        expected cost = outflows x booked unearned / valued unearned
        margin = risk margin x expected cost / (|outflows| + |claims provision|)
        unexpired risk reserve = max(0, expected cost + margin - (booked unearned - deferred acquisition costs))
    """
    expected_cost = outflows * ratio(booked_unearned, valued_unearned, where_nil=np.nan)
    expected_cost = np.where(booked_unearned == 0, 0.0, expected_cost)
    margin = risk_margin * ratio(expected_cost, np.abs(outflows) + np.abs(claims_provision))
    shortfall = expected_cost + margin - (booked_unearned - deferred_acquisition_costs)
    return PremiumAdequacy(expected_cost, margin, unexpired_risk_reserve=np.maximum(0.0, shortfall))
