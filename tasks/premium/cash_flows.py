"""One segment's cash flows on the cover that is still to run (Art. 36(2)).

`by_policy` projects them from the policies. `by_proxy` derives them from a simplified formula for the provision.
What the insurer pays is positive, so premium and fees are negative.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ...errors import InputError
from ...methods.arrays import Mask, Vector, ratio, sum_by
from ...methods.curve import Curve
from ...methods.periods import DAYS_IN_YEAR, month_number
from ...methods.premium import (
    accounting_provision,
    combined_ratio_provision,
    earning_of_yearly_policies,
    gross_of_commission,
    scaled_to_present_value,
    share_in_force,
    split_proxy_provision,
    years_to_mid_month,
)
from ...schemas.cash_flows import PremiumToEarn
from ...schemas.table import Frame
from ..shared.cash_flow import CashFlow
from ..shared.frames import vector
from ..shared.loadings import running_costs
from .unexpired_cover import EarningPeriods, SegmentCover


@dataclass(frozen=True)
class CoverProjection:
    flows: list[CashFlow]
    earning: Frame[PremiumToEarn]


def by_policy(cover: SegmentCover, months: pl.DataFrame, dated: pl.DataFrame) -> CoverProjection:
    """The flows of the policies, from their rows of `PremiumByMonth` and `PremiumByDay`.

    The flows are claims, the expenses on claims, administration, refunds on cancellation, and the premium still to
    come with its acquisition costs. Only the policies that stay in force cause claims and administration.
    """
    keys = cover.keys
    periods = EarningPeriods(cover, months)
    months_ahead = months["month"].to_numpy() - month_number(cover.valuation_date)
    in_force = share_in_force(keys.cancellation_rate, years_to_mid_month(months_ahead))

    unearned = vector(months["earned"])  # the premium that each month earns if no policy is cancelled
    earned = unearned * in_force
    refunded = unearned * (1 - in_force)
    earning_time = periods.mean_time(earned, vector(months["earned_days"]) * in_force)

    is_held, held_in_ultimates = _held_in_ultimates(cover, periods, months)
    expected_claims = np.where(is_held, held_in_ultimates, _claims_by_loss_ratio(cover, months, needed=~is_held))
    claims = (expected_claims + keys.loss_ratio_shift * unearned) * in_force
    # What the ultimates hold already has its flows, from the step `cash_flow_pattern`.
    further_claims = periods.total(claims - held_in_ultimates) * (1 + keys.enid)
    administration = keys.admin_expense_ratio * periods.total(earned)

    flows = [
        *_with_their_costs(cover, _claim_payments(cover, periods, further_claims, earning_time)),
        cover.flow("administration", earning_time, administration, periods.origin),
        # On average, cover that is cancelled before a day is cancelled half-way to that day.
        cover.flow("refunds", earning_time / 2, periods.total(refunded)),
        *_premium_to_come(cover, periods, months, dated),
    ]
    earning = periods.earning(
        premium=earned,
        claims=claims,
        due=vector(months["to_come"]),
        ceded_as_booked=months["ceded_as_booked"] * pl.Series(in_force),
    )
    return CoverProjection(flows, earning)


def _claims_by_loss_ratio(cover: SegmentCover, months: pl.DataFrame, needed: Mask) -> Vector:
    """A policy's claims follow from its own loss ratio or its burning cost, and otherwise from the segment's ratio."""
    by_own_ratio = vector(months["rated_claims"].fill_null(0.0))
    by_burning_cost = vector(months["expected_claims"].fill_null(0.0))
    premium_without_ratio = vector(months["unrated_premium"].fill_null(0.0))
    if cover.loss_ratio is None and premium_without_ratio[needed].any():
        raise InputError(
            f"segments.{cover.segment}.loss_ratio: the selected ultimates hold no claims for some of its unexpired "
            "policies. Set the claims expected per unit of premium."
        )
    return by_own_ratio + by_burning_cost + (cover.loss_ratio or 0.0) * premium_without_ratio


def _held_in_ultimates(cover: SegmentCover, periods: EarningPeriods, months: pl.DataFrame) -> tuple[Mask, Vector]:
    """An underwriting period's ultimate holds the future claims of the policies that have begun.

    The result says which rows those are, and gives each its part of the origin's unearned claims, by premium.
    """
    held = np.zeros(months.height)
    origins = list(cover.unearned_claims)
    if not origins or months.is_empty():
        return np.zeros(months.height, dtype=bool), held
    origin_of_period = periods.origin.replace_strict(origins, range(len(origins)), default=-1).to_numpy()
    origin = origin_of_period[periods.period_of_row]  # -1 if its ultimate holds no unearned claims
    has_begun = months["inception_month"].to_numpy() <= month_number(cover.valuation_date)
    is_held = has_begun & (origin >= 0)

    premium = vector(months["earned"])[is_held]
    premium_of_origin = sum_by(origin[is_held], premium, len(origins))
    claims_per_premium = ratio(list(cover.unearned_claims.values()), premium_of_origin)
    held[is_held] = premium * claims_per_premium[origin[is_held]]
    return is_held, held


def _claim_payments(cover: SegmentCover, periods: EarningPeriods, claims: Vector, earning_time: Vector) -> CashFlow:
    """Each period's claims are paid by the whole payment pattern, which starts at the period's mean time of earning."""
    pattern = cover.payment_pattern
    period = np.repeat(np.arange(len(claims)), len(pattern))
    development = np.tile(np.arange(len(pattern)), len(claims))
    return cover.flow(
        "claims",
        time=earning_time[period] + development / cover.periods.per_year,
        amounts=claims[period] * pattern[development],
        origin=periods.origin[period],
        incurred_by=periods.ends[period],
    )


def _with_their_costs(cover: SegmentCover, claims: CashFlow) -> list[CashFlow]:
    handling = replace(claims, kind="claims_handling", undiscounted=cover.handling_ratio * claims.undiscounted)
    return [claims, handling, *running_costs(claims, cover.keys)]


def _premium_to_come(
    cover: SegmentCover, periods: EarningPeriods, months: pl.DataFrame, dated: pl.DataFrame
) -> Iterator[CashFlow]:
    """Future premium with its acquisition costs, the fees on instalments, and the refunds of cover that ends early.

    Premium without a due date comes in as the cover is earned.
    """
    undated = vector(months["due"].fill_null(0.0))
    undated_time = periods.mean_time(undated, vector(months["due_days"].fill_null(0.0)))
    dated_time = vector(dated["day"]) / DAYS_IN_YEAR
    time = np.append(undated_time, dated_time)
    premium = np.append(periods.total(undated), vector(dated["due"]))
    yield cover.flow("premium", time, -premium)
    yield cover.flow("acquisition", time, cover.keys.acquisition_expense_ratio * premium)
    yield cover.flow("fees", dated_time, -cover.keys.instalment_fee * vector(dated["instalments"]))
    yield cover.flow("refunds", dated_time, vector(dated["refund"]))


def premium_for_past_cover(cover: SegmentCover, due: pl.DataFrame) -> list[CashFlow]:
    """Premium still to come for cover that has run, with its costs and fees, is in the claims provision (Art. 36(4)).

    `due` has the segment's rows of `DueForPastCover`.
    """
    time = vector(due["day"]) / DAYS_IN_YEAR
    premium = vector(due["due"])
    flows = [
        cover.flow("premium", time, -premium),
        cover.flow("acquisition", time, cover.keys.acquisition_expense_ratio * premium),
        cover.flow("fees", time, -cover.keys.instalment_fee * vector(due["instalments"])),
    ]
    return [replace(flow, provision="claims", incurred_by=0.0) for flow in flows]


@dataclass(frozen=True)
class AssumedPolicies:
    """Yearly policies that were written evenly, which stand in where a segment's own policies are not used."""

    periods: EarningPeriods
    share: Vector  # of the premium, which each period earns
    earning_time: Vector  # of each period
    earning: Frame[PremiumToEarn]


def _as_yearly_policies(cover: SegmentCover, premium: float, due: float = 0.0) -> AssumedPolicies:
    yearly = earning_of_yearly_policies()
    valuation_month = month_number(cover.valuation_date)
    months = pl.DataFrame(
        {
            "month": valuation_month + yearly.months_ahead,
            "inception_month": valuation_month - yearly.months_since_inception,
        }
    )
    periods = EarningPeriods(cover, months)
    share_times_day = yearly.share * years_to_mid_month(yearly.months_ahead) * DAYS_IN_YEAR
    earned = premium * yearly.share
    return AssumedPolicies(
        periods=periods,
        share=periods.total(yearly.share),
        earning_time=periods.mean_time(yearly.share, share_times_day),
        # The claims of the earning serve only as weights, so the premium stands for them.
        earning=periods.earning(premium=earned, claims=earned, due=due * yearly.share),
    )


def without_policies(cover: SegmentCover, premium: float, premium_by_loss_ratio: float) -> CoverProjection:
    """The earning of the unearned premium of underwriting periods, with its administration.

    The claims that the ultimates hold already have their flows. The further claims are those on the
    `premium_by_loss_ratio`, and what a shift of the loss ratio adds.
    """
    keys = cover.keys
    policies = _as_yearly_policies(cover, premium)
    time = policies.earning_time
    further_claims = (cover.loss_ratio or 0.0) * premium_by_loss_ratio + keys.loss_ratio_shift * premium
    payments = _claim_payments(cover, policies.periods, further_claims * policies.share * (1 + keys.enid), time)
    administration = keys.admin_expense_ratio * premium * policies.share
    flows = [
        *_with_their_costs(cover, payments),
        cover.flow("administration", time, administration, policies.periods.origin),
    ]
    return CoverProjection(flows, policies.earning)


def by_proxy(cover: SegmentCover, curve: Curve) -> CoverProjection:
    """Flows that discount to the provision of the combined ratio formula, or of the accounting proxy.

    The provision is split into the present values of claims, administration, premium and acquisition costs. Each is
    timed as for yearly policies, with the claims following the payment pattern, and scaled to its present value.
    """
    keys = cover.keys
    unearned = gross_of_commission(keys.unearned_premium or 0.0, keys.commission_deducted)
    if keys.premium_method == "combined_ratio":
        future_premium = keys.future_premium
        provision = combined_ratio_provision(
            keys.combined_ratio or 0.0, unearned, future_premium, keys.acquisition_expense_ratio
        )
    else:
        future_premium = 0.0
        one_year_rate = 1 / float(curve.discount(1)) - 1
        provision = accounting_provision(unearned, keys.unexpired_risk_reserve, one_year_rate)

    present_values = split_proxy_provision(
        provision,
        unearned=unearned,
        future_premium=future_premium,
        acquisition_ratio=keys.acquisition_expense_ratio,
        loss_ratio=cover.loss_ratio,
    )
    premium_to_earn = unearned + future_premium
    shifted_claims = present_values.claims + keys.loss_ratio_shift * premium_to_earn

    policies = _as_yearly_policies(cover, premium_to_earn, future_premium)
    time = policies.earning_time
    flows = [
        _with_present_value(_claim_payments(cover, policies.periods, policies.share, time), shifted_claims, curve),
        _with_present_value(cover.flow("administration", time, policies.share), present_values.administration, curve),
        _with_present_value(cover.flow("premium", time, policies.share), present_values.premium, curve),
        _with_present_value(cover.flow("acquisition", time, policies.share), present_values.acquisition, curve),
    ]
    return CoverProjection(flows, policies.earning)


def _with_present_value(flow: CashFlow, present_value: float, curve: Curve) -> CashFlow:
    amounts = scaled_to_present_value(flow.undiscounted, curve.discount(flow.time), present_value)
    return replace(flow, undiscounted=amounts)
