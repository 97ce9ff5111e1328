"""Mack, Merz-Wüthrich and the bootstrap, against two other tools and Cipra and Hendrych's tables."""

import numpy as np
import pytest

from bestimate.errors import MethodError
from bestimate.methods import averages
from bestimate.methods.arrays import floats
from bestimate.methods.bootstrap import Bootstrap
from bestimate.methods.prediction_error import MackModel, lognormal_capital, run_off_ratios, run_off_sigma
from published import results, triangles
from support import ANNUAL, F, matrix, needs_shared, oracle

RAA = triangles.RAA.cumulative
MORTGAGE = triangles.MORTGAGE.cumulative


def of_the_last_5_ratios(triangle):
    return MackModel.fit(triangle, averages.newest(averages.observed_pairs(triangle), 5))


def without_the_highest_first_ratio(triangle):
    used = averages.observed_pairs(triangle)
    used[np.nanargmax(averages.individual_ratios(triangle)[:, 0]), 0] = False
    return MackModel.fit(triangle, used)


def with_a_tail(triangle):
    return MackModel.fit(triangle).with_tail(1.05)


def assert_mack_errors(model, expected):
    found = model.error()
    assert found.by_origin == pytest.approx(expected.by_origin, rel=1e-6)
    assert found.process == pytest.approx(expected.process, rel=1e-6)
    assert found.total == pytest.approx(expected.total, rel=1e-6)


def assert_one_year_errors(model, expected):
    assert model.error(1).by_origin == pytest.approx(expected.by_origin, rel=1e-6)
    assert model.error(1).total == pytest.approx(expected.total, rel=1e-6)
    # The years' results are uncorrelated, so their variances add.
    assert model.error(4).total == pytest.approx(np.linalg.norm(expected.total_by_year), rel=1e-6)


def test_macks_errors_on_taylor_and_ashes_triangle_are_r_chainladders():
    assert_mack_errors(MackModel.fit(triangles.TAYLOR_AND_ASHE.cumulative), results.TAYLOR_AND_ASHE_MACK)


@pytest.mark.parametrize(
    ("fit", "expected"),
    [
        (MackModel.fit, results.RAA_MACK),
        (of_the_last_5_ratios, results.RAA_MACK_OF_THE_LAST_5_RATIOS),
        (without_the_highest_first_ratio, results.RAA_MACK_WITHOUT_THE_HIGHEST_FIRST_RATIO),
        (with_a_tail, results.RAA_MACK_WITH_A_TAIL),
    ],
    ids=["all ratios", "last 5", "without the highest", "with a tail"],
)
def test_macks_errors_on_raa_are_r_chainladders(fit, expected):
    assert_mack_errors(fit(RAA), expected)


def test_the_errors_in_macks_tail_example_of_1999_are_r_chainladders():
    model = MackModel.fit(MORTGAGE).with_tail(1.05, sigma=71, error=0.02)
    assert_mack_errors(model, results.MORTGAGE_MACK_WITH_A_TAIL)


@pytest.mark.parametrize(
    ("triangle", "expected"),
    [(triangles.MERZ_AND_WUTHRICH, results.MERZ_AND_WUTHRICH_ONE_YEAR), (triangles.RAA, results.RAA_ONE_YEAR)],
    ids=["Merz and Wuthrich", "RAA"],
)
def test_the_one_year_errors_are_r_chainladders(triangle, expected):
    assert_one_year_errors(MackModel.fit(triangle.cumulative), expected)


FIT_BY_ORACLE_ENTRY = {
    "mack": MackModel.fit,
    "mack_rule": MackModel.fit,
    "last5": of_the_last_5_ratios,
    "drop_highest_first_ratio": without_the_highest_first_ratio,
    "tail_1.05": with_a_tail,
}
VARIANTS_NOT_OFFERED = {"log_linear", "log-linear", "with_cross_term"}
CHECKED_ABOVE = {("GenIns", "mack_rule"), ("Mortgage", "tail_1.05_mack1999"), ("MW2008", "merz_wuthrich")}


@needs_shared
@pytest.mark.parametrize("name", [*ANNUAL, "qpaid"])
def test_mack_and_merz_wuthrich_match_the_rest_of_the_oracle(name):
    entries = oracle()["triangles"][name]
    triangle = matrix(entries["input"]["cumulative"])
    for entry, result in entries["mack"].items():
        if entry in VARIANTS_NOT_OFFERED or (name, entry) in CHECKED_ABOVE:
            continue
        theirs = result["values"]
        expected = results.MackErrors(result["peer"], theirs["se"], theirs["process_se"], theirs["total_se"])
        assert_mack_errors(FIT_BY_ORACLE_ENTRY[entry](triangle), expected)
    if name in ANNUAL and (name, "merz_wuthrich") not in CHECKED_ABOVE:
        result = entries["merz_wuthrich"]
        theirs = result["values"]
        expected = results.OneYearErrors(
            result["peer"], theirs["one_year_se"], theirs["total_one_year_se"], theirs["total_runoff_se_by_year"][:4]
        )
        assert_one_year_errors(MackModel.fit(triangle), expected)


@pytest.mark.parametrize(
    ("triangle", "expected"),
    [
        (triangles.RAA, results.RAA_BOOTSTRAPS),
        (triangles.TAYLOR_AND_ASHE, results.TAYLOR_AND_ASHE_BOOTSTRAPS),
        (triangles.MERZ_AND_WUTHRICH, results.MERZ_AND_WUTHRICH_BOOTSTRAPS),
        (triangles.QUARG_AND_MACK_PAID, results.QUARG_AND_MACK_PAID_BOOTSTRAPS),
    ],
    ids=["RAA", "Taylor and Ashe", "Merz and Wuthrich", "Quarg and Mack"],
)
def test_the_bootstrap_is_as_near_to_one_of_two_other_tools_as_they_are_to_each_other(triangle, expected):
    fitted = Bootstrap.fit(triangle.cumulative)
    assert fitted.scale == pytest.approx(expected.scale, rel=1e-6)

    simulated = fitted.simulate(50_000, seed=1)
    total = simulated.reserves.sum(axis=0)
    peers = (expected.reserve_in_r, expected.reserve_in_python)
    assert any(total.mean() == pytest.approx(peer.mean, rel=0.01) for peer in peers)
    assert any(total.std() == pytest.approx(peer.deviation, rel=0.05) for peer in peers)
    assert any(np.quantile(total, 0.995) == pytest.approx(peer.quantile, rel=0.04) for peer in peers)

    one_year = simulated.one_year.sum(axis=0)
    assert one_year.std() == pytest.approx(expected.one_year_deviation, rel=0.05)
    assert np.quantile(one_year, 0.995) == pytest.approx(expected.one_year_quantile, rel=0.04)


def test_a_seed_gives_the_same_scenarios_on_any_number_of_cores_and_each_is_discounted_by_itself():
    fitted = Bootstrap.fit(matrix(F))
    one, three = (fitted.simulate(12_000, 5, 0.5 ** np.arange(1, 6), cores=it) for it in (1, 3))
    assert np.array_equal(one.discounted, three.discounted)
    assert one.discounted[1] == pytest.approx(0.5 * one.reserves[1])  # an origin with one payment left
    assert np.ptp(one.discounted[4] / one.reserves[4]) > 0.01


def test_a_bootstrap_that_doesn_t_fit_says_so():
    with pytest.raises(MethodError, match="model unsuitable"):
        Bootstrap.fit(matrix("10 100 90 95 / 40 60 75 / 5 80 / 10")).simulate(10_000, 0)


def test_cipra_and_hendrych_s_table_6():
    error = MackModel.fit(MORTGAGE).error()
    reserves = np.array([93, 265, 834, 1568, 3696, 3487, 2956, 1647]) * 1000
    assert error.total == pytest.approx(3_728_870, abs=0.5)
    assert 100 * error.by_origin[1:] / reserves == pytest.approx([65, 53, 38, 38, 28, 37, 61, 133], abs=0.6)
    assert Bootstrap.fit(MORTGAGE).reserve == pytest.approx(14_546_730, abs=0.5)


@pytest.mark.parametrize(
    ("sigma", "multiples"),
    [
        (0.12, (2.594, 2.925, 3.054, 3.366)),
        (0.13, (2.617, 2.955, 3.088, 3.408)),
        (0.14, (2.639, 2.985, 3.122, 3.450)),
        (0.15, (2.661, 3.015, 3.156, 3.492)),
        (0.16, (2.684, 3.045, 3.190, 3.535)),
        (0.17, (2.706, 3.075, 3.224, 3.578)),
    ],
)
def test_cipra_and_hendrych_s_table_4(sigma, multiples):
    found = np.array([lognormal_capital(sigma, level) for level in (0.99, 0.995)]).T.ravel() / sigma
    assert found == pytest.approx(multiples, abs=6e-4)


def test_a_run_off_ratio_by_hand():
    # A year ago the reserves were 15 and 65. The first has cost 30; the second 50, with 150 x 0.15 to come.
    triangle = matrix("100 150 165 170 / 100 150 180 / 100 150 / 100")
    assert run_off_ratios(triangle, np.arange(4)[::-1]) == pytest.approx([(30 + 50 + 22.5) / 80])


def test_mack_s_error_of_two_origins_by_hand():
    # Both origins need one factor, with sigma^2 / f^2 = 16 / 4 and a volume of 400. Their ultimates are 200 and 600.
    model = MackModel(floats([100, 300]), np.array([0, 0]), floats([2]), floats([16]), floats([400]))
    first = 200**2 * 4 * (1 / 100 + 1 / 400)
    second = 600**2 * 4 * (1 / 300 + 1 / 400)
    shared = 2 * 200 * 600 * 4 / 400
    assert model.error().by_origin ** 2 == pytest.approx([first, second])
    assert model.error().total ** 2 == pytest.approx(first + second + shared)


# One origin of 100 has only the tail ahead. f - 1 halves from 0.4, so a tail of 1.1 stands at the third development.
# There sigma, which halves from 8, is 2. The factors' errors are 8 / 10 and 4 / 20, so the next is 0.05.
BEFORE_THE_TAIL = MackModel(floats([100]), np.array([2]), floats([1.4, 1.2]), floats([64, 16]), floats([100, 400]))


@pytest.mark.parametrize(
    ("tail", "stated", "sigma", "error"),
    [
        (1.1, {}, 2, 0.05),
        (1.1, {"sigma": 3}, 3, 0.05),
        (1.1, {"error": 0.2}, 2, 0.2),
        (1.1, {"error": 0}, 2, 0),
        (1.1, {"sigma": 0}, 0, 0.05),
        (1.1, {"sigma": 3, "error": 0.2}, 3, 0.2),
        (1.0, {}, 0, 0),
        (1.0, {"sigma": 3}, 3, 0),
        (1.0, {"error": 0.2}, 0, 0.2),
        (0.9, {"sigma": 3}, 3, 0),
    ],
)
def test_a_tail_s_sigma_and_error_each_count_when_stated_alone_by_hand(tail, stated, sigma, error):
    # Over the tail alone, the mean squared error is C sigma^2 + C^2 error^2.
    model = BEFORE_THE_TAIL.with_tail(tail, **stated)
    for horizon in (np.inf, 1):
        assert model.error(horizon).total ** 2 == pytest.approx(100 * sigma**2 + 100**2 * error**2)
        assert model.error(horizon).process ** 2 == pytest.approx([100 * sigma**2])


def test_the_run_off_sigma_by_hand_counts_a_steady_bias():
    assert run_off_sigma(floats([1.1, 1.7])) == pytest.approx(0.5)  # the mean of 0.01 and 0.49 is 0.25
