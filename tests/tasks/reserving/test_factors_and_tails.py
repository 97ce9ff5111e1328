"""The choice of factors, tails and benchmark patterns, on triangles small enough to work by hand."""

import numpy as np
import pytest

from support import B_CLAIMS, B, F, notices

WHY = {"reason": "Odd"}
# The first ratios, oldest first, are 3, 1.1, 1.2 and 1.6, on 100, 200, 100 and 100.
SPREAD = "100 300 300 300 300 / 200 220 220 220 / 100 120 120 / 100 160 / 100"


def factors(book, measure="paid"):
    return book.table("development_factors").filter(measure=measure)["factor"].to_list()


def yearly(version):
    return version.table("cash_flows").filter(kind="claims", provision="claims")["undiscounted"].to_list()


@pytest.mark.parametrize(
    ("keys", "first"),
    [
        ({}, 800 / 500),
        ({"average": "simple"}, 6.9 / 4),
        ({"average": "geometric"}, (3 * 1.1 * 1.2 * 1.6) ** 0.25),
        ({"average": "medial"}, 1.4),
        ({"average": "median"}, 1.4),
        ({"average": "median", "last": 3}, 1.2),
        ({"average": "highest"}, 3),
        ({"average": "regression"}, (3 + 4.4 + 1.2 + 1.6) / 7),
        ({"average": "medial", "last": 3}, 1.2),
        ({"average": "medial", "last": 2}, 1.4),
        ({"drop_highest": 1}, 500 / 400),
        # The window comes first, so an exclusion lets no older ratio in.
        ({"average": "simple", "last": 3, "exclude": [{"origin": 2024, "development": 0, **WHY}]}, 1.15),
        ({"average": "medial", "exclude": [{"origin": 2021, "development": 0, **WHY}]}, 1.2),
    ],
)
def test_the_first_factor_worked_by_hand(book, keys, first):
    assert factors(book.triangle(SPREAD).motor(**keys))[0] == pytest.approx(first)


def test_excluding_a_calendar_year_leaves_the_last_factor_to_be_set(book):
    book.triangle("100 120 132 132 / 100 140 154 / 100 200 / 100").motor(exclude=[{"calendar": 2025, **WHY}])
    assert "from development 2 to 3 can't be estimated, since all its ratios are left out" in book.refusal()
    assert factors(book.motor(factors=[{"development": 2, "factor": 1, **WHY}])) == pytest.approx([1.3, 1.1, 1])


@pytest.mark.parametrize(
    ("keys", "advice"),
    [
        ({"exclude": [{"origin": 2025, **WHY}]}, "matches no ratio"),
        ({"exclude": [{"origin": 2024, "development": 1, **WHY}]}, "matches no ratio"),
        ({"exclude": [{"calendar": 2023, **WHY}]}, "matches no ratio"),
        ({"exclude": [{"origin": 2024}]}, "exclude.0.reason: this is missing"),
        ({"overrides": [{"origin": 2024, "reserve": 1}]}, "overrides.0.reason: this is missing"),
        ({"overrides": [{"origin": 2019, "reserve": 1, **WHY}]}, "there is no origin 2019"),
        ({"average": "mediall"}, 'Did you mean "medial"'),
        ({"tail": {"method": "exponential", "period": 3}}, 'tail.period: unknown key. Did you mean "periods"'),
        ({"tail": [1.1]}, "Write one value or a table"),
        ({"measure": "incurred"}, "it needs case reserves"),
        ({"method": "bornhuetter_ferguson"}, "the earned premium is unknown"),
        ({"pattern": [0.5, 0.4]}, "it pays 0.9 in all"),
        ({"selection": [{"weights": {"chain_ladder": 0.5}}]}, "add up to 0.5"),
    ],
)
def test_a_key_that_cannot_apply_is_refused(book, keys, advice):
    assert advice in book.triangle(B).motor(**keys).refusal()


def with_factors(*ratios):
    row = np.cumprod([1000, *ratios])
    return " / ".join(" ".join(f"{cell:.4f}" for cell in row[:length]) for length in range(len(row), 0, -1))


def test_a_tail_is_fitted_past_a_factor_below_one(book):
    book.triangle(with_factors(1.4, 1.2, 0.99, 1.05)).motor(tail={"method": "exponential", "periods": 100})
    assert book.table("tails")["tail"][0] == pytest.approx(1.05084, abs=5e-6)


def test_a_tail_that_diverges_is_refused(book):
    assert "diverges" in book.triangle(with_factors(1.02, 1.03, 1.045)).motor(tail="exponential").refusal()


def test_a_fitted_tail_is_paid_by_its_own_factors(book):
    book.triangle("1000 1400 1680 1848").motor(tail={"method": "exponential", "periods": 100})
    flows = yearly(book.run())
    assert flows[:4] == pytest.approx([92.40, 48.51, 24.86, 12.59], abs=0.005)
    assert sum(flows) == pytest.approx(191.05, abs=0.005)


def test_an_incurred_reserve_follows_the_paid_pattern_and_the_oldest_is_paid_over_the_tail_years(book):
    book.triangle(B).incurred("150 180 195 / 150 180 / 200").motor(measure="incurred", tail_years=3)
    version = book.run()
    assert version.table("ultimates")["reserve"].to_list() == pytest.approx([30, 45, 160])
    assert version.table("ultimates")["ibnr"].to_list() == pytest.approx([0, 15, 60])
    assert yearly(version) == pytest.approx([10 + 45 + 160 * 50 / 65, 10 + 160 * 15 / 65, 10])
    assert book.motor(tail=1.1).reserves() == pytest.approx([49.5, 64.5, 186])


def test_a_benchmark_stands_in_for_a_history_that_is_too_short(book):
    version = book.triangle("0 40 / 10").motor(pattern=[0.25, 0.5, 0.8, 1]).run()
    assert version.table("ultimates")["reserve"].to_list() == pytest.approx([40, 30])
    assert yearly(version) == pytest.approx([24 + 10, 16 + 12, 8])


def test_after_a_change_of_regime_the_new_origins_follow_the_benchmark_and_leave_the_factors(book):
    book.triangle("100 150 165 / 100 900 / 100").motor(pattern={"shares": [0.1, 0.8, 0.1], "from_origin": 2024})
    version = book.run()
    assert version.table("ultimates")["reserve"].to_list() == pytest.approx([0, 100, 900])
    assert version.table("cash_flow_pattern")["share"].to_list() == pytest.approx([0.1, 0.8, 0.1])
    assert factors(book) == pytest.approx([1.5, 1.1])


def test_a_part_s_benchmark_is_told_from_that_of_the_ordinary_claims(book):
    header, *rows = B_CLAIMS.splitlines()
    typed = [f"{row},{kind}\n" for row in rows for kind in ("indemnity", "expense")]
    book.claims("".join([f"{header},payment_type\n", *typed]))
    book.motor(pattern={"factors": [2, 1.25], "from_origin": 2025})
    book.motor(allocated_expenses={"pattern": {"factors": [3, 1.5], "from_origin": 2025}})
    first_factors = book.table("development_factors").filter(development=0)
    assert dict(first_factors.select("measure", "factor").rows()) == pytest.approx(
        {"paid": 1.5, "benchmark": 2, "allocated_expenses_paid": 1.5, "allocated_expenses_benchmark": 3}
    )


def test_a_pattern_made_twice_as_long(book):
    assert book.triangle("50 100 / 50").motor(pattern={"stretch": 2}).reserves() == pytest.approx([100, 150])


def test_each_judgement_is_listed_with_its_effect(book):
    book.triangle(F).motor(
        exclude=[{"origin": 2022, "development": 0, "reason": "A large claim"}],
        factors=[{"development": 3, "factor": 1.02, "reason": "Market"}],
        overrides=[{"origin": 2023, "reserve": 50, "reason": "A court case"}],
    )
    version = book.run()
    total = book.reserve()
    keys = book.document["segments"]["motor"]
    assert version.table("ultimates").filter(origin="2023").select("reserve", "method").row(0) == (50, "override")
    effects = dict(version.table("judgements").select("reason", "effect").rows())
    for key in ("exclude", "factors", "overrides"):
        without = book.table("ultimates", **{f"segments__motor__{key}": []})["reserve"].sum()
        assert effects[keys[key][0]["reason"]] == pytest.approx(total - without) != 0
    assert version.table("ratios").drop_nulls("left_out").select("origin", "ratio", "left_out").rows() == [
        ("2022", 1.6, "A large claim")
    ]


def test_residuals_are_in_standard_deviations(book):
    """Two ratios on equal amounts lie 1/sqrt(2) of Mack's sigma either side of their factor."""
    ratios = book.triangle("100 140 150 / 100 160 / 100").table("ratios")
    assert ratios["residual"].to_list() == [pytest.approx(-(0.5**0.5)), None, pytest.approx(0.5**0.5)]


def test_doubtful_factors_get_notices(book):
    assert "leaves out 1 step from nil" in notices(
        book.triangle("100 150 165 / 0 50 / 100").motor(average="simple").run()
    )
    assert "rests on only 0.01" in notices(book.triangle("0.01 150 / 100").motor(average="volume").run())


def test_a_shortened_pattern_pays_all_that_it_reserves(book):
    """By the ends of the years, 150/198, 165/198 and all is paid."""
    version = book.triangle(B).motor(tail=1.2, pattern={"stretch": 0.5}).run()
    assert version.table("ultimates")["reserve"].to_list() == pytest.approx([0, 30, 32])
    assert sum(yearly(version)) == pytest.approx(62)


def test_a_tail_with_a_reason_is_a_judgement(book):
    row = book.triangle(B).motor(tail=1.2, tail_reason="Court cases").run().table("judgements").row(0, named=True)
    assert (row["detail"], row["reason"], row["effect"]) == ("tail = 1.2", "Court cases", pytest.approx(0.2 * 495))


def test_a_tail_that_fits_only_the_restated_payments_serves(book):
    book.triangle("100 110 115.5 122.43 / 100 110 126.5 / 100 130 / 300").motor(tail="inverse_power")
    book.write("index.csv", "period,index\n2022,100\n2023,100\n2024,100\n2025,300\n")
    assert factors(book.motor(inflation={"path": "index.csv", "future": 0})) == pytest.approx([1.1, 1.05, 1.02])


def test_a_selected_measure_without_a_tail_gets_a_notice(book):
    book.triangle(B).incurred("150 160 170 / 150 160 / 150").motor(tail=1.3)
    assert "incurred_tail" not in notices(book.run())
    assert "Set incurred_tail" in notices(book.motor(selection=[{"weights": {"incurred_chain_ladder": 1}}]).run())
