"""The price level of a period, against sums worked by hand."""

import pytest

from bestimate.methods.arrays import floats
from bestimate.methods.price_levels import level_in_period

TWO_YEARS = (floats([0, 12]), floats([12, 24]), floats([100, 146.41]))  # prices rise by 10% a quarter


def test_a_year_takes_the_mean_of_its_own_halves_as_worked_by_hand():
    halves = (floats([0, 6, 12]), floats([6, 12, 18]), floats([100, 104, 200]))
    assert level_in_period(*halves, 0, 12) == 102


@pytest.mark.parametrize(("start", "level"), [(0, 100 / 1.1), (6, 110), (12, 133.1), (18, 161.051)])
def test_a_half_year_follows_the_constant_growth_of_a_yearly_index_as_worked_by_hand(start, level):
    assert level_in_period(*TWO_YEARS, start, start + 6) == pytest.approx(level)


def test_there_is_no_level_outside_the_index_or_from_one_coarse_level():
    assert level_in_period(*TWO_YEARS, 24, 30) is None
    assert level_in_period(floats([0]), floats([12]), floats([100]), 0, 6) is None
