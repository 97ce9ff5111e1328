"""Divides projected claims into benefits, allocated expenses and recoveries, by how the past payments divided.

The templates show the three apart (Art. 28(a), (c) and (g)). The division changes no provision. A matrix has a row
for each origin and a column for each development year. Recoveries are salvage and subrogation, and are negative.
"""

import numpy as np

from .arrays import Mask, Matrix, Vector, floats, ratio

# A net payment is divided in proportion only if it is at least this share of the larger of its two sides.
_LEAST_NET_SHARE = 0.5


def rates_by_development(payments: Matrix, ultimates: Vector) -> Vector:
    """Each development year's payments per unit of ultimate, over the origins that have reached it. NaN is unknown."""
    is_known = ~np.isnan(payments)
    return ratio(np.nansum(payments, axis=0), ultimates @ is_known)


def _has_history(net_rates: Vector, recovery_rates: Vector) -> Mask:
    """The development years with any past payment. The others are the tail."""
    return np.asarray((net_rates != 0) | (recovery_rates != 0))


def by_past_pattern(net_payments: Matrix, net_rates: Vector, recovery_rates: Vector) -> Matrix:
    """A future origin's payments, spread over the development years as all past payments were. A tail stays.

    Its cost is net of recoveries and includes expenses, even where the pattern that pays it was made without them.
    Only on this pattern does the division give each type its past share of a claim's whole cost.

    >>> by_past_pattern(np.array([[50.0, 40.0, 10.0]]), np.array([0.6, 0.3, 0.0]), np.array([0.0, -0.1, 0.0]))
    array([[60., 30., 10.]])
    """
    if net_rates.sum() <= 0:
        return net_payments
    has_history = _has_history(net_rates, recovery_rates)
    before_tail = (net_payments * has_history).sum(axis=1)
    respread = np.outer(before_tail, net_rates / net_rates.sum())
    return floats(np.where(has_history, respread, net_payments))


def future_recoveries(net_payments: Matrix, ultimates: Vector, net_rates: Vector, recovery_rates: Vector) -> Matrix:
    """The recoveries within projected payments that are net of them.

        recoveries = net payment x past recoveries / past net payments, of that development year

    Where past payments and recoveries nearly cancel, or the projection has the other sign, that ratio would magnify
    any error. The recoveries are then the origin's ultimate x their past rate. A development year without any past
    payment takes the ratio of all years together. Recoveries are never less than a net inflow.

    >>> future_recoveries(np.array([[90.0, 2.0]]), np.array([200.0]), np.array([0.45, 0.0]), np.array([-0.05, -0.1]))
    array([[-10., -20.]])
    """
    if not recovery_rates.any():
        return np.zeros_like(net_payments)
    has_history = _has_history(net_rates, recovery_rates)
    net_rate = np.where(has_history, net_rates, net_rates.sum())
    recovery_rate = np.where(has_history, recovery_rates, recovery_rates.sum())

    larger_side = np.maximum(np.abs(net_rate - recovery_rate), np.abs(recovery_rate))
    is_stable = (np.abs(net_rate) >= _LEAST_NET_SHARE * larger_side) & (net_payments * net_rate >= 0)
    in_proportion = net_payments * ratio(recovery_rate, net_rate)
    as_in_the_past = np.outer(ultimates, recovery_rates)
    recoveries = np.where(is_stable, in_proportion, as_in_the_past)
    return floats(np.minimum(np.minimum(recoveries, net_payments), 0.0))


def future_expenses(outgo: Matrix, past_outgo: Vector, past_expenses: Vector) -> Matrix:
    """The allocated expenses within projected payments before recoveries.

        expenses = outgo x past expenses / past outgo, of that development year

    A development year without any past outgo takes the share of all years together.

    >>> future_expenses(np.array([[100.0, 50.0, 10.0]]), np.array([60.0, 40.0, 0.0]), np.array([6.0, 14.0, 0.0]))
    array([[10. , 17.5,  2. ]])
    """
    overall_share = ratio(past_expenses.sum(), past_outgo.sum())
    share = np.where(past_outgo != 0, ratio(past_expenses, past_outgo), overall_share)
    return floats(outgo * np.clip(share, 0.0, 1.0))


def share_of_future_accidents(to_come: Matrix, on_future_accidents: Vector, lifetime_share: float) -> Vector:
    """For each underwriting year, the part of a type's payments to come that belongs to the premium provision.

        part = claims on future accidents x the type's share of a claim's whole cost / the type's payments to come

    >>> share_of_future_accidents(np.array([[-30.0, -10.0]]), np.array([100.0]), -0.1)
    array([0.25])
    """
    return floats(np.clip(ratio(on_future_accidents * lifetime_share, to_come.sum(axis=1)), 0.0, 1.0))
