import numpy as np
import pytest

from bestimate.methods.gaps import Gap, chance_of_gap, expected_rows
from bestimate.methods.plausibility import are_survival_rates, are_yearly_rates, chance_of_so_many

PERCENTAGES = np.array([0.2, 0.2, 1.5, 1.8, 1.2, 0.3, 2.6, 8.4, 5.4, 2.4])


@pytest.mark.parametrize(
    ("index", "verdict"),
    [
        (PERCENTAGES, "yes"),
        (PERCENTAGES / 100, "yes"),
        (1 + PERCENTAGES / 100, "yes"),
        ([0.03] * 5, "yes"),
        ([3.0] * 5, "yes"),
        ([1.03] * 5, "yes"),
        (np.cumprod(1 + PERCENTAGES / 100).round(3), "no"),
        ([100.0] * 5, "no"),
        ([1.0] * 5, "no"),
        ([1.95583] * 5, "no"),  # a peg
        ([1.07, 1.08, 1.00, 0.97, 0.95, 1.03], "no"),  # exchange rates, which also go below 1
        ([1.0312, 1.0544, 1.0127, 1.0438, 1.0261], "perhaps"),  # or have more digits
        ([4.26, 4.30, 4.44, 4.57, 4.69, 4.54, 4.31], "no"),
        ([0.157, 0.124, 0.095, 0.057, 0.0388, 0.0281], "no"),  # a currency that collapses
    ],
)
def test_rates_are_told_from_price_levels_and_exchange_rates(index, verdict):
    assert are_yearly_rates(np.array(index), np.array(index)) == verdict


def test_survival_rates_are_told_from_survivors():
    survival_rates = 1 - 0.0001 * 1.085 ** np.arange(111)
    assert are_survival_rates(survival_rates, first_age=0)
    assert not are_survival_rates(np.cumprod(survival_rates), first_age=0)


def test_chernoff_s_bound_is_above_the_binomial_sum():
    assert 11 / 1024 < chance_of_so_many(cases=9, trials=10, share=0.5) < 3 * 11 / 1024


def test_no_row_is_expected_out_of_season():
    counts = np.tile([0.0] * 5 + [90, 80, 70] + [0] * 4, 4)
    assert expected_rows(counts, Gap(20, 28)).sum() == 0


def test_the_chance_of_a_gap_is_not_understated_for_rows_in_clusters():
    """With two clusters of 40 rows a month, a month is empty with the chance exp(-2)."""
    counts = 40.0 * np.random.default_rng(1).poisson(2, 121)
    counts[60] = 0
    assert np.exp(-2.5) < chance_of_gap(counts, Gap(60, 60), expected=np.array([80.0])) < np.exp(-1.5)
