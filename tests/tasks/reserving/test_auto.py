"""The second model of `auto`, and the first beside it."""

import numpy as np
import polars as pl
import pytest

from bestimate.methods.calibrated import late_and_within_noise
from bestimate.methods.periods import MONTHS_IN, Periods
from support import notices, slow

PAID = "1000 2000 2100 / 1000 2000 2300 / 1000 2300 / 1000"


@pytest.mark.parametrize("has_premium", [True, False])
@pytest.mark.parametrize("grain", ["year", *slow("quarter", "month")])
def test_auto_is_exact_on_a_steady_book_that_develops_for_fifteen_years(book, grain, has_premium):
    periods = Periods(MONTHS_IN[grain])
    count = 18 * periods.per_year
    origin, development = np.nonzero(np.add.outer(np.arange(count), np.arange(count)) < count)
    ultimates = 1e6 * 1.05 ** (np.arange(count) / periods.per_year)
    share_of_time = np.minimum((development + 1) / (15 * periods.per_year), 1)
    labels = np.array([periods.label(2026 * periods.per_year - count + number) for number in range(count)])
    cells = {"paid": ultimates[origin] * share_of_time**0.8, "incurred": ultimates[origin] * share_of_time**0.1}
    rows = pl.DataFrame({"segment": "motor", "origin": labels[origin], "development": development, **cells})
    book.source("triangles", rows.write_csv(float_precision=4)).motor(grain=grain, method="auto", auto_model=2)
    if has_premium:
        premiums = pl.DataFrame({"segment": "motor", "origin": labels, "earned_premium": ultimates / 0.7})
        book.source("premiums", premiums.write_csv(float_precision=4))
    assert book.table("ultimates")["ultimate"].to_list() == pytest.approx(ultimates, rel=1e-8)


def test_only_a_late_estimated_factor_within_two_errors_of_1_is_shrunk():
    factors = np.array([1.02] * 5 + [1.02, 1.02, 0.98, 1.02, 1.02])
    errors = np.array([0.015] * 5 + [0.015, 0.005, 0.015, 0.015, np.nan])
    is_estimated = np.arange(10) != 8
    assert np.flatnonzero(late_and_within_noise(factors, errors, is_estimated)).tolist() == [5, 7]


def test_the_quarters_of_a_development_year_are_judged_together():
    """Each factor lies within two of its errors of 1, but in the sixth year their product doesn't."""
    factors = np.repeat([1.003] * 5 + [1.003, 1.001], 4)
    is_shrunk = late_and_within_noise(factors, np.full(28, 0.002), np.ones(28, dtype=bool), per_year=4)
    assert np.flatnonzero(is_shrunk).tolist() == [24, 25, 26, 27]


def test_auto_halves_a_noisy_late_incurred_factor_unless_it_is_set_by_hand(book):
    """The sixth incurred ratios are 1.1 and 1, so their factor by the recent years is 1 + 0.1 x 0.8 / 1.8."""
    late = {0: ["110", "110"], 1: ["100"]}
    incurred = " / ".join(" ".join(["100"] * min(6, 8 - row) + late.get(row, [])) for row in range(8))
    book.triangle(incurred.replace("100", "50")).incurred(incurred).motor(method="auto", auto_model=2)

    def sixth_factors():
        return dict(book.table("development_factors").filter(development=5).select("measure", "factor").rows())

    assert sixth_factors()["auto_incurred"] == pytest.approx(1 + 0.1 * 0.8 / 1.8 / 2)
    assert sixth_factors()["incurred"] == pytest.approx(1.05)
    book.motor(factors=[{"measure": "incurred", "development": 5, "factor": 1.04, "reason": "Market"}])
    assert sixth_factors()["auto_incurred"] == 1.04


def test_an_origin_without_a_premium_takes_the_chain_ladders(book):
    book.triangle(PAID, first_origin=2022).motor(method="auto", auto_model=2)
    book.source("premiums", "segment,origin,earned_premium\nmotor,2022,3000\nmotor,2023,3000\nmotor,2024,3000\n")
    weighted = book.table("method_results").filter(pl.col("weight") > 0, pl.col("origin") > "2023")
    assert dict(weighted.select("origin", "method").rows()) == {"2024": "auto_cape_cod", "2025": "auto_chain_ladder"}
    assert book.reserves()[-1] == pytest.approx(1000 * 5180 / 2440 * 3980 / 3600 - 1000)


def test_auto_changes_no_other_method_and_keeps_an_average_that_is_chosen(book):
    selection = [{"origins": [2024], "weights": {"chain_ladder": 1.0}}]
    book.triangle(PAID, first_origin=2022).motor(method="auto", auto_model=2, selection=selection)
    assert book.reserves()[2] == pytest.approx(230)
    assert book.motor(average="highest").reserves()[3] == pytest.approx(1000 * 2.3 * 1.15 - 1000)


def test_the_second_model_may_stand_beside_cape_cod_with_its_own_decay(book):
    """Cape Cod's loss ratio weights all years alike: 7,700 / (3,000 x the shares developed)."""
    selection = [{"origins": [2024], "weights": {"cape_cod": 1.0}}]
    book.triangle(PAID, first_origin=2022).premiums(*[3000] * 4).motor(method="auto", auto_model=2, selection=selection)
    assert book.reserves()[2] == pytest.approx((1 - 1 / 1.1) * 7700 / (2 + 1 / 1.1 + 1 / 2.31))


def test_a_file_without_the_key_keeps_the_first_model_with_a_notice(book):
    book.triangle(PAID, first_origin=2022)
    assert "auto_model" not in notices(book.run())
    version = book.motor(method="auto").run()
    assert version.table("ultimates")["reserve"].sum() == pytest.approx(1540)
    assert "Set auto_model = 2" in notices(version)
    assert "auto_model" not in notices(book.motor(auto_model=1).run())
