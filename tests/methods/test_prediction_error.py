"""Mack, Merz-Wüthrich and the bootstrap, against two other tools and Cipra and Hendrych's tables."""

import numpy as np
import pytest

from bestimate.errors import MethodError
from bestimate.methods import averages
from bestimate.methods.arrays import floats
from bestimate.methods.bootstrap import Bootstrap
from bestimate.methods.prediction_error import MackModel, lognormal_capital, run_off_ratios, run_off_sigma
from support import ANNUAL, F, matrix, needs_shared, oracle

MORTGAGE = """58046 127970 476599 1027692 1360489 1647310 1819179 1906852 1950105 /
24492 141767 984288 2142656 2961978 3683940 4048898 4115760 / 32848 274682 1522637 3203427 4445927 5158781 5342585 /
21439 529828 2900301 4999019 6460112 6853904 / 40397 763394 2920745 4989572 5648563 / 90748 951994 4210640 5866482 /
62096 868480 1954797 / 24983 284441 / 13121"""


def model_for(entry, triangle):
    used = averages.observed_pairs(triangle)
    if entry == "last5":
        used = averages.newest(used, 5)
    if entry == "drop_highest_first_ratio":
        used[np.nanargmax(averages.individual_ratios(triangle)[:, 0]), 0] = False
    model = MackModel.fit(triangle, used)
    return model.with_tail(1.05, *(71, 0.02) * entry.endswith("1999")) if entry.startswith("tail") else model


@needs_shared
@pytest.mark.parametrize("name", [*ANNUAL, "qpaid"])
def test_mack_and_merz_wuthrich_match_the_oracle(name):
    entries = oracle()["triangles"][name]
    triangle = matrix(entries["input"]["cumulative"])
    for entry in entries["mack"].keys() - {"log_linear", "log-linear", "with_cross_term"}:
        found, theirs = model_for(entry, triangle).error(), entries["mack"][entry]["values"]
        assert [*found.by_origin, found.total] == pytest.approx([*theirs["se"], theirs["total_se"]], rel=1e-6), entry
        assert found.process == pytest.approx(theirs["process_se"], rel=1e-6)
    if name in ANNUAL:
        model, theirs = MackModel.fit(triangle), entries["merz_wuthrich"]["values"]
        assert model.error(1).by_origin == pytest.approx(theirs["one_year_se"], rel=1e-6)
        assert model.error(1).total == pytest.approx(theirs["total_one_year_se"], rel=1e-6)
        assert model.error(4).total == pytest.approx(np.linalg.norm(theirs["total_runoff_se_by_year"][:4]), rel=1e-6)


@needs_shared
@pytest.mark.parametrize("name", ["RAA", "GenIns", "MW2008", "MCLpaid"])
def test_the_bootstrap_is_within_the_oracle_s_tolerance_of_a_peer(name):
    entries = oracle()["triangles"][name]
    fitted = Bootstrap.fit(matrix(entries["input"]["cumulative"]))
    assert fitted.scale == pytest.approx(entries["odp"]["scale"]["values"]["phi"], rel=1e-6)
    simulated = fitted.simulate(50_000, seed=1)
    total, one_year = simulated.reserves.sum(axis=0), simulated.one_year.sum(axis=0)
    peers = [entries["odp"][it]["values"] for it in ("bootstrap_r", "bootstrap_python")]
    ours = {"mean": (total.mean(), 0.01), "sd": (total.std(), 0.05), "q995": (np.quantile(total, 0.995), 0.04)}
    ours |= {"one_year_sd": (one_year.std(), 0.05), "one_year_q995": (np.quantile(one_year, 0.995), 0.04)}
    for figure, (value, tolerance) in ours.items():
        assert any(value == pytest.approx(peer[figure], rel=tolerance) for peer in peers if figure in peer), figure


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
    error = MackModel.fit(matrix(MORTGAGE)).error()
    reserves = np.array([93, 265, 834, 1568, 3696, 3487, 2956, 1647]) * 1000
    assert error.total == pytest.approx(3_728_870, abs=0.5)
    assert 100 * error.by_origin[1:] / reserves == pytest.approx([65, 53, 38, 38, 28, 37, 61, 133], abs=0.6)
    assert Bootstrap.fit(matrix(MORTGAGE)).reserve == pytest.approx(14_546_730, abs=0.5)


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
