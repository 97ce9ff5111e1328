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
from bestimate.tasks.reserving.change_notices import change_notices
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
    advice = tomllib.loads("\n".join(set(re.findall(r"restate_\w+ = \{.*?\}", said))))
    assert "restate_settlement" in advice or "new_speed" not in changed
    assert "restate_case_reserves" in advice or "new_adequacy" not in changed

    restated, said = reserve_and_notices(book.motor(**advice))
    assert abs(restated - truth) <= abs(plain - truth) / 4
    assert "seems to have changed" not in said


def notices_on(triangles, per_year):
    keys = ReservingKeys(grain={1: "year", 4: "quarter"}[per_year])
    projection = Projection(experience_of(triangles, Periods(12 // per_year)), keys, keys)
    return [notice.message for notice in change_notices(projection)]


@pytest.mark.parametrize("books", [40, *slow(200)])
def test_at_most_a_tenth_of_the_books_without_a_change_get_a_notice(books):
    with_counts = []
    without_counts = []
    for department in map(Department.drawn, range(books)):
        triangles, _ = department.history()
        with_counts.append(bool(notices_on(triangles, department.per_year)))
        amounts = {measure: triangles[measure] for measure in ("paid", "incurred")}
        without_counts.append(bool(notices_on(amounts, department.per_year)))
    print(f"Of {books} books, {sum(with_counts)} get a notice, and {sum(without_counts)} by the amounts alone.")
    assert max(np.mean(with_counts), np.mean(without_counts)) <= 0.1


@pytest.mark.slow
@pytest.mark.parametrize("words", ["The speed of settlement seems", "Case reserving seems"])
def test_a_change_is_found_in_most_books_of_any_size(words):
    with_counts = []
    without_counts = []
    for department in map(Department.drawn, range(200)):
        changed = {"new_speed": 1.4} if "speed" in words else {"new_adequacy": 1.3 * department.adequacy}
        triangles, _ = replace(department, **changed).history()
        with_counts.append(words in " ".join(notices_on(triangles, department.per_year)))
        amounts = {measure: triangles[measure] for measure in ("paid", "incurred")}
        without_counts.append(bool(notices_on(amounts, department.per_year)))
    print(f"{words} to have changed in {sum(with_counts)} books, and in {sum(without_counts)} by the amounts alone.")
    assert min(np.mean(with_counts), np.mean(without_counts)) > 0.5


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


def hundreds(book, closed, latest_closed, per_claim=(100, 100), paid=None, origins=5, **keys):
    """Each year has 100 claims of 100. `closed` are the numbers closed by each age, and in 2025 `latest_closed`.

    An open claim is reserved at the first of `per_claim`, and in 2025 at the second.
    """
    rows = ["segment,origin,development,paid,incurred,reported_count,closed_count"]
    for origin in range(2026 - origins, 2026):
        for development in range(min(len(closed), 2026 - origin)):
            is_latest = origin + development == 2025
            count = (latest_closed if is_latest else closed)[development]
            amount = paid[development] if paid else 100 * count
            rows.append(
                f"motor,{origin},{development},{amount},{amount + (100 - count) * per_claim[is_latest]},100,{count}"
            )
    return book.source("triangles", "\n".join(rows)).motor(tail=1, **keys)


def test_claims_without_a_payment_that_are_cleared_lead_to_no_restatement(book):
    hundreds(book, [40, 80, 100], [60, 90, 100], paid=[4000, 8000, 10000])
    assert "so restate_settlement may mislead" in reserve_and_notices(book)[1]
    assert "the paid ratios scatter more than before" in reserve_and_notices(book.motor(restate_settlement=True))[1]


def test_a_change_of_speed_needs_both_keys_on_incurred_claims(book):
    """Open claims are reserved at 80, so faster closing also raises the incurred claims. 50 claims are open."""
    hundreds(book, [40, 80, 100], [60, 90, 100], per_claim=(80, 80), measure="incurred")
    assert "needs both that key and restate_case_reserves = { trend = 0.000 }" in reserve_and_notices(book)[1]
    assert "Set restate_case_reserves too" in reserve_and_notices(book.motor(restate_settlement=True))[1]
    assert book.motor(restate_case_reserves={"trend": 0.0}).reserve() == pytest.approx(5000)


def test_a_restatement_that_no_method_reads_gets_a_notice_and_can_be_switched_off(book):
    hundreds(book, [40, 80, 100], [40, 80, 100]).set(defaults={"restate_case_reserves": {"trend": 0.0}})
    assert "restate_case_reserves has no effect" in reserve_and_notices(book)[1]
    assert book.motor(restate_case_reserves=False).table("restated_triangles").is_empty()


def test_open_claims_in_the_last_column_of_older_origins_are_refused_and_the_advice_is_right(book):
    hundreds(book, [40, 70, 90], [40, 70, 90], per_claim=(160, 100), measure="incurred", pattern=[0.4, 0.7, 0.9, 1])
    assert "or set origins = 3" in book.motor(restate_case_reserves={"trend": 0.0}).refusal()
    assert book.motor(origins=3).reserves()[-2:] == pytest.approx([3000, 6000])


def test_diagonals_from_before_the_case_reserves_show_no_change_and_are_not_restated(book):
    triangles, _ = Department(claims_a_year=2000).history()
    is_early = np.add.outer(np.arange(10), np.arange(10)) < 4
    triangles["closed_count"] = np.where(is_early, triangles["reported_count"], triangles["closed_count"])
    triangles["incurred"] = np.where(is_early, triangles["paid"], triangles["incurred"])
    assert "seems to have changed" not in reserve_and_notices(book.source("triangles", as_file(triangles)))[1]
    assert book.table("diagnostics")["share_closed"].null_count() == 10
    assert "set origins = 6 and a tail" in book.motor(restate_settlement=True).refusal()
