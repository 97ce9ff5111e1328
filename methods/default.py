"""Counterparty default: the expected loss on recoverables, and the capital for the unexpected loss."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Index, Matrix, Vector, floats, ratio, sum_by, years_begun


@dataclass(frozen=True)
class Credit:
    """The counterparties, numbered from 0."""

    yearly_default: Matrix  # a column per future year; the last holds for ever
    loss_given_default: Vector
    collateral: Vector
    name: Index  # that a counterparty counts under: its group's (Art. 190)

    def defaults(self, years: int, from_year: int = 0) -> Matrix:
        """The chance of a default in each year, having survived those before it."""
        yearly = self.yearly_default[:, np.minimum(from_year + np.arange(years), self.yearly_default.shape[1] - 1)]
        return floats(yearly * np.cumprod(np.insert(1 - yearly[:, :-1], 0, 1.0, axis=1), axis=1))


@dataclass(frozen=True)
class Owed:
    """Flows from counterparties, in groups of one counterparty, segment and provision."""

    value: Vector
    amount: Vector  # undiscounted
    time: Vector
    group: Index
    counterparty: Index  # of each group

    def from_each_year(self, amounts: Vector) -> Matrix:
        """A row per group, with the sum of the flows of each future year and all after it."""
        year = np.maximum(years_begun(self.time), 1) - 1
        years = int(year.max(initial=0)) + 1
        by_year = sum_by(self.group * years + year, amounts, len(self.counterparty) * years).reshape(-1, years)
        return np.cumsum(by_year[:, ::-1], axis=1)[:, ::-1]

    def collateral(self, credit: Credit) -> Vector:
        """A counterparty's collateral is shared among its groups by what each is owed."""
        owed = np.maximum(0.0, sum_by(self.group, self.value, len(self.counterparty)))
        in_all = sum_by(self.counterparty, owed, len(credit.collateral))[self.counterparty]
        return credit.collateral[self.counterparty] * ratio(owed, in_all)


def exact_adjustment(owed: Owed, credit: Credit, from_year: int = 0, discounted: bool = True) -> Vector:
    """Over the years, the chance of a default in each x LGD x what is then still owed beyond the collateral.

    Undiscounted, this is formula 17 of Cipra and Hendrych.
    """
    exposure = owed.from_each_year(owed.value if discounted else owed.amount)
    exposure -= np.clip(exposure, 0.0, owed.collateral(credit)[:, None])
    loss = (credit.defaults(exposure.shape[1], from_year)[owed.counterparty] * exposure).sum(axis=1)
    return floats(0.0 - credit.loss_given_default[owed.counterparty] * np.maximum(0.0, loss))


def simplified_adjustment(owed: Owed, credit: Credit, from_year: int = 0) -> Vector:
    """-max(0, LGD x PD/(1 - PD) x modified duration x recoverables) (Art. 61), on what collateral leaves."""
    groups, p = len(owed.counterparty), np.minimum(credit.defaults(1, from_year)[owed.counterparty, 0], 0.999)
    one_year = ratio(owed.value, owed.amount, where_nil=1.0) ** ratio(1.0, owed.time)  # 1/(1 + its spot rate)
    value = sum_by(owed.group, owed.value, groups)
    uncovered = 1 - np.clip(ratio(owed.collateral(credit), value), 0.0, 1.0)
    loss = p / (1 - p) * sum_by(owed.group, owed.time * owed.value * one_year, groups)
    loss = np.minimum(loss, np.abs(value)) * uncovered  # no more than all of it is lost
    return floats(0.0 - credit.loss_given_default[owed.counterparty] * np.maximum(0.0, loss))


ADJUSTMENTS: dict[str, Callable[[Owed, Credit, int], Vector]] = {
    "exact": exact_adjustment,
    "simplified": simplified_adjustment,
}


def by_single_name(exposure: Vector, probability_of_default: Vector, name: Index) -> tuple[Vector, Vector]:
    """A group's losses add up, and its probability is their weighted mean (Art. 190, 199(1))."""
    together = sum_by(name, exposure, 0)
    return together, ratio(sum_by(name, exposure * probability_of_default, 0), together)


def reinsurer_exposure(
    recoverables: ArrayLike, relief: ArrayLike, loss_rate: ArrayLike = 0.5, collateral: ArrayLike = 0.0
) -> Vector:
    """A reinsurer's loss-given-default: recoverables and half its risk-mitigating effect (Art. 192(2))."""
    return np.maximum(0.0, floats(loss_rate) * (floats(recoverables) + 0.5 * floats(relief) - floats(collateral)))


def type_1_variance(exposure: ArrayLike, probability_of_default: ArrayLike) -> float:
    """The variance of the losses on single names (Art. 201). The double sum includes j = k."""
    lgd, p = floats(exposure), floats(probability_of_default)
    lgd, p = lgd[p > 0], p[p > 0]
    spread = p * (1 - p)
    between = np.outer(spread, spread) / (1.25 * np.add.outer(p, p) - np.outer(p, p))
    within = 1.5 * spread / (2.5 - p)
    return float(lgd @ between @ lgd + within @ lgd**2)


def type_1_charge(exposure: ArrayLike, probability_of_default: ArrayLike) -> float:
    """Three or five standard deviations, or the whole exposure, by how wide the losses spread (Art. 200)."""
    total = float(np.sum(floats(exposure)))
    deviation = float(np.sqrt(type_1_variance(exposure, probability_of_default)))
    if deviation <= 0.07 * total:
        return 3 * deviation
    return 5 * deviation if deviation <= 0.20 * total else total


def type_2_charge(overdue: float, other: float) -> float:
    """Receivables from intermediaries overdue for more than three months, and all others (Art. 202)."""
    return 0.9 * overdue + 0.15 * other


def default_charge(type_1: float, type_2: float = 0.0) -> float:
    """The counterparty default module (Art. 189)."""
    return float(np.sqrt(type_1**2 + 1.5 * type_1 * type_2 + type_2**2))
