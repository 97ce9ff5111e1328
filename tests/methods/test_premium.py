"""The formulas of the premium provision, against sums worked by hand."""

import numpy as np
import pytest

from bestimate.methods import premium


def test_each_months_policies_hold_their_24ths_of_unearned_premium():
    earning = premium.earning_of_yearly_policies()
    by_inception = np.bincount(earning.months_since_inception, weights=earning.share)
    assert by_inception == pytest.approx(np.arange(23, 0, -2) / 144)


def test_yearly_policies_earn_23_of_144_in_the_next_month_and_1_in_the_twelfth():
    earning = premium.earning_of_yearly_policies()
    by_month = np.bincount(earning.months_ahead, weights=earning.share)
    assert by_month[1:] == pytest.approx(np.arange(23, 0, -2) / 144)


def test_the_middle_of_the_first_and_twelfth_months_worked_by_hand():
    assert premium.years_to_mid_month([1, 12]) == pytest.approx([1 / 24, 23 / 24])


def test_cancellations_of_19_per_cent_a_year_leave_90_per_cent_after_half_a_year():
    assert premium.share_in_force(0.19, np.array([0.5, 1.0])) == pytest.approx([0.9, 0.81])


def test_amounts_worth_2_are_scaled_by_5_to_be_worth_10():
    scaled = premium.scaled_to_present_value(np.array([1.0, 2.0]), np.array([1.0, 0.5]), 10.0)
    assert scaled == pytest.approx([5, 10])


def test_the_years_from_mid_origin_to_the_unexpired_cover_worked_by_hand():
    ages = np.array([1.0, 0.0])
    assert premium.years_until_unexpired_cover(ages) == pytest.approx([1.5 + 1 / 3, 0.5 + 1 / 3])
    # On 30 June, last year's middle is a year ago, and the middle of this year's first half a quarter ago.
    assert premium.years_until_unexpired_cover(ages, elapsed=0.5) == pytest.approx([1 + 1 / 3, 0.25 + 1 / 3])


def test_a_trend_of_10_per_cent_compounds_to_21_in_two_years():
    assert premium.trend_factors(0.1, np.array([0.0, 2.0])) == pytest.approx([1, 1.21])


def test_a_premium_of_80_after_a_fifth_in_commission_is_100_gross():
    assert premium.gross_of_commission(80.0, 0.2) == pytest.approx(100)


@pytest.mark.parametrize(("loss_ratio", "claims", "administration"), [(0.6, 720, 360), (1.0, 1080, 0), (None, 1080, 0)])
def test_a_proxy_is_split_as_worked_by_hand(loss_ratio, claims, administration):
    """At a combined ratio of 90%, the cover of 1,200 costs 1,080, and the provision is 1,080 - 200 + 20."""
    parts = premium.split_proxy_provision(
        900.0, unearned=1000.0, future_premium=200.0, acquisition_ratio=0.1, loss_ratio=loss_ratio
    )
    assert (parts.claims, parts.administration) == pytest.approx((claims, administration))
    assert (parts.premium, parts.acquisition) == pytest.approx((-200, 20))
