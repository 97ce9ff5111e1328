"""The score of a forecast, worked by hand."""

import pytest

from bestimate.methods.arrays import floats
from bestimate.methods.backtest import ForecastScore, score_forecast

ACTUAL = floats([60, 40])


def test_misses_on_both_sides_add_in_the_error_and_cancel_in_the_bias_by_hand():
    score = score_forecast(floats([90, 30]), ACTUAL, floats([30, -10]), 0.05)
    assert score == ForecastScore(miss=40, error=0.4, bias=0.2, is_steady=False)


@pytest.mark.parametrize(
    ("forecast", "missed_within", "is_steady"),
    [
        ([50, 30], [-10, -10], True),
        ([50, 30], [-2, -2], False),  # 20% too low, but only 4% within the cut triangle
        ([62, 42], [5, 5], False),  # only 4% too high
    ],
)
def test_a_steady_bias_is_material_both_in_all_and_within_the_cut_triangle_by_hand(forecast, missed_within, is_steady):
    assert score_forecast(floats(forecast), ACTUAL, floats(missed_within), 0.05).is_steady == is_steady


def test_a_miss_is_no_share_of_nil_payments():
    score = score_forecast(floats([1, 2]), floats([0, 0]), floats([1, 2]), 0.05)
    assert score == ForecastScore(miss=3, error=None, bias=None, is_steady=False)
