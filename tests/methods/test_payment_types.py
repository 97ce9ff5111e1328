import numpy as np
import pytest

from bestimate.methods.payment_types import future_expenses, future_recoveries, rates_by_development


def recovered(net_payments, net_rates, recovery_rates):
    arrays = np.array([net_payments], float), np.array([1000.0]), np.array(net_rates), np.array(recovery_rates)
    return future_recoveries(*arrays)[0].tolist()


def test_a_rate_counts_only_the_origins_that_have_reached_its_year():
    payments = np.array([[10, 6], [30, np.nan]])
    assert rates_by_development(payments, np.array([100.0, 300.0])).tolist() == [0.1, 0.06]


@pytest.mark.parametrize(
    ("net_payments", "net_rates", "recovery_rates", "right"),
    [
        ([180, 45], [0.9, 0], [-0.1, 0], [-20, -5]),  # a tail takes the ratio of all years
        ([-40], [-0.08], [-0.1], [-50]),  # salvage outweighs the payments
        ([50], [0.001], [-0.1], [-100]),  # the two nearly cancelled, so 50 is not multiplied by 100
        ([10], [-0.08], [-0.1], [-100]),  # the selection has the other sign
        ([-300], [0.001], [-0.1], [-300]),  # no benefit is negative
        ([-30], [0.5], [0.0], [0]),  # without any past salvage, a release stays with the claims
    ],
)
def test_recoveries_follow_the_past_and_never_magnify_an_error(net_payments, net_rates, recovery_rates, right):
    assert recovered(net_payments, net_rates, recovery_rates) == pytest.approx(right)


def test_expenses_are_never_more_than_the_outgo_or_less_than_nil():
    assert future_expenses(np.array([[10.0, 10.0]]), np.array([5.0, 5.0]), np.array([7.0, -1.0])).tolist() == [[10, 0]]
