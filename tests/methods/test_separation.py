"""The separation method's tail, against sums worked by hand."""

import numpy as np
import pytest

from bestimate.methods import separation


def test_by_hand_a_tail_of_5_percent_on_200_is_10_and_12_at_prices_a_fifth_higher():
    assert separation.tail_reserves(np.array([200.0]), 1.05) == pytest.approx([10])
    assert separation.tail_reserves(np.array([200.0]), 1.05, np.array([1.2])) == pytest.approx([12])


def test_by_hand_each_origins_tail_takes_the_prices_of_the_periods_in_which_it_is_paid():
    # The triangle has two columns, and its tail is paid over two more periods. The first origin has paid it all.
    shares_ahead = np.array([[0, 0, 0], [0.1, 0.1, 0], [0.3, 0.1, 0.1]])
    levels = separation.tail_price_level(shares_ahead, np.array([1, 1, 0]), 2, np.array([1.1, 1.3, 1.7]))
    assert levels == pytest.approx([1, (1.1 + 1.3) / 2, (1.3 + 1.7) / 2])
