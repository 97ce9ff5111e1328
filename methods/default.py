"""Counterparty default: the expected loss on recoverables, and the capital for the unexpected loss.

The expected loss is the counterparty default adjustment: `exact_adjustment` (Art. 42) or `simplified_adjustment`
(Art. 61). The capital is the counterparty default module of the SCR: `default_charge` (Art. 189 to 202).
PD is a probability of default, and LGD a loss given default.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Index, Matrix, Vector, floats, ratio, sum_by, years_begun

_HIGHEST_PD = 0.999  # keeps PD / (1 - PD) finite


@dataclass(frozen=True)
class Credit:
    """The credit standing of the counterparties, which are numbered from 0."""

    yearly_default: Matrix  # the PD, with a column per future year. The last column holds for ever
    loss_given_default: Vector  # as a share of what is owed
    collateral: Vector
    name: Index  # the single name that a counterparty counts under, which is its group's (Art. 190)

    def defaults(self, years: int, from_year: int = 0) -> Matrix:
        """The chance that the default falls in year t: PD_t x (1 - PD_1) x ... x (1 - PD_t-1).

        The result has a row per counterparty, and a column for each of `years` years, which start after `from_year`.
        """
        last_column = self.yearly_default.shape[1] - 1
        probability = self.yearly_default[:, np.minimum(from_year + np.arange(years), last_column)]
        survives_year_before = np.insert(1 - probability[:, :-1], 0, 1.0, axis=1)
        survives_until_year = np.cumprod(survives_year_before, axis=1)
        return floats(probability * survives_until_year)


@dataclass(frozen=True)
class Owed:
    """The flows that counterparties owe. A group holds those of one counterparty, segment and provision.

    Art. 42(3) asks for a separate adjustment for each line of business. Here a segment stands in for its lines.

    `counterparty` has an entry for each group, and the other fields have an entry for each flow.
    """

    value: Vector  # discounted
    amount: Vector  # undiscounted
    time: Vector
    group: Index
    counterparty: Index

    def from_each_year(self, amounts: Vector) -> Matrix:
        """What is outstanding as each future year begins: the sum of `amounts` in that year and all later years.

        The result has a row per group and a column per year.
        """
        groups = len(self.counterparty)
        year = np.maximum(years_begun(self.time), 1) - 1
        years = int(year.max(initial=0)) + 1
        cell = self.group * years + year
        by_year = sum_by(cell, amounts, groups * years).reshape(-1, years)
        return np.cumsum(by_year[:, ::-1], axis=1)[:, ::-1]

    def collateral(self, credit: Credit) -> Vector:
        """Each group's part of its counterparty's collateral, in proportion to what the groups are owed."""
        owed_to_group = np.maximum(0.0, sum_by(self.group, self.value, len(self.counterparty)))
        owed_by_counterparty = sum_by(self.counterparty, owed_to_group, len(credit.collateral))
        share = ratio(owed_to_group, owed_by_counterparty[self.counterparty])
        return credit.collateral[self.counterparty] * share


def exact_adjustment(owed: Owed, credit: Credit, from_year: int = 0, discounted: bool = True) -> Vector:
    """The counterparty default adjustment of each group, as the expected loss over its lifetime (Art. 42(2), (3)).

        adjustment = -LGD x max(0, sum over the years t of P(default in year t) x exposure_t)

    exposure_t is the present value of the flows of year t and later, less the collateral that covers them.
    Undiscounted, this is formula 17 of Cipra and Hendrych, "Some Forms of Risk Regulation in Solvency II".
    """
    outstanding = owed.from_each_year(owed.value if discounted else owed.amount)
    secured = np.clip(outstanding, 0.0, owed.collateral(credit)[:, None])
    exposure = outstanding - secured
    chance_of_default = credit.defaults(exposure.shape[1], from_year)[owed.counterparty]
    expected_in_default = (chance_of_default * exposure).sum(axis=1)
    return _as_adjustment(expected_in_default, credit.loss_given_default[owed.counterparty])


def simplified_adjustment(owed: Owed, credit: Credit, from_year: int = 0) -> Vector:
    """The counterparty default adjustment of each group, by the simplification of Art. 61.

        Adj_CD = -max(0.5 x PD / (1 - PD) x Dur_mod x BE_rec, 0)

    PD is that of the next twelve months, and the counterparty's own LGD stands in place of 0.5. The modified duration
    times the recoverables, Dur_mod x BE_rec, is the sum over the flows of time x present value / (1 + spot rate).
    No more than the whole recoverable can be lost, and only the share of it that collateral leaves.
    """
    groups = len(owed.counterparty)
    probability = np.minimum(credit.defaults(1, from_year)[owed.counterparty, 0], _HIGHEST_PD)
    recoverable = sum_by(owed.group, owed.value, groups)  # BE_rec

    discount_factor = ratio(owed.value, owed.amount, where_nil=1.0)
    one_year_discount = discount_factor ** ratio(1.0, owed.time)  # 1 / (1 + the flow's spot rate)
    duration_times_recoverable = sum_by(owed.group, owed.time * owed.value * one_year_discount, groups)

    by_formula = probability / (1 - probability) * duration_times_recoverable
    unsecured_share = 1 - np.clip(ratio(owed.collateral(credit), recoverable), 0.0, 1.0)
    expected_in_default = np.minimum(by_formula, np.abs(recoverable)) * unsecured_share
    return _as_adjustment(expected_in_default, credit.loss_given_default[owed.counterparty])


def _as_adjustment(expected_in_default: Vector, loss_given_default: Vector) -> Vector:
    """A default is never a gain, and a loss is a negative adjustment. Subtracting from 0.0 avoids a result of -0.0."""
    expected_loss = loss_given_default * np.maximum(0.0, expected_in_default)
    return floats(0.0 - expected_loss)


ADJUSTMENTS: dict[str, Callable[[Owed, Credit, int], Vector]] = {
    "exact": exact_adjustment,
    "simplified": simplified_adjustment,
}


def factors_after_default(owed: Owed, credit: Credit, adjustment: Vector) -> Vector:
    """Shares each group's default adjustment (Art. 42) among its flows, and gives the factor to multiply each flow by.

    A flow bears the adjustment in proportion to its size and to the chance of a default by the end of its year:

        weight = P(default by then) x |present value|
        factor = 1 + adjustment x weight / (sum of the group's weights) / present value

    So a group's present values, times their factors, add up to its recoverable plus its (negative) adjustment.
    """
    year = years_begun(owed.time)
    default_by_year = credit.defaults(int(year.max(initial=1))).cumsum(axis=1)
    chance_of_default = default_by_year[owed.counterparty[owed.group], year - 1]
    total_weight = sum_by(owed.group, chance_of_default * np.abs(owed.value), len(owed.counterparty))
    adjustment_per_weight = ratio(adjustment, total_weight)[owed.group]
    weight_per_value = chance_of_default * np.sign(owed.value)
    return floats(1 + weight_per_value * adjustment_per_weight)


@dataclass(frozen=True)
class DefaultChargeRule:
    """The factors of the counterparty default module. The defaults equal `params/rules/counterparty_default.toml`."""

    relief_share: float = 0.5  # of a reinsurer's risk-mitigating effect, which counts in its LGD (Art. 192(2))
    narrow_spread: float = 0.07  # Art. 200(1)
    narrow_multiple: float = 3.0
    wide_spread: float = 0.20  # Art. 200(2)
    wide_multiple: float = 5.0
    overdue_loss: float = 0.9  # Art. 202
    other_loss: float = 0.15
    cross_factor: float = 1.5  # Art. 189(1)


_STANDARD_RULE = DefaultChargeRule()


def by_single_name(exposure: Vector, probability_of_default: Vector, name: Index) -> tuple[Vector, Vector]:
    """The LGD and the PD of each single name (Art. 190, 199(1)).

    The LGDs of a group's members add up, and the group's PD is their mean PD, weighted by LGD.
    """
    total_exposure = sum_by(name, exposure, 0)
    expected_loss = sum_by(name, exposure * probability_of_default, 0)
    return total_exposure, ratio(expected_loss, total_exposure)


def reinsurer_exposure(
    recoverables: ArrayLike,
    relief: ArrayLike,
    loss_rate: ArrayLike = 0.5,
    collateral: ArrayLike = 0.0,
    rule: DefaultChargeRule = _STANDARD_RULE,
) -> Vector:
    """A reinsurer's LGD: max(0, loss rate x (recoverables + 50% x relief - collateral)).

    `relief` is the risk-mitigating effect of the reinsurance on the underwriting risk.

    Art. 192(2) subtracts F x collateral outside the bracket, so this is its formula with F equal to the loss rate.
    A loss rate of 50% gives F = 50%. A loss rate of 90%, for a reinsurer with 60% or more of its assets under
    collateral arrangements, gives F' = 90%. Those are the factors of Art. 197(7) for "all other cases".

    Not modelled:

    - F = F' = 100%, where the insurer's share of the insolvency estate ignores the collateral received (Art. 197(7)).
    - The test of 60%. The caller chooses the loss rate.
    - The risk adjustment of the collateral (Art. 197(1) to (6)). `collateral` is taken to be risk-adjusted already.
    """
    unsecured = floats(recoverables) + rule.relief_share * floats(relief) - floats(collateral)
    return np.maximum(0.0, floats(loss_rate) * unsecured)


def type_1_variance(exposure: ArrayLike, probability_of_default: ArrayLike) -> float:
    """The variance of the losses on type 1 exposures, V_inter + V_intra (Art. 201). `exposure` is each name's LGD.

        V_inter = sum over j, k of PD_j (1 - PD_j) PD_k (1 - PD_k) / (1.25 (PD_j + PD_k) - PD_j PD_k) x LGD_j LGD_k
        V_intra = sum over j of 1.5 PD_j (1 - PD_j) / (2.5 - PD_j) x LGD_j^2

    The double sum includes j = k.
    """
    can_default = floats(probability_of_default) > 0
    lgd = floats(exposure)[can_default]
    pd = floats(probability_of_default)[can_default]
    default_variance = pd * (1 - pd)
    inter_weight = np.outer(default_variance, default_variance) / (1.25 * np.add.outer(pd, pd) - np.outer(pd, pd))
    intra_weight = 1.5 * default_variance / (2.5 - pd)
    v_inter = lgd @ inter_weight @ lgd
    v_intra = intra_weight @ lgd**2
    return float(v_inter + v_intra)


def type_1_charge(
    exposure: ArrayLike, probability_of_default: ArrayLike, rule: DefaultChargeRule = _STANDARD_RULE
) -> float:
    """SCR_def,1 (Art. 200): three or five standard deviations, or the whole LGD, by how widely the losses spread."""
    total_exposure = float(np.sum(floats(exposure)))
    deviation = float(np.sqrt(type_1_variance(exposure, probability_of_default)))
    if deviation <= rule.narrow_spread * total_exposure:
        return rule.narrow_multiple * deviation
    if deviation <= rule.wide_spread * total_exposure:
        return rule.wide_multiple * deviation
    return total_exposure


def type_2_charge(overdue: float, other: float, rule: DefaultChargeRule = _STANDARD_RULE) -> float:
    """SCR_def,2 = 90% x overdue + 15% x other (Art. 202).

    `overdue` is the receivables from intermediaries that have been due for more than three months.
    """
    return rule.overdue_loss * overdue + rule.other_loss * other


def default_charge(type_1: float, type_2: float = 0.0, rule: DefaultChargeRule = _STANDARD_RULE) -> float:
    """SCR_def = sqrt(SCR_def,1^2 + 1.5 x SCR_def,1 x SCR_def,2 + SCR_def,2^2) (Art. 189(1))."""
    return float(np.sqrt(type_1**2 + rule.cross_factor * type_1 * type_2 + type_2**2))
