"""Each tail, on a pattern that obeys its assumption and whose true tail is known."""

import numpy as np
import pytest

from bestimate import MethodError
from bestimate.methods import tails
from published import results, triangles
from support import matrix

K = np.arange(1.0, 109)


@pytest.mark.parametrize(
    ("name", "shift", "factors"),
    [
        ("exponential", 0, 1 + 2 * np.exp(-0.6 * K)),
        ("inverse_power", 0, 1 + 1.5 * K**-2.5),
        ("sherman", 1.5, 1 + 9 * (K + 1.5) ** -3),
        ("weibull", 0, 1 / (1 - np.exp(-0.5 * K**0.9))),
        ("power", 0, 4 ** (0.6**K)),
    ],
)
def test_a_curve_is_recovered_from_its_first_factors(name, shift, factors):
    spoiled = np.append(9.0, factors[1:8])
    fit = tails.fitted_curve(name, spoiled, periods=100, first=2, shift=shift)
    assert (fit.factor, fit.r_squared) == pytest.approx((factors[8:].prod(), 1))
    assert fit.factors[:5] == pytest.approx(factors[8:13])


@pytest.mark.parametrize(
    ("name", "factors", "true_tail"),
    [
        ("bondy", 4 ** (0.5 ** K[:4]), (4 ** (0.5 ** K[4:])).prod()),  # each logarithm halves
        ("bondy_squared", 4 ** ((2 / 3) ** K[:4]), (4 ** ((2 / 3) ** K[4:])).prod()),
        ("bondy_half", [1.9, 1.3], 1 + sum(0.3 / 3**k for k in K)),  # each portion is a third of the last
        ("bondy_double", [1.45, 1.3], 1 + sum(0.3 * (2 / 3) ** k for k in K)),
        ("bondy_squared_portion", [1.5, 1.2], 1.04),
        ("bondy_weller", [2, 1.3, 1.2, 1.1], 1.2),
    ],
)
def test_the_bondy_forms(name, factors, true_tail):
    assert tails.BONDY[name](np.array(factors)) == pytest.approx(true_tail)


def test_the_generalised_bondy_finds_its_exponent():
    factors = 3 ** (0.7**K)
    for exponent in (None, 0.7):
        assert tails.generalised_bondy(factors[:5], exponent=exponent).factor == pytest.approx(factors[5:].prod())


def test_by_hand_an_even_tail_pays_the_last_30_percent_in_three_steps_of_10():
    assert tails.with_even_tail(np.array([0.4, 0.7]), 3) == pytest.approx([0.4, 0.7, 0.8, 0.9, 1.0])


def test_exponential_decay_adds_up_the_falling_portions():
    assert tails.exponential_decay(np.array([1.4, 1.2, 1.1])).factor == pytest.approx(1 + 0.05 + 0.025 / (1 - 0.5))


def observed(payments, periods):
    """The factors of the first periods, and the true tail after them."""
    paid = np.cumsum(payments)
    return paid[1:periods] / paid[: periods - 1], paid[-1] / paid[periods - 1]


def test_skurnick_on_payments_that_fall_by_a_third_a_year():
    factors, true_tail = observed((2 / 3) ** K, 5)
    assert tails.skurnick(factors).factor == pytest.approx(true_tail)


@pytest.mark.parametrize("lag", [None, 5])
def test_mcclenahan_on_twelve_accident_months_paid_after_five_idle_ones(lag):
    monthly = np.zeros(1200)
    for accident_month in range(12):
        monthly[accident_month + 5 :] += 0.97 ** np.arange(1200 - accident_month - 5)
    factors, true_tail = observed(monthly.reshape(-1, 12).sum(axis=1), 6)
    assert tails.mcclenahan(factors, first=2, lag=lag).factor == pytest.approx(true_tail)


def test_sherman_boor_where_each_unit_of_case_reserve_costs_one_and_a_half():
    paid = matrix("100 160 190 / 50 110 / 70")
    case = matrix("80 40 20 / 90 50 / 60")
    assert [tail.factor for tail in tails.sherman_boor(paid, paid + case)] == pytest.approx([220 / 190, 220 / 210])


@pytest.mark.parametrize("name", tails.CURVES)
def test_a_curve_that_diverges_is_refused(name):
    with pytest.raises(MethodError, match="diverges"):
        tails.fitted_curve(name, np.array([1.02, 1.03, 1.045]))


def test_an_inverse_power_that_falls_too_slowly_is_refused():
    with pytest.raises(MethodError, match="diverges"):
        tails.fitted_curve("inverse_power", 1 + 0.1 * K[:6] ** -0.96, periods=20)


def test_the_best_fit_to_mitrasevics_triangle_is_shermans(book):
    book.triangle(triangles.MITRASEVIC.rows, cumulative=False)
    for periods, tail in results.MITRASEVIC_SHERMAN_TAIL_BY_PERIODS.items():
        chosen, fits = book.motor(tail={"method": "best_fit", "periods": periods}).tables("tails", "tail_fits")
        assert chosen.select("method", "tail").row(0) == ("sherman", pytest.approx(tail, abs=5e-5))
    r_squared = dict(fits.select("method", "r_squared").rows())
    assert r_squared == pytest.approx(results.MITRASEVIC_R_SQUARED, abs=5e-5)
