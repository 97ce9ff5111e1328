"""Inflation's effect on a pattern, against sums worked by hand."""

import numpy as np
import pytest

from bestimate.methods import inflation


def test_by_hand_half_a_period_takes_prices_back_by_a_quarter_of_a_period():
    assert inflation.part_period_adjustment(growth=1.1**4, elapsed=0.5) == pytest.approx(1 / 1.1)
    assert inflation.part_period_adjustment(growth=1.1**4, elapsed=1.0) == 1


def test_by_hand_future_inflation_adds_each_share_times_its_rise_in_prices():
    added = inflation.added_by_future_inflation(np.array([[0.3, 0.2], [0.2, 0.0]]), np.array([1.1, 1.21]))
    assert added == pytest.approx([0.03 + 0.042, 0.02])


def test_by_hand_the_share_developed_while_prices_double_each_year():
    # At today's prices each origin pays 50, 30 and 20. In the money of the day, the older one pays 25, 30 and 40,
    # and the newer one 50, 60 and 80.
    developed = inflation.developed_under_inflation(
        developed=np.array([0.8, 0.5]),
        shares=np.array([[0.5, 0.3], [0.5, 0.3]]),
        age=np.array([1, 0]),
        levels=np.array([200.0, 100.0]),
        added_ahead=np.array([0.2, 0.3 + 0.6]),
    )
    assert developed == pytest.approx([55 / 95, 50 / 190])


def test_by_hand_a_reserve_of_30_and_20_at_prices_that_rise_by_a_tenth_each_year():
    reserve = inflation.reserve_with_future_inflation(np.array([100.0]), np.array([50.0]), np.array([0.03 + 0.042]))
    assert reserve == pytest.approx([33 + 24.2])


def test_by_hand_excess_inflation_compounds_to_the_time_of_each_payment():
    growth = inflation.excess_inflation_growth(np.array([0.21, 0.1, 0.0]), np.array([0.5, 2.0, 3.0]))
    assert growth == pytest.approx([1.1, 1.21, 1.0])


def test_an_unfinished_period_s_level_by_hand():
    assert inflation.whole_period_level(110, previous_so_far=100, previous_whole=104) == pytest.approx(114.4)


def test_payments_that_span_two_calendar_periods_take_the_prices_of_each():
    priced = inflation.at_future_prices(np.array([[10.0, 20]]), np.array([[4.0, 5]]), np.array([1, 1.1, 1.5]))
    assert priced[0] == pytest.approx([4 + 6.6, 5.5 + 22.5])
