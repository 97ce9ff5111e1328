import json

import numpy as np
import polars as pl
import pytest

from bestimate.methods import berquist_sherman as restate
from bestimate.methods.chain_ladder import development_factors, ultimates
from support import SHARED, matrix, needs_shared


def triangles_of(line):
    rows = pl.read_csv(SHARED / "data/triangles/classic/berqsherm.csv").filter(LOB=line)
    triangles = {}
    for name in ("Paid", "Incurred", "Reported", "Closed"):
        triangles[name] = np.full((8, 8), np.nan)
        triangles[name][rows["AccidentYear"] - 1969, rows["DevelopmentYear"] - rows["AccidentYear"]] = rows[name]
    return triangles


def outside_result(line, measure):
    return matrix(json.loads((SHARED / "data/oracle_more.json").read_text())["berquist_sherman"][line][measure])


@needs_shared
@pytest.mark.parametrize("line", ["MedMal", "Auto"])
def test_the_speed_of_settlement_is_restated_as_by_chainladder_python(line):
    given = triangles_of(line)
    counts = ultimates(given["Reported"], development_factors(given["Reported"]))
    closed = restate.closed_at_latest_speed(given["Closed"], counts)
    np.testing.assert_allclose(closed, outside_result(line, "closed"), atol=1e-4)
    paid = restate.paid_at_latest_speed(given["Paid"], given["Closed"], closed)
    np.testing.assert_allclose(paid, outside_result(line, "paid"), atol=1e-4)


@needs_shared
def test_the_case_reserves_are_restated_as_by_chainladder_python():
    given = triangles_of("MedMal")
    case_reserves = restate.case_reserves_at_latest_level(
        given["Incurred"] - given["Paid"], given["Reported"] - given["Closed"], trend=0.15
    )
    np.testing.assert_allclose(given["Paid"] + case_reserves, outside_result("MedMal", "incurred"), atol=1e-4)


@pytest.mark.parametrize(
    ("curve", "paid_at"),
    [
        ("linear", lambda closed: 50 + 10 * closed),
        ("power", lambda closed: closed**2),
        ("exponential", lambda closed: 100 * 1.02**closed),
    ],
)
def test_each_curve_is_found_and_followed_on_payments_that_lie_on_it(curve, paid_at):
    closed = matrix("40 70 90 100")
    restated_closed = matrix("30 80 90 100")
    assert restate.best_curve(paid_at(closed), closed) == curve
    restated = restate.paid_at_latest_speed(paid_at(closed), closed, restated_closed, curve)
    np.testing.assert_allclose(restated, paid_at(restated_closed))


def test_a_straight_line_stands_in_where_nothing_was_paid():
    restated = restate.paid_at_latest_speed(matrix("0 400 500"), matrix("40 80 100"), matrix("60 80 100"))
    np.testing.assert_allclose(restated, matrix("200 400 500"))


def test_payments_after_the_last_claim_has_closed_stay_where_they_are():
    closed = matrix("50 100 100 100 / 50 100 100 / 50 100 / 50")
    paid = matrix("10 90 95 99 / 10 90 95 / 10 90 / 10")
    restated_closed = restate.closed_at_latest_speed(closed, np.full(4, 100 * (1 + 1e-15)))
    np.testing.assert_array_equal(restate.paid_at_latest_speed(paid, closed, restated_closed), paid)


def test_no_origin_is_taken_to_have_closed_more_claims_than_it_has():
    closed = restate.closed_at_latest_speed(matrix("20 50 / 70"), np.array([100.0, 100.0]))
    np.testing.assert_array_equal(closed, matrix("50 50 / 70"))


def test_a_seasonal_book_that_has_not_changed_keeps_its_case_reserves():
    origin, development = np.indices((12, 6))
    open_claims = np.where(origin + development < 12, 10.0, np.nan)
    case_reserves = open_claims * np.array([1, 2, 1.25, 2.5])[origin % 4] * (100 + development) * 1.1 ** (origin / 4)
    restated = restate.case_reserves_at_latest_level(case_reserves, open_claims, trend=0.1, per_year=4)
    np.testing.assert_allclose(restated, case_reserves)


def test_a_few_open_claims_in_a_latest_cell_are_no_guide_to_the_earlier_origins():
    """The level has doubled. The second column's latest average is of two claims, of which one is very large."""
    open_claims = matrix("50 2 0 / 50 2 / 50")
    restated = restate.case_reserves_at_latest_level(matrix("2500 100 0 / 2500 5100 / 5000"), open_claims, trend=0.0)
    np.testing.assert_allclose(restated, matrix("5000 200 0 / 5000 5100 / 5000"))
