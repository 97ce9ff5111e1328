import numpy as np
import pytest

from bestimate.methods.additive import ShareOfVolume, grows_from_nil, incremental_rates, share_of_claims_so_far
from published import results, triangles
from support import matrix


@pytest.mark.parametrize("column", ["earned_premium", "exposure"])
def test_a_valuation_of_schmidts_triangle_gives_chainladder_pythons_ultimates(book, column):
    rows = [
        f"motor,{2020 + row},{volume},{volume if column == 'earned_premium' else 1}\n"
        for row, volume in enumerate(triangles.SCHMIDT_VOLUMES)
    ]
    header = (
        "segment,origin,exposure,earned_premium\n"
        if column == "exposure"
        else "segment,origin,ignored,earned_premium\n"
    )
    book.triangle(triangles.SCHMIDT.rows).motor(method="additive")
    ultimates = book.source("premiums", "".join([header, *rows])).table("ultimates")["ultimate"]
    assert ultimates.to_list() == pytest.approx(results.SCHMIDT_ADDITIVE_ULTIMATES, abs=1e-3)


def test_the_rates_by_hand_leave_out_an_origin_without_a_volume():
    triangle = matrix("0 30 30 / 20 90 / 7")
    assert incremental_rates(triangle, np.array([100, 300, np.nan])) == pytest.approx([20 / 400, 100 / 400, 0])


def test_a_tail_multiplies_the_sum_of_the_rates_and_an_exclusion_leaves_its_increment_out(book):
    book.triangle("0 30 40 / 10 90 / 20").premiums(100, 100, 100).motor(method="additive", tail=1.5)
    book.motor(exclude=[{"origin": 2024, "reason": "One odd claim"}])
    assert book.reserves() == pytest.approx([25, 10 + 25, 30 + 10 + 25])
    assert book.table("additive_rates")["rate"].to_list() == pytest.approx([0.1, 0.3, 0.1, 0.25])
    assert "premium or an exposure" in book.set(sources={"premiums": None}).refusal()


def test_growth_from_nil_counts_for_every_period_before_it():
    assert grows_from_nil(matrix("0 0 5 6 / 1 2 3 / 0 0 / 0")).tolist() == [True, True, False, False]


def test_the_share_of_claims_so_far_by_hand():
    assert share_of_claims_so_far(np.array([10.0, 22.0]), 1, growth=1.21) == pytest.approx(1 / 3)


@pytest.mark.parametrize(
    ("by_claims", "of_last_year", "taken"),
    [(0.24, 0.25, 0.24), (1, 0.3, 0.25), (1, 0.9, 1), (1, np.nan, 1), (0, 0, 0.25)],
)
def test_a_volume_follows_seasonal_claims_unless_its_size_says_otherwise(by_claims, of_last_year, taken):
    assert ShareOfVolume(by_claims, by_time=0.25, of_last_year=of_last_year).taken == taken
