"""Payment patterns, against sums worked by hand."""

import pytest

from bestimate.methods.pattern import payment_times


def test_payments_fall_in_the_middle_or_at_the_end_of_each_period_worked_by_hand():
    assert payment_times(3) == pytest.approx([0.5, 1.5, 2.5])
    assert payment_times(2, per_year=4, within_period=1.0) == pytest.approx([0.25, 0.5])
