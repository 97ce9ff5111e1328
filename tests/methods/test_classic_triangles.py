"""The reserving formulas on triangles from the literature, against chainladder-python and R's ChainLadder."""

import numpy as np
import pytest

from bestimate.methods import averages, chain_ladder, exposure, mack, tails
from bestimate.methods.munich import Side, munich_chain_ladder
from published import results, triangles
from published.results import close

RAA = triangles.RAA.cumulative
ALL_RATIOS = averages.observed_pairs(RAA)
FACTORS = chain_ladder.development_factors(RAA)
LATEST = chain_ladder.latest_diagonal(RAA)
AGE = chain_ladder.latest_development(RAA)
DEVELOPED = chain_ladder.development_pattern(FACTORS)[AGE]
PREMIUMS = np.array(results.RAA_PREMIUMS)


@pytest.mark.parametrize(
    ("used", "factors_by_average"),
    [
        (ALL_RATIOS, results.RAA_FACTORS),
        (averages.newest(ALL_RATIOS, 3), results.RAA_FACTORS_OF_THE_LAST_3_RATIOS),
        (averages.newest(ALL_RATIOS, 5), results.RAA_FACTORS_OF_THE_LAST_5_RATIOS),
        (averages.without_extremes(RAA, ALL_RATIOS), results.RAA_FACTORS_WITHOUT_EXTREMES),
    ],
    ids=["all ratios", "last 3", "last 5", "without extremes"],
)
def test_the_factors_of_raa_are_chainladder_pythons(used, factors_by_average):
    for average, expected in factors_by_average.items():
        assert chain_ladder.development_factors(RAA, average, used) == close(expected), average


def test_the_chain_ladder_reserves_of_raa_are_chainladder_pythons():
    assert chain_ladder.ultimates(RAA, FACTORS) - LATEST == close(results.RAA_RESERVES)


@pytest.mark.parametrize("curve", results.RAA_FITTED_TAILS)
def test_a_fitted_tail_of_raa_is_chainladder_pythons(curve):
    fit = tails.fitted_curve(curve, FACTORS, periods=100)
    expected = results.RAA_FITTED_TAILS[curve]
    assert [fit.factor, fit.a, fit.b] == close([expected.factor, expected.a, expected.b])


def test_the_bondy_tails_of_raa_are_chainladder_pythons():
    assert tails.BONDY["bondy"](FACTORS) == close(results.RAA_BONDY_TAIL)
    # The other tool's fit is iterative, and so less exact.
    assert tails.generalised_bondy(FACTORS).factor == close(results.RAA_GENERALISED_BONDY_TAIL, rel=1e-4)


def test_the_bornhuetter_ferguson_and_benktander_reserves_of_raa_are_chainladder_pythons():
    prior = results.RAA_PRIOR_LOSS_RATIO * PREMIUMS
    bornhuetter_ferguson = exposure.bornhuetter_ferguson(LATEST, DEVELOPED, prior)
    benktander = exposure.benktander(LATEST, DEVELOPED, prior)
    assert bornhuetter_ferguson - LATEST == close(results.RAA_BORNHUETTER_FERGUSON_RESERVES)
    assert benktander - LATEST == close(results.RAA_BENKTANDER_RESERVES)


@pytest.mark.parametrize("decay", results.RAA_CAPE_COD_RESERVES_BY_DECAY)
def test_the_cape_cod_reserves_of_raa_are_chainladder_pythons(decay):
    years = np.arange(1981, 1991)
    loss_ratios = exposure.cape_cod_loss_ratios(LATEST, DEVELOPED, PREMIUMS, years, decay=decay)
    ultimates = exposure.bornhuetter_ferguson(LATEST, DEVELOPED, loss_ratios * PREMIUMS)
    assert ultimates - LATEST == close(results.RAA_CAPE_COD_RESERVES_BY_DECAY[decay])


def assert_same_test(found, theirs):
    assert [found.statistic, found.expected, found.variance] == close(
        [theirs.statistic, theirs.expected, theirs.variance]
    )
    assert found.range == close(theirs.accepted_range)
    assert found.rejected == theirs.rejected


def test_macks_calendar_year_test_of_raa_is_r_chainladders():
    medians = chain_ladder.development_factors(RAA, "median")
    assert_same_test(mack.calendar_year_test(RAA, ALL_RATIOS, AGE, medians), results.RAA_CALENDAR_YEAR_TEST)


def test_macks_correlation_test_of_raa_is_r_chainladders():
    assert_same_test(mack.correlation_test(RAA, ALL_RATIOS), results.RAA_CORRELATION_TEST)


def side(triangle):
    amounts = triangle.cumulative
    return Side(amounts, chain_ladder.development_factors(amounts), averages.observed_pairs(amounts))


@pytest.mark.parametrize(
    ("last_sigma", "expected"),
    [(None, results.MUNICH_WITH_MACKS_LAST_SIGMA), (0.1, results.MUNICH_WITH_A_LAST_SIGMA_OF_A_TENTH)],
    ids=["Mack's rule", "0.1"],
)
def test_munich_on_quarg_and_macks_triangles_is_r_chainladders(last_sigma, expected):
    paid, incurred = munich_chain_ladder(
        side(triangles.QUARG_AND_MACK_PAID), side(triangles.QUARG_AND_MACK_INCURRED), last_sigma
    )
    assert paid.correlation == close(expected.paid_correlation)
    assert incurred.correlation == close(expected.incurred_correlation)
    assert paid.ultimate == close(expected.paid_ultimates)
    assert incurred.ultimate == close(expected.incurred_ultimates)


def test_munich_through_the_settings_gives_r_chainladders_ultimates(book):
    book.triangle(triangles.QUARG_AND_MACK_PAID.rows).incurred(triangles.QUARG_AND_MACK_INCURRED.rows)
    ultimates = book.motor(method="munich", measure="incurred").table("ultimates")["ultimate"]
    assert ultimates.to_list() == close(results.MUNICH_WITH_MACKS_LAST_SIGMA.incurred_ultimates)
