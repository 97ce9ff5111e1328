"""A department changes how it settles or reserves claims. The notices must find that, and their advice must mend it."""

import re
import tomllib
from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from claims_department import Department, as_file

from bestimate.methods.periods import Periods
from bestimate.params.segments import ReservingKeys
from bestimate.tasks.reserving.diagnostics import change_notices
from bestimate.tasks.reserving.projection import Projection
from support import experience_of, notices, slow

HABITS = {
    "usual": {},
    "size doesn't delay": {"slowness_of_large": 0.0},
    "pays on account": {"paid_while_open": 0.3},
    "heavy tail": {"slowness_of_large": 0.8, "spread_of_costs": 1.2},
    "quick": {"years_to_close": 1.2},
}
# Each change, with the measure whose chain ladder it misleads.
CHANGES = {
    "faster": ({"new_speed": 1.4}, "paid"),
    "slower": ({"new_speed": 0.75}, "paid"),
    "stronger": ({"new_adequacy": 1.0}, "incurred"),
    "weaker": ({"new_adequacy": 0.5}, "incurred"),
    "faster and stronger": ({"new_speed": 1.4, "new_adequacy": 1.0}, "incurred"),
}
QUICK = [("usual", change, 2) for change in ("faster", "weaker", "faster and stronger")]
EVERY = [(habits, change, years) for habits in HABITS for change in CHANGES for years in (1, 2, 3)]


def reserve_and_notices(book):
    ultimates, said = book.tables("ultimates", "notices")
    return ultimates["reserve"].sum(), "\n".join(said["message"])


@pytest.mark.parametrize(("habits", "change", "years"), [*QUICK, *slow(*(case for case in EVERY if case not in QUICK))])
def test_the_notices_advice_removes_three_quarters_of_the_error(book, habits, change, years):
    changed, measure = CHANGES[change]
    triangles, truth = Department(**HABITS[habits], **changed, years_since_change=years).history()
    plain, said = reserve_and_notices(book.source("triangles", as_file(triangles)).motor(measure=measure))
    advice = tomllib.loads("\n".join(re.findall(r"restate_\w+ = \{.*?\}", said)))
    assert "restate_settlement" in advice or "new_speed" not in changed
    assert "restate_case_reserves" in advice or "new_adequacy" not in changed

    restated, said = reserve_and_notices(book.motor(**advice))
    assert abs(restated - truth) <= abs(plain - truth) / 4
    assert "seems to have changed" not in said


def notices_on(triangles, per_year):
    keys = ReservingKeys(grain={1: "year", 4: "quarter"}[per_year])
    return list(change_notices(Projection(experience_of(triangles, Periods(12 // per_year)), keys, keys)))


@pytest.mark.parametrize("books", [40, *slow(200)])
def test_at_most_a_tenth_of_the_books_without_a_change_get_a_notice(books):
    with_counts = []
    without_counts = []
    for department in map(Department.drawn, range(books)):
        triangles, _ = department.history()
        with_counts.append(bool(notices_on(triangles, department.per_year)))
        amounts = {measure: triangles[measure] for measure in ("paid", "incurred")}
        without_counts.append(bool(notices_on(amounts, department.per_year)))
    assert max(np.mean(with_counts), np.mean(without_counts)) <= 0.1


@pytest.mark.slow
@pytest.mark.parametrize("key", ["restate_settlement", "restate_case_reserves"])
def test_a_change_is_found_in_most_books_of_any_size(key):
    found = []
    for department in map(Department.drawn, range(200)):
        changed = {"new_speed": 1.4} if key == "restate_settlement" else {"new_adequacy": 1.3 * department.adequacy}
        triangles, _ = replace(department, **changed).history()
        found.append(key in " ".join(notices_on(triangles, department.per_year)))
    assert np.mean(found) > 0.5


@pytest.mark.parametrize(
    ("changed", "words"),
    [
        ({"new_adequacy": 1.0}, "stronger case reserves or slower"),
        ({"new_speed": 1.4}, "weaker case reserves or faster"),
    ],
)
def test_without_numbers_of_claims_one_notice_names_both_causes(changed, words):
    triangles, _ = Department(**changed).history()
    (notice,) = notices_on({measure: triangles[measure] for measure in ("paid", "incurred")}, per_year=1)
    assert words in notice


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"tail": "sherman_boor"}, "Choose another tail"),
        ({"recoveries": {"restate_settlement": True}}, "recoveries can't be restated"),
        ({"restate_case_reserves": {}}, "restate_case_reserves.trend"),
    ],
)
def test_a_restatement_that_would_be_wrong_is_refused_by_name(book, keys, words):
    assert words in book.claims().motor(restate_settlement=True, **keys).refusal()


def test_a_restatement_is_refused_where_a_number_of_claims_is_unknown(book):
    triangles, _ = Department(years=5, claims_a_year=200).history()
    triangles["closed_count"][1, 0] = np.nan
    book.source("triangles", as_file(triangles).replace("NaN", "")).motor(restate_settlement=True)
    assert "needs every cell of closed_count, and origin 2022 lacks some" in book.refusal()


def test_the_run_names_the_curve_that_fits_best(book):
    triangles, _ = Department(slowness_of_large=0.0, new_speed=1.4).history()
    version = book.source("triangles", as_file(triangles)).motor(restate_settlement=True).run()
    assert 'write curve = "linear"' in notices(version)
    restated = version.table("restated_triangles").filter(measure="paid")
    latest = restated.group_by("origin").agg(pl.col("value").sort_by("development").last()).sort("origin")
    assert latest["value"].to_list() == version.table("ultimates")["paid"].to_list()
