"""Closes within the year, roll-forwards, adjustments, underwriting years, allocations and the bridge."""

from datetime import date

import numpy as np
import polars as pl
import pytest

import bestimate
from bestimate.methods.periods import month_end
from support import CLAIMS_HEADER, Book, assert_explained, cell, cli, full_book, line, month, notices, steady_claims


def simulated(mean_delay, seed, books=12, claims_a_month=4000):
    """Sixteen years of Poisson claims with gamma sizes and delays. Each row sums a month's, to keep the file small."""
    random = np.random.default_rng(seed)
    delays = random.random(10**6) + 12 * np.minimum(random.gamma(1.5, mean_delay / 1.5, 10**6), 9)
    shares = np.bincount(delays.astype(int)) / len(delays)
    book, accident, delay = (it.ravel() for it in np.indices((books, 16 * 12, len(shares))))
    paid = random.gamma(2 * random.poisson(claims_a_month * shares[delay]), 500).round(2)
    dates = {"accident_date": month(accident), "transaction_date": month(accident + delay)}
    return pl.DataFrame({"segment": np.char.add("s", book.astype(str)), **dates, "paid": paid}).filter(
        pl.col("paid") > 0
    )


def of_yearly_policies(claims=400_000):
    """Written evenly over fifteen years."""
    random = np.random.default_rng(3)
    inception = random.uniform(0, 15 * 12, claims)
    accident = inception + random.uniform(0, 12, claims)
    paid_at = accident + np.minimum(random.gamma(1.5, 8, claims), 108)
    months = {"inception_date": inception, "accident_date": accident, "transaction_date": paid_at}
    dates = {name: month(it.astype(int)) for name, it in months.items()}
    return pl.DataFrame({"segment": "s0", **dates, "paid": random.gamma(2, 500, claims).round(2)})


def with_books(book, claims, **keys):
    segments = {name: {"line": 4, **keys} for name in claims["segment"].unique().sort()}
    return book.claims(claims.write_csv()).set(segments={"motor": None, **segments})


@pytest.mark.parametrize("mean_delay", [0.3, 2.5])
def test_within_the_year_the_mean_reserve_is_the_mean_outcome(book, mean_delay):
    claims = simulated(mean_delay, seed=7)
    with_books(book, claims)
    for day in (date(2026, 3, 31), date(2026, 6, 30), date(2026, 9, 30)):
        reserves = book.table("ultimates", valuation__date=day)
        later = claims.filter(pl.col("accident_date") <= day, pl.col("transaction_date") > day)
        newest = later.filter(pl.col("accident_date").dt.year() == 2026)["paid"].sum()
        assert reserves["reserve"].sum() == pytest.approx(later["paid"].sum(), rel=0.02)
        assert reserves.filter(origin="2026")["reserve"].sum() == pytest.approx(newest, rel=0.05)


def test_a_book_that_runs_as_expected_moves_smoothly_from_december_to_december(book):
    claims = steady_claims()
    book.claims(claims.write_csv()).set(curve={"flat": 0.03})
    closes = [book.run(valuation__date=month_end(2025 * 12 + 11 + 3 * it)) for it in range(5)]
    outstanding = claims.filter(
        pl.col("accident_date") <= date(2025, 12, 31), pl.col("transaction_date") > date(2025, 12, 31)
    )
    for close in closes:
        assert close.table("ultimates")["reserve"].sum() == pytest.approx(outstanding["paid"].sum(), rel=1e-4)
        assert line(close)["technical_provisions"] == pytest.approx(line(closes[0])["technical_provisions"], rel=0.003)
    assert closes[1].table("ultimates").filter(origin="2026")["ultimate"].item() == pytest.approx(3000, rel=1e-4)


def test_every_method_works_within_the_year(book):
    claims = steady_claims().with_columns(case_change=-pl.col("paid"))
    reported = claims.filter(pl.col("accident_date") == pl.col("transaction_date"))
    claims = pl.concat([claims, reported.with_columns(paid=0.0, case_change=1000.0)])
    rows = [f"motor,{year},{6 * 2000 if year == 2026 else 12 * 2000}\n" for year in range(2011, 2027)]
    book.source("premiums", "".join(["segment,origin,earned_premium\n", *rows])).motor(prior_loss_ratio=0.5)
    version = book.claims(claims.with_columns(claim_id="accident_date").write_csv()).run(valuation__date="2026-06-30")
    totals = version.table("method_results").group_by("method", "measure").agg(pl.sum("reserve"))
    exact = totals.filter(pl.col("method").is_in(["chain_ladder", "bornhuetter_ferguson", "benktander", "cape_cod"]))
    assert exact.height == 8
    assert exact["reserve"].to_list() == pytest.approx([version.table("ultimates")["reserve"].sum()] * 8, rel=1e-4)


def test_with_triangles_alone_the_part_year_is_no_factor_and_the_pattern_is_interpolated(book):
    version = book.triangle("100 150 175 176 / 100 150 160 / 100 130 / 30", 2023).run(valuation__date="2026-06-30")
    assert version.table("development_factors")["factor"].to_list() == pytest.approx([1.5, 175 / 150])
    # Of 2025, 3/7 was unpaid in December and 1/7 would be a year on. Half-way is their geometric mean.
    assert version.table("ultimates")["ultimate"][2] == pytest.approx(130 / (1 - 3**0.5 / 7))
    assert "interpolated" in notices(version)


def test_a_roll_forward_keeps_the_ultimates_and_adds_the_new_period(book):
    book.claims().run()
    later = "motor,2025-05-17,2026-02-01,20\nmotor,2026-01-17,2026-03-01,5\n"
    book.write("claims.csv", (book.folder / "claims.csv").read_text() + later)
    book.source("premiums", "segment,origin,earned_premium\nmotor,2026,50\n").set(valuation={"date": "2026-03-31"})
    assert "from_version" in book.refusal("--set", "segments.motor.method=roll_forward")
    assert book.motor(method="roll_forward", from_version=1, loss_ratio=0.7).reserves() == pytest.approx(
        [0, 15, 45, 30]
    )


def test_an_early_close_is_carried_to_the_year_end_by_expected_payments(book):
    claims = steady_claims().filter(pl.col("transaction_date") <= date(2025, 11, 30))
    book.claims(claims.write_csv()).source("premiums", "segment,origin,earned_premium\nmotor,2025,22000\n")
    november = book.run(valuation__date="2025-11-30").table("ultimates")["reserve"].sum()
    book.source("premiums", "segment,origin,earned_premium\nmotor,2025,24000\n")
    book.motor(method="roll_forward", from_version=1, payments_since="expected", loss_ratio=0.5)
    assert book.reserve() == pytest.approx(november, rel=0.01)  # a steady book's reserve never moves
    version = book.run()
    assert "expected to be paid by the valuation date" in notices(version)
    assert 'no payments, except in a segment with payments_since = "expected"' in notices(version)
    rolled = version.table("method_results").filter(method="roll_forward")
    assert rolled["ultimate"][-1] == pytest.approx(12 * 1000, rel=1e-4)  # each month's accidents cost 1,000


def hail(book, day):
    """Each July brings a claim, which is paid in September, November and February."""
    rows = [
        f"motor,{year}-07-15,{booked},{paid}\n"
        for year in (2023, 2024, 2025)
        for booked, paid in ((f"{year}-09-20", 600), (f"{year}-11-20", 200), (f"{year + 1}-02-20", 200))
    ]
    claims = "".join(["segment,accident_date,transaction_date,paid\n", *rows, f"motor,{day},{day},600\n"])
    return book.claims(claims).set(valuation={"date": day}).run()


def test_a_seasonal_book_whose_accidents_are_over_keeps_its_measured_pattern(book):
    version = hail(book, "2026-09-30")
    assert version.table("ultimates")["reserve"][-1] == pytest.approx(400)
    assert "interpolated" not in notices(version)
    assert "Share developed: 60.0000%" in book.cli("explain", "--segment", "motor", "--origin", 2026).out
    assert "the pattern of 2026 is interpolated" in notices(hail(book, "2026-03-31"))


FIRE = {"segment": "motor", "provision": "claims", "amount": 100, "date": "2025-12-31", "reason": "December fire"}


def test_an_adjustment_comes_on_top_and_flows_through_every_table(book):
    before = book.claims().quota_share(0.4, probability_of_default=0).set(curve={"flat": 0.1}).run()
    after = book.set(adjustments=[{**FIRE, "pattern": [0.25, 0.75]}]).run()
    value = 25 * 1.1**-0.5 + 75 * 1.1**-1.5
    assert line(after)["claims_provision"] - line(before)["claims_provision"] == pytest.approx(value)
    assert line(after)["recoverables"] - line(before)["recoverables"] == pytest.approx(0.4 * value)
    assert line(after)["risk_margin"] > line(before)["risk_margin"]
    assert after.table("judgements").select("kind", "reason", "effect").rows() == [
        ("adjustment", "December fire", 100),
        ("total", None, pytest.approx(100)),
    ]
    assert cell(after, "S.19.01.01.03", "R0250", "C0200") == pytest.approx(165)
    assert_explained(book)
    stated = book.set(adjustments=[{**FIRE, "ceded": 90, "pattern": [1.0]}]).run()
    assert line(stated)["recoverables"] - line(before)["recoverables"] == pytest.approx(90 * 1.1**-0.5)
    premium = book.set(adjustments=[{**FIRE, "provision": "premium", "kind": "expenses", "pattern": [1.0]}]).run()
    assert line(premium)["premium_provision"] == pytest.approx(100 * 1.1**-0.5)
    assert_explained(book)


def test_last_year_s_adjustment_is_refused(book):
    assert "adjustments.0.date" in book.claims().set(adjustments=[{**FIRE, "date": "2024-12-31"}]).refusal()


def test_accident_and_underwriting_years_give_the_same_best_estimate(tmp_path):
    claims = of_yearly_policies()
    starts = pl.date_range(date(2011, 1, 1), date(2025, 12, 31), "1d", eager=True)
    policies = pl.DataFrame({"segment": "s0", "inception_date": starts}).with_columns(
        expiry_date=pl.col("inception_date").dt.offset_by("364d"), written_premium=400_000 / 15 * 1000 / 365.25 / 0.8
    )
    found = {}
    for basis in ("accident", "underwriting"):
        book = with_books(Book(tmp_path / basis), claims, basis=basis, loss_ratio=0.8).set(curve={"flat": 0.02})
        found[basis] = book.source("policies", policies.write_csv(), complete_from="2011-01-01").run()
        assert set(found[basis].table("qrt_cells")["basis"].drop_nulls()) == {basis}
        assert_explained(book)
    for figure in ("claims_provision", "premium_provision", "best_estimate"):
        assert line(found["underwriting"])[figure] == pytest.approx(line(found["accident"])[figure], rel=0.03)


def test_a_segment_is_allocated_to_lines_exactly(tmp_path):
    book = full_book(tmp_path)
    whole, split = line(book.run()), book.motor(line={"7": 0.8, "8": 0.2}).run()
    for figure in ("claims_provision", "premium_provision", "recoverables"):
        assert [line(split, 7)[figure], line(split, 8)[figure]] == pytest.approx(
            [0.8 * whole[figure], 0.2 * whole[figure]]
        )
    assert "failed" not in split.table("qrt_checks").filter(severity="error")["status"]
    assert_explained(book)


def test_two_claims_segments_share_one_premium(book):
    book.claims(CLAIMS_HEADER + "injury,2025-01-05,2025-02-01,1\ndamage,2025-01-05,2025-02-01,1\n")
    book.policies("motor,2025-06-01,2026-01-01,2026-12-31,1000,0,\n")
    parts = {"injury": (0.3, 0.9), "damage": (0.7, 0.5)}
    segments = {
        name: {"line": 4, "premium_of": {"segment": "motor", "share": share}, "loss_ratio": ratio}
        for name, (share, ratio) in parts.items()
    }
    version = book.set(segments={"motor": None, **segments}).run()
    assert version.table("unexpired_cover")["unearned_premium"].sum() == pytest.approx(1000)
    assert line(version)["premium_provision"] == pytest.approx(300 * 0.9 + 700 * 0.5)
    assert "add up to 1.1" in book.refusal("--set", "segments.injury.premium_of.share=0.4")


def test_each_step_of_the_bridge_is_as_worked_by_hand(book):
    """A reserve of 50 that is paid in a year, and 200 of unearned premium."""
    book.triangle("100 150 / 100").set(curve={"flat": 0.25, "timing": "end"}).quota_share(
        0.4, probability_of_default=0.1
    )
    book.motor(enid_loading=0.1, claims_expense_ratio=0.2, premium_method="combined_ratio", combined_ratio=0.9)
    book.motor(unearned_premium=200).set(risk_margin={"method": "percentage", "percentage": 0.0})
    header = "segment,case_reserve,ibnr,handling_reserve,unearned_premium,deferred_acquisition_costs,reinsurers_share\n"
    version = book.source("booked", header + "motor,40,18,7,200,30,23\n").run()
    steps = dict(version.table("bridge").select("step", "amount").rows())
    by_hand = {"booked": 235, "margin_in_reserves": -8, "adjustments": 0, "events_not_in_data": 5, "expenses": 11 - 7}
    by_hand |= {"discounting": -66 * 0.2, "premium_provision": 180 - 170, "default_adjustment": 0, "risk_margin": 0}
    assert steps == pytest.approx({**by_hand, "solvency_ii": 66 * 0.8 + 180})
    walk = version.table("bridge").select("amount", "recoverables", "net")
    assert walk[:-1].sum().row(0) == pytest.approx(walk.row(-1))
    assert walk["recoverables"][:6].to_list() == pytest.approx([23, 20 - 23, 0, 2, 0, -22 * 0.2])
    assert version.table("liability_adequacy")["unexpired_risk_reserve"].item() == pytest.approx(10)
    assert cell(version, "S.02.01.01.01", "R0520", "C0020") == 265
    assert "not valued" in book.source("booked", header + "motr,1,1,1,1,1,1\n").refusal()


@pytest.mark.slow
def test_the_demo_is_valued_under_the_new_rules_in_march_2027(tmp_path):
    assert cli("demo", tmp_path, "--direct", "--date", "2027-03-31").status == 0
    version = bestimate.open_version(tmp_path / "store")
    checks = version.table("qrt_checks")
    assert "passed" in checks["status"]
    assert checks.filter(status="failed", severity="error").is_empty()
    assert {it[:10] for it in version.table("qrt_cells")["table"]} == {"S.02.01.02", "S.17.01.02"}
    assert "eu-2027" in cli("explain", "--line", 4, "--store", tmp_path).out


def test_underwriting_years_from_triangles_alone_have_no_jump_at_the_year_end(book):
    steps = (np.arange(120) + 0.5) / 120
    delays = np.add.outer(steps, steps)  # from the year's start to an accident

    def paid(age):
        return 12000 * (-np.expm1(-2 * np.maximum(0, age - delays))).mean()

    for month_of_close in (3, 6, 9, 12):
        part = month_of_close / 12
        rows = [[paid(min(year + 1, age + part)) for year in range(age + 1)] for age in range(8, -1, -1)]
        book.triangle(" / ".join(" ".join(f"{it:.4f}" for it in row) for row in rows), 2018).motor(basis="underwriting")
        ultimates = book.run(valuation__date=month_end(2026 * 12 + month_of_close - 1)).table("ultimates")["ultimate"]
        assert ultimates[-2:].to_list() == pytest.approx([12000, 12000 * part], rel=0.01)


def test_on_underwriting_years_reported_claims_have_happened_and_the_cover_takes_the_loss_ratio(book):
    book.triangle("10", 2025).write("incurred.csv", "origin,0\n2025,1010\n").policies(
        "motor,,2025-07-01,2026-06-30,730,0,\n"
    )
    book.motor(incurred_triangle="incurred.csv", basis="underwriting", method="case_by_case")
    assert "loss_ratio" in book.refusal()
    figures = line(book.motor(loss_ratio=0.5).run())
    assert (figures["claims_provision"], figures["premium_provision"]) == pytest.approx((1000, 181))


def test_a_roll_forward_from_an_early_close_keeps_the_ultimate_and_names_its_adjustments(book):
    book.claims(steady_claims().filter(pl.col("transaction_date") <= date(2025, 11, 30)).write_csv())
    book.source("premiums", "segment,origin,earned_premium\nmotor,2025,22000\n").run(valuation__date="2025-11-30")
    book.source("premiums", "segment,origin,earned_premium\nmotor,2025,24000\nmotor,2026,6000\n")
    book.motor(method="roll_forward", from_version=1, payments_since="expected", loss_ratio=0.5).run(adjustments=[FIRE])
    book.claims(steady_claims().write_csv()).motor(from_version=2, payments_since="actual").set(
        valuation={"date": "2026-03-31"}
    )
    assert book.table("ultimates")["ultimate"][-2:].to_list() == pytest.approx([12000, 3000], rel=1e-4)
    assert "December fire" in notices(book.run())


@pytest.mark.parametrize("rows", ["motor,,1\nMotor,,1", "motor,,1\n,4,1", "motor,7,1", "motor,,-1"])
def test_booked_rows_that_would_mislead_are_refused(book, rows):
    assert "booked.csv" in book.claims().source("booked", f"segment,line,case_reserve\n{rows}\n").refusal()


def test_the_newest_origins_keep_their_factors_within_the_year(book):
    book.claims(steady_claims(0.03).write_csv()).motor(origins=5, tail=1.2)
    december, march = (book.run(valuation__date=it) for it in ("2025-12-31", "2026-03-31"))
    assert march.table("development_factors").equals(december.table("development_factors"))
    assert march.table("ultimates")["ultimate"][1:5].to_list() == pytest.approx(
        december.table("ultimates")["ultimate"][1:].to_list(), rel=1e-3
    )


def test_a_part_is_measured_within_the_year_on_its_own_movements(book):
    """Each January's accident costs 100 at once, and 10 comes back in each of the next two Februaries."""
    rows = [
        f"motor,{year}-01-15,{year + later}-02-01,{-10 if later else 100},{'recovery' if later else 'indemnity'}\n"
        for year in range(2021, 2027)
        for later in (0, 1, 2)
    ]
    book.claims("".join([CLAIMS_HEADER.replace("\n", ",payment_type\n"), *rows]))
    book.motor(recoveries={"factors": [{"development": 0, "factor": 1, "reason": "From nil"}]})
    assert "additive" in book.refusal("--set", "valuation.date=2026-03-31")
    book.motor(recoveries={"factors": None, "method": "additive"})
    parts = book.table("reserve_parts", valuation__date="2026-03-31").filter(part="recoveries")
    assert parts["reserve"][3:].to_list() == pytest.approx([0, -10, -20])


def test_a_roll_forward_needs_a_prior_beside_parts_and_notices_stale_premium(book):
    book.claims(steady_claims().filter(pl.col("transaction_date") <= date(2025, 11, 30)).write_csv())
    book.premiums(22000).run(valuation__date="2025-11-30")
    book.motor(method="roll_forward", from_version=1, payments_since="expected", loss_ratio=0.5)
    assert "No premium has been earned since" in notices(book.run())
    book.premiums(24000).motor(allocated_expenses=True).run(
        valuation__date="2025-11-30", segments__motor__method="chain_ladder"
    )
    assert "prior_loss_ratio" in book.motor(from_version=3).refusal()


def test_on_underwriting_years_the_unexpired_cover_is_that_of_its_policies(book):
    """2025's policy has earned half of its 730, and costs 400 in all. Next year's is bound, at a loss ratio of 0.6."""
    book.triangle("100", 2025).motor(basis="underwriting", tail=4, loss_ratio=0.6)
    book.policies(
        "motor,,2025-07-02,2026-07-02,732,0,\nmotor,2025-12-01,2026-01-01,2026-12-31,1000,0,\n",
        complete_from="2025-01-01",
    )
    treaty = {
        "type": "quota_share",
        "share": 0.5,
        "attaches": "inception",
        "end": "2025-12-31",
        "counterparties": {"re": 1},
    }
    version = book.set(treaties=[treaty], counterparties={"re": {"probability_of_default": 0}}).run()
    assert (line(version)["premium_provision"], line(version)["recoverables"]) == pytest.approx((200 + 600, 150))
    assert line(book.run(segments__motor__loss_ratio_shift=0.1))["premium_provision"] == pytest.approx(800 + 136.6)


def test_on_underwriting_years_last_year_s_premium_is_what_was_earned_in_it(book):
    book.triangle().motor(basis="underwriting", loss_ratio=0.5).set(scr={})
    book.policies(
        "motor,,2024-07-02,2025-07-01,365,0,\nmotor,,2025-07-02,2026-07-01,365,0,\n", complete_from="2025-01-01"
    )
    assert dict(book.table("own_scr").rows())["operational_on_premiums"] == pytest.approx(0.03 * 365)


def test_the_bridge_s_other_steps_by_hand(book):
    """A layer recovers 50 of a case reserve of 200, whatever the loading. 30 is added, and the margin is 10%."""
    book.claims(
        "segment,claim_id,accident_date,transaction_date,paid,case_change\nmotor,a,2025-03-01,2025-12-30,100,200\n"
    )
    layer = {"type": "excess_of_loss", "retention": 250, "delay_years": 0, "counterparties": {"re": 1}}
    book.motor(method="case_by_case", enid_loading=0.1).set(
        treaties=[layer], counterparties={"re": {"probability_of_default": 0.2}}
    )
    book.set(adjustments=[{**FIRE, "amount": 30}], risk_margin={"method": "percentage", "percentage": 0.1})
    walk = book.source("booked", "segment,case_reserve,reinsurers_share\nmotor,200,50\n").table("bridge")
    assert walk["amount"].to_list() == pytest.approx([200, 0, 30, 20, 0, 0, 0, 0, 20.5, 270.5])
    assert walk["recoverables"].to_list() == pytest.approx([50, 0, 0, 0, 0, 0, 0, -5, 0, 45])


def test_the_accounts_need_every_segment_and_leave_out_what_they_lack(tmp_path):
    book = full_book(tmp_path).source("booked", "segment,case_reserve\nmotor,70\n")
    version = book.run()
    assert [cell(version, "S.02.01.01.01", row, "C0020") for row in ("R0520", "R0290")] == [None, None]
    book.write("paid.csv", "origin,0\n2025,1\n").set(segments={"fleet": {"line": 4, "paid_triangle": "paid.csv"}})
    assert "no row for segment fleet" in book.refusal()


def test_an_adjustment_s_own_pattern_follows_the_curve_s_timing(book):
    book.triangle("1", 2025).set(curve={"flat": 0.25, "timing": "end"}, adjustments=[{**FIRE, "pattern": [1.0]}])
    assert line(book.run())["claims_provision"] == pytest.approx(80)
