"""The share covered and the ceded IBNR, against sums worked by hand."""

from datetime import date

import numpy as np
import pytest

from bestimate.methods import reinsurance
from bestimate.methods.periods import Periods, month_number

YEARS = Periods(months=12)


def test_months_are_covered_by_their_days_counted_by_hand():
    march_to_june = month_number(date(2023, 3, 1)) + np.arange(4)
    shares = reinsurance.share_of_months_covered(march_to_june, date(2023, 4, 21), date(2023, 5, 31))
    assert shares == pytest.approx([0, 10 / 30, 1, 0])


@pytest.mark.parametrize(
    ("attachment", "expected"),
    [("same_date", [0, 1, 0]), ("up_to_a_year_before", [0, 0.5, 0.5]), ("up_to_a_year_after", [0.5, 0.5, 0])],
)
def test_a_treaty_year_covers_the_halves_of_the_parallelogram(attachment, expected):
    origins = np.array([2021, 2022, 2023])
    shares = reinsurance.share_of_origins_covered(
        origins, YEARS, date(2023, 12, 31), date(2022, 1, 1), date(2022, 12, 31), attachment
    )
    assert shares == pytest.approx(expected)


def test_a_treaty_from_april_covers_half_of_the_six_months_that_have_passed():
    shares = reinsurance.share_of_origins_covered(
        np.array([2023]), YEARS, date(2023, 6, 30), date(2023, 4, 1), date(2023, 12, 31)
    )
    assert shares == pytest.approx([0.5])


def test_the_share_covered_twice_matches_four_cases_worked_by_hand():
    # The periods overlap in part; the later is inside; the earlier is inside; the earlier covers nothing.
    shares = reinsurance.share_covered_twice(
        earlier=np.array([0.5, 0.8, 0.25, 0.0]),
        later=np.array([0.75, 0.5, 0.5, 0.5]),
        both=np.array([0.25, 0.5, 0.25, 0.0]),
        later_by_amount=np.full(4, 0.6),
    )
    assert shares == pytest.approx([0.25 / 0.5, 0.6 / 0.8, 1.0, 0.6])


def test_case_reserves_count_by_date_and_ibnr_by_time_worked_by_hand():
    shares = reinsurance.share_of_reserve_covered(
        covered_case_reserve=np.array([30.0, 30.0, np.nan, 0.0]),
        case_reserve=np.array([100.0, 100.0, 100.0, 0.0]),
        ibnr=np.array([100.0, -20.0, 100.0, 0.0]),
        share_by_time=np.full(4, 0.5),
    )
    assert shares == pytest.approx([80 / 200, 30 / 100, 0.5, 0.5])


def test_a_layers_ibnr_matches_the_product_worked_by_hand():
    ibnr = reinsurance.ceded_ibnr_of_layer(np.array([1000.0, -1000.0]), np.array([0.5, 1.0]), recovery_ratio=0.4)
    assert ibnr == pytest.approx([200, 0])


def test_booked_ibnr_follows_incurred_and_a_release_follows_case_reserves_worked_by_hand():
    ibnr = reinsurance.ceded_ibnr_as_booked(
        np.array([100.0, -100.0]),
        ceded_incurred=np.full(2, 200.0),
        gross_incurred=np.full(2, 1000.0),
        ceded_case_reserve=np.full(2, 150.0),
        gross_case_reserve=np.full(2, 300.0),
    )
    assert ibnr == pytest.approx([20, -50])


def test_chain_ladder_ibnr_matches_the_product_worked_by_hand():
    ibnr = reinsurance.ceded_ibnr_by_chain_ladder(np.array([200.0, 0.0]), np.array([1.25, np.nan]))
    assert ibnr == pytest.approx([50, 0])


def test_recoveries_fit_what_is_left_of_the_annual_limit_worked_by_hand():
    expected = np.array([100.0, 400.0, 100.0])
    used = np.array([0.0, 900.0, 1200.0])
    assert reinsurance.share_within_annual_limit(expected, used, 1000) == pytest.approx([1, 0.25, 0])
    assert reinsurance.share_within_annual_limit(expected, used, 1000, exchange_rate=2) == pytest.approx([1, 0.5, 0])


def test_a_layer_that_takes_50_of_1000_recovers_5_per_cent_and_nothing_of_no_claims():
    assert reinsurance.recovery_ratio_of_layer(np.array([50.0, 0.0]), np.array([400.0, 600.0])) == pytest.approx(0.05)
    assert reinsurance.recovery_ratio_of_layer(np.zeros(2), np.zeros(2)) == 0


def test_the_cap_at_the_gross_reserve_worked_by_hand():
    """Below the gross reserve, above it, against a negative one, and above it by float error alone."""
    ceded = np.array([80.0, 130.0, 20.0, 0.1 + 0.2])
    gross = np.array([100.0, 100.0, -50.0, 0.3])
    assert reinsurance.ceded_above_gross_reserve(ceded, gross).tolist() == [0, 30, 20, 0]


@pytest.mark.parametrize(
    ("first_year", "last_year", "expected"), [(2024, 2024, [0, 0]), (2020, 2023, [1, 1]), (2023, 2023, [0.5, 1])]
)
def test_an_underwriting_year_counts_only_its_accidents_so_far(first_year, last_year, expected):
    shares = reinsurance.share_of_origins_covered(
        np.array([2022, 2023]),
        YEARS,
        date(2023, 12, 31),
        date(first_year, 1, 1),
        date(last_year, 12, 31),
        "up_to_a_year_after",
    )
    assert shares == pytest.approx(expected)
