"""Each reserving method, and the parts that are reserved apart, in whole valuations with known results."""

import numpy as np
import polars as pl
import pytest

from bestimate.tasks.reserving.methods import METHODS
from support import SAMPLE_OR_ALL, SHARED, B, assert_explained, line, needs_shared, notices, schedule_p, shared_case

HEADER = "claim_id,segment,accident_date,report_date,transaction_date,paid,case_change,payment_type,event_id\n"
WHY = {"reason": "Judged"}


def claim(name, accident, movements, reported=None, kind="indemnity", event=""):
    """`movements` has the paid amount and the change in the case reserve, by year."""
    return "".join(
        f"{name},motor,{accident}-01-15,{reported or accident}-02-01,{year}-12-30,{paid},{case},{kind},{event}\n"
        for year, (paid, case) in movements.items()
    )


def ordinary(first=2023):
    """B's payments, with exact case reserves."""
    steps = [(100, 65), (50, -50), (15, -15)]
    return "".join(claim(year, year, dict(zip(range(year, 2026), steps, strict=False))) for year in range(first, 2026))


def results(version, method, measure="paid"):
    return version.table("method_results").filter(method=method, measure=measure)["reserve"].to_list()


def test_the_exposure_methods_worked_by_hand(book):
    version = book.triangle(B).premiums(200, 200, 300).motor(prior_loss_ratio={"2024": 0.55, "2025": 1.1}).run()
    assert results(version, "expected_loss_ratio") == pytest.approx([110 - 150, 330 - 100])
    assert results(version, "bornhuetter_ferguson") == pytest.approx([0, 10, 130])
    assert results(version, "benktander") == pytest.approx([0, 160 / 11, 230 * 65 / 165])
    assert version.table("ultimates")["loss_ratio"].to_list() == pytest.approx([0.825, 0.825, 0.55])
    absent = version.table("absent_methods").filter(method="expected_loss_ratio")["reason"][0]
    assert absent == "For origin 2023, there is no prior_loss_ratio."


def test_cape_cod_gives_a_reserve_where_nothing_is_paid_yet(book):
    book.triangle("100 150 165 / 100 150 / 0").premiums(200, 200, 200).motor(method="cape_cod")
    assert book.reserves() == pytest.approx([0, 11.39, 49.34], abs=0.005)


def test_cape_cod_with_the_true_trend_recovers_the_chain_ladder(book):
    book.triangle("100 150 165 / 110 165 / 121").premiums(200, 200, 200).motor(method="cape_cod", trend=0.1, decay=0.5)
    assert book.reserves() == pytest.approx([0, 16.5, 121 * 0.65])


def test_a_segment_with_premium_but_no_claims_yet_has_a_reserve(book):
    assert book.premiums(100, 200).motor(
        method="bornhuetter_ferguson", prior_loss_ratio=0.6, pattern=[0.25, 0.5, 1]
    ).reserves() == pytest.approx([30, 90])


def test_premium_is_earned_from_the_policies_only_where_they_are_complete(book):
    book.claims().policies("motor,,2024-07-01,2025-06-30,365,,\nmotor,,2025-12-01,2026-11-30,730,,\n").motor(
        loss_ratio=0.5
    )
    assert book.table("ultimates")["earned_premium"].to_list() == [None] * 3
    version = book.set(sources={"policies": {"complete_from": "2024-07-01"}}).run()
    assert version.table("ultimates")["earned_premium"].to_list() == [None, None, pytest.approx(181 + 62)]


def test_methods_are_weighted_by_origin_and_compared(book):
    weights = {"chain_ladder": 0.25, "incurred_chain_ladder": 0.25, "bornhuetter_ferguson": 0.5}
    book.triangle(B).incurred("150 180 195 / 150 180 / 200").premiums(300, 300, 300)
    version = book.motor(prior_loss_ratio=1.1, selection=[{"from_origin": 2025, "weights": weights}]).run()
    assert version.table("ultimates")["reserve"].to_list() == pytest.approx([0, 15, (65 + 160) / 4 + 65])
    assert "below the incurred amount for origin 2023, 2024, by 45.00" in notices(version)
    assert "Only one method" not in notices(version)
    shown = book.cli("compare", "--segment", "Motor").out
    assert all(words in shown for words in ("Version 1", "121.25", "160.00", "130.00"))
    assert "No result by average_cost paid" in shown
    assert_explained(book)


def test_a_segment_with_one_method_gets_a_notice(book):
    assert "Only one method could be computed" in notices(book.triangle(B).run())


def test_average_cost_and_separation_are_exact_on_a_book_that_obeys_them(book):
    """10, 20 and 30 claims. Half are reported at once, and payments rise by 10% a calendar year."""
    rows = ["segment,origin,development,paid,incurred,reported_count,closed_count"]
    for origin, claims in enumerate((10, 20, 30)):
        paid = np.cumsum(claims * 100 * np.array([0.5, 0.3, 0.2]) * 1.1 ** (origin + np.arange(3)))
        for development in range(3 - origin):
            reported, closed = claims * np.array([[0.5, 1, 1], [0.2, 0.6, 1]])[:, development]
            incurred = paid[-1] * reported / claims
            rows.append(f"motor,{2023 + origin},{development},{paid[development]},{incurred},{reported},{closed}")
    version = book.source("triangles", "\n".join(rows)).run()
    truth = [0, 2000 * 0.2 * 1.1**3, 3000 * (0.3 * 1.1**3 + 0.2 * 1.1**4)]
    for method in (("average_cost", "paid"), ("average_cost", "incurred"), ("separation", "paid")):
        assert results(version, *method) == pytest.approx(truth, abs=1e-3), method


def test_counts_come_from_the_claims(book):
    late = claim("late", 2023, {2024: (0, 30), 2025: (25, -30)}, reported=2024)
    cells = book.claims(HEADER + ordinary() + late).run().table("triangles").filter(origin="2023")
    assert cells.filter(measure="reported_count")["value"].to_list() == [1, 2, 2]
    assert cells.filter(measure="closed_count")["value"].to_list() == [0, 0, 2]


def test_munich_with_finished_development(book):
    book.triangle("50 80 100 100 100 / 60 85 110 110 / 55 95 112 / 70 100 / 65")
    book.incurred("90 98 100 100 100 / 105 112 110 110 / 100 108 114 / 120 118 / 110")
    assert 70 < book.motor(method="munich").reserve() < 85


def test_the_case_based_methods(book):
    version = book.claims(HEADER + ordinary()).motor(ibnr_ratio=0.2).run()
    assert results(version, "case_by_case", "incurred") == [0, 15, 65]
    assert results(version, "ibnr_ratio", "incurred") == pytest.approx([0, 18, 78])
    # Nothing is reported late, so the coefficient is at its floor, on the year's payments and the case reserves.
    assert results(version, "coefficient", "incurred") == pytest.approx([1.5, 15 + 6.5, 65 + 16.5])
    assert "not a best estimate" in version.table("method_results").filter(method="coefficient")["note"][0]
    assert book.motor(method="coefficient", coefficient={"previous_ibnr": 49}).reserve() == pytest.approx(80 + 49)


def test_the_coefficient_is_the_mean_share_of_late_claims(book):
    book.claims(HEADER + ordinary() + claim("late", 2024, {2025: (55, 200)}, reported=2025)).motor(method="coefficient")
    assert book.reserve() == pytest.approx(280 + (0 + 0 + 255 / 500) / 3 * 500)


def test_late_claims_where_one_claim_a_year_comes_a_year_late(book):
    late = "".join(claim(f"L{year}", year, {year + 1: (35, 0)}, reported=year + 1) for year in range(2020, 2025))
    book.claims(HEADER + ordinary(first=2020) + late).motor(method="late_claims")
    assert book.reserves()[-2:] == pytest.approx([15, 65 + (165 + 35) / 2])


def test_inflation_restates_the_past_and_applies_the_future_rates(book):
    """In the prices of 2025, each origin pays 100, 50 and 15."""
    book.triangle("50 90 105 / 80 130 / 100").write("index.csv", "period,index\n2023,50\n2024,80\n2025,100\n")
    book.premiums(1, 1, 100 + 55 + 15 * 1.32).motor(
        inflation={"path": "index.csv", "future": [0.1, 0.2]}, prior_loss_ratio=1
    )
    version = book.run()
    assert version.table("ultimates")["reserve"].to_list() == pytest.approx([0, 16.5, 55 + 19.8])
    assert version.table("cash_flows")["undiscounted"].to_list() == pytest.approx([16.5 + 55, 19.8])
    assert results(version, "bornhuetter_ferguson")[-1] == pytest.approx(55 + 19.8)
    assert "has no index for 2023" in book.edit("index.csv", "2023,50\n", "").refusal()


def test_large_claims_and_events_leave_the_triangle_and_keep_their_own_reserves(book):
    large = claim("big", 2024, {2024: (10, 0), 2025: (600, 500)})
    storm = claim("s1", 2025, {2025: (300, 20)}, event="S") + claim("s2", 2025, {2025: (100, 20)}, event="S")
    book.claims(HEADER + ordinary() + large + storm)
    book.motor(large_claims={"threshold": 1000}, events=[{"name": "Storm", "event_id": "s"}])
    assert book.reserves() == pytest.approx([0, 15 + 500, 65 + 40])
    version = book.motor(events=[{"name": "Storm", "event_id": "s", "reserve": 100, **WHY}]).run()
    assert version.table("ultimates")["ultimate"].to_list() == pytest.approx([165, 165 + 1110, 165 + 500])
    assert version.table("judgements").filter(kind="event")["effect"].to_list() == pytest.approx([60])
    assert line(version)["claims_provision"] == pytest.approx(680)
    assert_explained(book)
    assert "no claim belongs" in book.motor(events=[{"name": "Hail", "first_day": "2025-06-01"}]).refusal()


def test_recoveries_are_inflows_and_allocated_expenses_are_expenses(book):
    salvage = claim("a", 2024, {2024: (-4, 0), 2025: (-12, 0)}, kind="recovery") + claim(
        "b", 2023, {2023: (-2, 0), 2024: (-6, 0)}, kind="recovery"
    )
    salvage += claim("c", 2025, {2025: (-5, 0)}, kind="recovery")
    fees = claim("d", 2023, {2023: (10, 0), 2024: (10, 0)}, kind="expense") + claim(
        "e", 2025, {2025: (7, 0)}, kind="expense"
    )
    version = (
        book.claims(HEADER + ordinary() + salvage + fees)
        .motor(recoveries=True, allocated_expenses=True)
        .quota_share(0.5)
        .run()
    )
    flows = dict(version.table("cash_flows").group_by("kind").agg(pl.sum("undiscounted")).rows())
    assert flows == pytest.approx({"claims": 80, "recoveries": -15, "allocated_expenses": 7})
    assert line(version)["recoverables_before_adjustment"] == pytest.approx(36)
    assert_explained(book)


@pytest.mark.parametrize(
    ("keys", "handling"),
    [
        ({"method": "paid_to_paid", "expenses_paid": {"2024": 30, "2025": 16.5}}, 46.5 / 315 * 100),
        ({"method": "guidelines", "expenses_paid": {"2024": 30, "2025": 16.5}}, 0.15 * (20 + 80 / 2)),
        ({"method": "guidelines", "case_share": 0.25}, 0.04 * (20 + 80 / 4)),
    ],
)
def test_claims_handling_by_past_payments_and_by_the_guidelines(book, keys, handling):
    book.claims(HEADER + ordinary()).motor(
        method="ibnr_ratio", ibnr_ratio=0.25, claims_expense_ratio=0.04, claims_handling=keys
    )
    assert line(book.run())["claims_provision"] == pytest.approx(100 + handling)


@needs_shared
def test_groupamas_own_estimates_discount_to_what_it_filed(tmp_path):
    filed = pl.read_csv(SHARED / "qrt/filed/groupama_assicurazioni_2024.csv").filter(template="S.19.01.21")
    estimates = [
        filed.filter(row=f"R0{250 - 10 * age}", column=f"C0{200 + 10 * age}")["value_keur"][0] for age in range(10)
    ]
    overrides = [
        {"origin": 2024 - age, "reserve": float(reserve), "reason": "As filed"} for age, reserve in enumerate(estimates)
    ]
    version = shared_case("groupama", tmp_path).run(segments__all_lines__overrides=overrides)
    assert line(version)["claims_provision"] == pytest.approx(1_067_156, rel=0.01)


@needs_shared
@SAMPLE_OR_ALL
def test_on_every_schedule_p_triangle_each_method_gives_finite_figures_or_a_reason(book, one_in):
    cells = schedule_p(one_in).filter(pl.col("origin") + pl.col("lag") <= 1998)
    book.source("triangles", cells.select("segment", "origin", "paid", "incurred", development="lag").write_csv())
    book.source(
        "premiums",
        cells.filter(lag=1).select("segment", "origin", earned_premium="premium", exposure="premium").write_csv(),
    )
    # A run needs a paid pattern, so a triangle that has none gets a benchmark.
    usable = cells.group_by("segment", "lag").agg(
        pl.col("paid").filter(pl.col("origin") + pl.col("lag") < 1998).sum().alias("base"), pl.sum("paid")
    )
    unusable = set(usable.filter((pl.col("paid") <= 0) | ((pl.col("base") <= 0) & (pl.col("lag") < 10)))["segment"])
    segments = {
        name: {"line": 8} | ({"pattern": [0.3, 0.6, 1]} if name in unusable else {})
        for name in cells["segment"].unique()
    }
    book.set(
        valuation={"date": "1997-12-31"},
        segments={"motor": None, **segments},
        defaults={"prior_loss_ratio": 0.7, "ibnr_ratio": 0.1},
    )
    method_results, absent = book.tables("method_results", "absent_methods")
    assert np.isfinite(method_results["reserve"].to_numpy()).all()
    whole = method_results.group_by("segment", "method", "measure").len().filter(len=10)
    selectable = [method for method in METHODS.values() if not method.is_of_auto]
    assert whole.height + absent.height == len(segments) * sum(len(method.measures) for method in selectable)


@pytest.mark.parametrize("method", ["late_claims", "coefficient", "separation", "average_cost"])
def test_a_claim_that_is_reserved_apart_leaves_every_method_of_the_others_alone(book, method):
    late = "".join(claim(f"L{year}", year, {year + 1: (20, 0)}, reported=year + 1) for year in range(2021, 2025))
    alone = book.claims(HEADER + ordinary(first=2021) + late).motor(method=method, measure="incurred").reserve()
    large = claim("a", 2024, {2024: (10_000, 0)}) + claim("b", 2025, {2025: (10_000, 0)})
    book.claims(HEADER + ordinary(first=2021) + late + large).motor(large_claims={"threshold": 1000})
    assert book.reserve() == pytest.approx(alone)


def test_a_prior_gives_a_part_its_reserve_before_it_has_any_movement(book):
    prior = {"method": "bornhuetter_ferguson", "prior_loss_ratio": 0.1, "pattern": [0.1, 0.5, 1]}
    book.claims(HEADER + ordinary()).premiums(300, 300, 300)
    assert book.motor(large_claims={"threshold": 1000, **prior}).reserve() == pytest.approx(80 + 42)
    assert book.motor(large_claims=None, recoveries=prior).reserve() == pytest.approx(80 - 42)
    assert book.claims().set(sources={"premiums": None}).motor(recoveries=True).reserve() == pytest.approx(80)


def test_separation_inflates_its_tail_as_the_chain_ladder_does(book):
    book.triangle("100 155 173.15 / 110 170.5 / 121").write("index.csv", "period,index\n2023,100\n2024,110\n2025,121\n")
    book.source(
        "premiums",
        "segment,origin,earned_premium,exposure\n" + "".join(f"motor,{year},1,1\n" for year in (2023, 2024, 2025)),
    )
    version = book.motor(inflation={"path": "index.csv", "future": 0.1}, tail=1.2).run()
    assert results(version, "separation") == pytest.approx(results(version, "chain_ladder"))


def test_an_event_takes_a_whole_claim_though_one_row_names_it(book):
    storm = claim("S", 2024, {2024: (300, 700)}, event="storm") + claim("S", 2024, {2025: (700, -700)})
    book.claims(HEADER + ordinary() + storm).motor(events=[{"name": "Storm", "event_id": "storm"}])
    assert book.reserve() == pytest.approx(80)


def test_cape_cod_projects_recoveries(book):
    back = claim("a", 2023, {2023: (-2, 0), 2024: (-6, 0)}, kind="recovery")
    back += claim("b", 2024, {2024: (-4, 0), 2025: (-12, 0)}, kind="recovery")
    version = book.claims(HEADER + ordinary() + back).premiums(300, 300, 300).motor(recoveries=True).run()
    assert "Nothing is paid yet for recoveries" in notices(version)
    assert book.motor(recoveries={"method": "cape_cod"}).reserve() == pytest.approx(80 - 0.75 * 300 * 24 / 675)


def test_premium_before_the_first_claim_gets_a_notice(book):
    book.claims(HEADER + ordinary(2025)).premiums(1000, 1000, 1000)
    book.motor(method="bornhuetter_ferguson", prior_loss_ratio=0.6, pattern=[0.1, 0.3, 0.6, 1])
    assert "Origin 2023, 2024 has premium" in notices(book.run())
    book.claims(HEADER + ordinary(2025) + claim("nil", 2023, {2023: (0, 0)}))
    assert book.reserves() == pytest.approx([240, 420, 540])


@pytest.mark.parametrize(("premium", "is_noticed"), [(0.25, True), (250, False)])
def test_premiums_in_thousands_beside_claims_in_units_get_a_notice(book, premium, is_noticed):
    book.triangle().premiums(premium, premium, premium).motor(method="bornhuetter_ferguson", prior_loss_ratio=0.7)
    assert ("claims paid are 553 times the earned premium" in notices(book.run())) == is_noticed  # 415 / 0.75
