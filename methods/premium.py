"""Formulas of the premium provision (Art. 36(2)).

"The Guidelines" are EIOPA's Guidelines on the valuation of technical provisions.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Index, Vector, floats, ratio

# The unexpired part of yearly policies that were written evenly is earned, on average, a third of a year from now.
_MEAN_EARNING_TIME = 1 / 3


def expected_profit_in_future_premiums(
    premium_due: ArrayLike, unearned_premium: ArrayLike, net_inflow: ArrayLike, outflow: ArrayLike
) -> Vector:
    """EPIFP: what the premium due brings in, less the cost of the cover that it buys.

        share bought = premium due / unearned premium, clipped to [0, 1]
        EPIFP        = max(0, net inflow - share bought x outflow)

    Art. 260(2) values the provisions a second time, as if the future premiums were not received. This is a pro-rata
    approximation of that difference. Each entry is a segment and is floored at 0, so a loss in one segment offsets no
    profit in another (Art. 260(4)).

    `premium_due` and `unearned_premium` are undiscounted, and are for the unexpired cover. `net_inflow` is the present
    value of all future premium and of the fees on instalments, less acquisition costs. It includes the premium for
    cover that has run, which buys no cover. `outflow` is the present value of every other flow of the premium
    provision, on all the unearned premium: claims, expenses and refunds among them.
    """
    bought_by_premium_due = np.clip(ratio(premium_due, unearned_premium), 0.0, 1.0)
    return np.maximum(0.0, floats(net_inflow) - bought_by_premium_due * floats(outflow))


def earned_share_of_yearly_policies(age: ArrayLike, elapsed: float = 1.0, per_year: int = 1) -> Vector:
    """The earned share of yearly policies that were written evenly over an underwriting period.

    `age` is 0 for the current period, of which the share `elapsed` has passed. A policy written t years ago has
    max(0, 1 - t) unearned. The unearned share is the mean of that from the period's youngest policy to its oldest.

    >>> earned_share_of_yearly_policies([1, 0])
    array([1. , 0.5])
    """
    oldest = (floats(age) + elapsed) / per_year
    youngest = np.maximum(0.0, oldest - 1 / per_year)
    unearned_of_oldest = np.maximum(0.0, 1 - oldest)
    unearned_of_youngest = np.maximum(0.0, 1 - youngest)
    unearned_integral = (unearned_of_youngest**2 - unearned_of_oldest**2) / 2
    return floats(1 - unearned_integral / (oldest - youngest))


@dataclass(frozen=True)
class YearlyPolicyEarning:
    """How unearned premium is earned, with an entry for each pair of a future month and a month of inception."""

    months_ahead: Index  # 1 for the month after the valuation date
    months_since_inception: Index  # 0 for the policies written in the month of the valuation date
    share: Vector  # of all the unearned premium


def earning_of_yearly_policies() -> YearlyPolicyEarning:
    """The earning of yearly policies that were written evenly over the last twelve months, by the rule of 24ths.

    A month's policies begin in its middle. Those written m months before the valuation month earn in full for
    11 - m more months, and by half in the month after. All twelve months' policies have 72 such months left.
    """
    months_ahead, months_since_inception = np.meshgrid(np.arange(1, 13), np.arange(12), indexing="ij")
    policy_month = months_ahead + months_since_inception
    is_in_force = policy_month <= 12
    months_earned = np.where(policy_month[is_in_force] == 12, 0.5, 1.0)
    return YearlyPolicyEarning(
        months_ahead=months_ahead[is_in_force],
        months_since_inception=months_since_inception[is_in_force],
        share=months_earned / months_earned.sum(),
    )


def years_to_mid_month(months_ahead: ArrayLike) -> Vector:
    """The years from the valuation date to the middle of a future month. The next month is 1 month ahead."""
    return (floats(months_ahead) - 0.5) / 12


def share_in_force(cancellation_rate: float, time: Vector) -> Vector:
    """The share of policies that are not yet cancelled after `time` years: (1 - yearly cancellation rate)^time."""
    return floats((1 - cancellation_rate) ** time)


def scaled_to_present_value(amounts: Vector, discount_factors: Vector, present_value: float) -> Vector:
    """The amounts, all scaled by one factor so that they discount to `present_value`."""
    return amounts * present_value / float(amounts @ discount_factors)


def gross_of_commission(net_premium: float, commission_rate: float) -> float:
    """A premium before commission was deducted from it: net premium / (1 - commission rate).

    The combined ratio formula needs the unearned premium gross of acquisition costs (Guidelines, Technical Annex III).
    """
    return net_premium / (1 - commission_rate)


def combined_ratio_provision(
    combined_ratio: float, unearned: float, future_premium: float, acquisition_ratio: float
) -> float:
    """BE = CR x VM + (CR - 1) x PVFP + AER x PVFP (Guidelines, Technical Annex III).

    CR is the combined ratio, VM the unearned premium, PVFP the present value of future premiums, and AER the
    acquisition expense ratio.
    """
    return combined_ratio * unearned + (combined_ratio - 1 + acquisition_ratio) * future_premium


def accounting_provision(unearned: float, unexpired_risk: float, one_year_rate: float) -> float:
    """QIS4's proxy: (unearned premium + unexpired risk reserve) / (1 + one-year rate / 3).

    The accounts' provisions run off over a year, and are discounted for a third of it.
    """
    return (unearned + unexpired_risk) / (1 + one_year_rate / 3)


@dataclass(frozen=True)
class ProxyPresentValues:
    """The parts of a proxy's premium provision, which add up to it. What the insurer pays is positive."""

    claims: float
    administration: float
    premium: float
    acquisition: float


def split_proxy_provision(
    provision: float, *, unearned: float, future_premium: float, acquisition_ratio: float, loss_ratio: float | None
) -> ProxyPresentValues:
    """Splits the provision of a simplified formula into the present values of its flows.

        acquisition    = acquisition ratio x future premium
        cost of cover  = provision + future premium - acquisition
        claims         = min(cost of cover, loss ratio x (unearned premium + future premium))
        administration = cost of cover - claims

    Without a loss ratio, all the cost of cover is claims. The split is an assumption, not a rule. It matters because
    reinsurers share the claims but not the administration.
    """
    cost_of_cover = provision + (1 - acquisition_ratio) * future_premium
    claims = cost_of_cover
    if loss_ratio is not None:
        claims = min(cost_of_cover, loss_ratio * (unearned + future_premium))
    return ProxyPresentValues(
        claims=claims,
        administration=cost_of_cover - claims,
        premium=-future_premium,
        acquisition=acquisition_ratio * future_premium,
    )


def monthly_overheads(last_year: float, next_year: float, settlement_months: int) -> Vector:
    """The overheads that existing business causes in each of the next twelve months (Guidelines, Technical Annex I).

        overheads of month t = last year x sqrt(next year / last year) x (s + 13 - t) / (12 x (s + 12))

    s is the number of months from the start of cover until its obligations are settled.
    """
    month = np.arange(1, 13)
    yearly_overheads = np.sqrt(last_year * next_year)
    return floats(yearly_overheads * (settlement_months + 13 - month) / (12 * (settlement_months + 12)))


def years_until_unexpired_cover(age: Vector, elapsed: float = 1.0, per_year: int = 1) -> Vector:
    """The years from the middle of each origin to the mean time at which unexpired yearly policies are earned.

    `age` is 0 for the current origin, of which the share `elapsed` has passed. Its middle is that of the part passed.
    """
    periods_since_middle = age + elapsed - 0.5
    for_the_part_not_passed = np.where(age == 0, (1 - elapsed) / 2, 0.0)
    return floats((periods_since_middle + for_the_part_not_passed) / per_year + _MEAN_EARNING_TIME)


def trend_factors(trend: float, years: Vector) -> Vector:
    """(1 + yearly trend)^years."""
    return floats((1 + trend) ** years)


def trended_loss_ratio(ultimate: Vector, premium: Vector, years_until: Vector, trend: float) -> float:
    """The origins' loss ratio at a later time: sum of ultimate x (1 + trend)^years, over the sum of premium."""
    trended_ultimate = ultimate * trend_factors(trend, years_until)
    return float(np.sum(trended_ultimate) / premium.sum())
