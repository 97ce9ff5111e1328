"""Investment management expenses, against a sum worked by hand."""

import pytest

from bestimate.methods.arrays import floats
from bestimate.methods.investment_expenses import investment_management_expenses


def test_a_payment_costs_the_ratio_for_as_long_as_its_assets_are_held_as_worked_by_hand():
    """At 1% a year, 1,000 held for half a year costs 5. Then 2,000 held for 2.25 years costs 20, 20 and 5."""
    expenses = investment_management_expenses(floats([1000, 2000]), floats([0.5, 2.25]), 0.01)
    assert expenses.payment.tolist() == [0, 1, 1, 1]
    assert expenses.time.tolist() == [0.5, 0.5, 1.5, 2.5]
    assert expenses.amount == pytest.approx([5, 20, 20, 5])
