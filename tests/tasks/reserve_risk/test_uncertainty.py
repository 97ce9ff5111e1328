"""The range, the automatic selection and the back-test, through the settings and the command line."""

import numpy as np
import polars as pl
import pytest

from support import SAMPLE_OR_ALL, F, needs_shared, notices, schedule_p, wide


def risk(book, **changes):
    return book.set(uncertainty={"simulations": 2000}).table("reserve_risk", **changes).row(0, named=True)


def test_mack_s_error_on_awkward_triangles(book):
    assert risk(book.triangle(F))["mack_se"] == pytest.approx(23.562, abs=5e-4)
    assert risk(book.triangle(F.rpartition("/")[0]))["mack_se"] == pytest.approx(10.493, abs=5e-4)
    book.triangle(F.replace("208", "221")).motor(exclude=[{"origin": 2024, "development": 0, "reason": "highest"}])
    assert risk(book)["mack_se"] == pytest.approx(24.56, abs=5e-3)


def test_what_can_t_be_estimated_is_null_with_its_reason(book):
    row = risk(book.triangle("10 20 / 10"))
    assert (row["reserve"], row["mack_se"], row["bootstrap_mean"], row["p95"]) == (10, None, None, None)
    assert "too few ratios" in row["note"]


def test_discounting_a_tail_and_the_total(book):
    book.triangle(F).motor(tail=1.05).set(segments={"twin": {"line": 5, "paid_triangle": "paid.csv", "tail": 1.05}})
    row = risk(book, curve__flat=0.1)
    assert row["p05"] < row["reserve"] < row["p95"] < row["p995"]
    assert row["bootstrap_mean"] == pytest.approx(row["reserve"], rel=0.02)
    version = book.run(curve__flat=0.1)
    assert row["discounted_mean"] == pytest.approx(
        version.table("technical_provisions")["claims_provision"][0], rel=0.02
    )
    total = version.table("reserve_risk_total")
    assert total["mack_se"].to_list() == pytest.approx([row["mack_se"] * it**0.5 for it in (2, 2.5, 4)])
    assert total["bootstrap_sd"].to_list() == pytest.approx(
        [row["bootstrap_sd"] * it**0.5 for it in (2, 2.5, 4)], rel=0.05
    )
    assert version.table("reserve_risk_by_origin").height == 10
    assert book.cli("verify", "--recompute").status == 0


def test_auto_is_the_chain_ladder_on_paid_claims_alone_and_gives_its_reasons(book):
    assert book.triangle().motor(method="auto").reserves() == pytest.approx([0, 15, 65])
    version = book.triangle(F).incurred("170 175 176 176 176 / 190 196 199 199 / 200 199 201 / 230 236 / 250").run()
    weights = (
        version.table("method_results")
        .group_by("origin")
        .agg(pl.sum("weight"), (pl.col("weight") * pl.col("reserve")).sum().alias("blend"))
        .sort("origin")
    )
    assert weights["weight"].to_list() == pytest.approx([1] * 5)
    assert weights["blend"].to_list() == pytest.approx(version.table("ultimates")["reserve"].to_list())
    assert version.table("ultimates")["reserve"][0] == 0  # it adds no tail
    assert version.table("judgements").filter(kind="auto")["reason"].str.contains("times as uncertain").sum() == 5


@needs_shared
@SAMPLE_OR_ALL
def test_on_schedule_p_every_figure_is_finite_or_has_a_reason_and_auto_beats_the_chain_ladders(book, one_in):
    whole = schedule_p(one_in)
    known = whole.filter(pl.col("origin") + pl.col("lag") <= 1998).rename(
        {"lag": "development", "premium": "earned_premium"}
    )
    book.source("triangles", known.select("segment", "origin", "development", "paid", "incurred").write_csv())
    book.source("premiums", known.filter(development=1).select("segment", "origin", "earned_premium").write_csv())
    segments = {name: {"line": 4} for name in known["segment"].unique()}
    book.set(valuation={"date": "1997-12-31"}, segments={"motor": None, **segments}, uncertainty={"simulations": 100})
    # A paid triangle without factors needs a pattern for its payments, as it does under any method.
    refused = (
        known.filter(pl.col("origin") + pl.col("development") < 1998)
        .group_by("segment", "development")
        .agg(pl.sum("paid"))
    )
    unsound = {*refused.filter(pl.col("paid") <= 0)["segment"], *known.filter(pl.col("paid") < 0)["segment"]}
    unsound |= {
        *known.filter(pl.col("development") > 1)
        .group_by("segment", "development")
        .agg(pl.sum("paid"))
        .filter(pl.col("paid") <= 0)["segment"]
    }
    book.set(segments={name: {"pattern": {"shares": [0.5, 0.5]}} for name in unsound}, defaults={"method": "auto"})
    table, by_origin = book.tables("reserve_risk", "reserve_risk_by_origin")
    assert table.height == 779 // one_in
    for rows in (table, by_origin):
        assert rows.filter(pl.any_horizontal(pl.exclude("note").is_null()), pl.col("note").is_null()).is_empty()
    if one_in > 1:  # the published errors are those of all the triangles
        return
    paid = known.filter(pl.col("origin") + pl.col("development") == 1998).group_by("segment").agg(pl.sum("paid"))
    lowest = known.group_by("segment").agg(lowest=pl.min_horizontal("paid", "incurred", "earned_premium").min())
    kept = (
        whole.filter(lag=10)
        .group_by("segment")
        .agg(pl.sum("incurred"))
        .join(paid, "segment")
        .join(lowest, "segment")
        .join(table, "segment")
    )
    kept = kept.with_columns(outcome=pl.col("incurred") - pl.col("paid")).filter(
        pl.col("lowest") > 0, pl.col("paid") >= 1000, pl.col("outcome") > 0
    )
    miss = (kept["reserve"] / kept["outcome"] - 1).to_numpy()
    assert kept.height == 312
    assert np.median(abs(miss)) <= 0.9 * 0.189
    assert abs(np.median(miss)) <= 0.03
    assert 0.85 <= kept["outcome"].is_between(kept["p05"], kept["p95"]).mean() <= 0.95
    assert (kept["outcome"] > kept["p995"]).mean() <= 0.02


def test_the_back_test_compares_a_year_s_forecast_with_that_year_s_payments(book):
    book.triangle(F).run()
    rows = book.cli("backtest", "--years", 1, "--format", "json").rows()
    chain_ladder = next(it for it in rows if it["method"] == "chain_ladder paid")
    forecast = 190 * (175 / 170 - 1) + 168 * (360 / 326 - 1) + 130 * (494 / 330 - 1)
    assert (chain_ladder["forecast"], chain_ladder["actual"]) == pytest.approx((forecast, 1 + 8 + 27 + 78))
    assert [it["error"] for it in rows] == sorted((it["error"] for it in rows), key=lambda it: round(it, 6))
    assert {"own selection", "auto", "medial average, bondy tail"} <= {it["method"] for it in rows}
    assert "Rank" in book.cli("backtest", "--years", 2).out
    assert "fewer --years" in book.cli("backtest", "--years", 4).err


def test_a_steady_bias_gets_a_notice(book):
    book.triangle("100 200 220 230 235 / 100 200 240 270 / 100 260 340 / 100 300 / 100").set(backtest={"years": 2})
    assert "too low in every year" in notices(book.run())


def test_an_excluded_jump_stays_out_of_the_bootstrap(book):
    # Every other ratio is exactly its column's, so nothing is left to vary.
    book.triangle("100 200 3000 3300 3300 / 100 200 300 330 / 100 200 300 / 100 200 / 100")
    row = risk(book.motor(exclude=[{"origin": 2021, "development": 1, "reason": "One large claim"}]))
    assert (row["bootstrap_mean"], row["bootstrap_sd"]) == pytest.approx((30 + 130 + 230, 0), abs=1e-6)


def test_a_bootstrap_of_another_reserve_says_so_in_the_total_too(book):
    assert "not of the selected reserve" in risk(book.triangle(F).motor(average="highest"))["note"]
    assert book.table("reserve_risk_total")["note"].str.contains("motor").all()


def test_a_settled_segment_leaves_the_total_capital_as_it_is(book):
    alone = risk(book.triangle(F))["one_year_var"]
    book.write("settled.csv", wide("9 9 9 9 9 / 9 9 9 9 / 9 9 9 / 9 9 / 9"))
    book.set(segments={"settled": {"line": 5, "paid_triangle": "settled.csv"}})
    assert book.table("reserve_risk_total")["one_year_var"].to_list() == pytest.approx([alone] * 3)


@pytest.mark.parametrize("premiums", [(0, 0, 200), (200, -900, 200), (200, 200, 1)])
def test_auto_leaves_out_premiums_that_can_t_be_those_of_the_claims(book, premiums):
    assert book.triangle().premiums(*premiums).motor(method="auto").reserves() == pytest.approx([0, 15, 65])


def test_an_origin_with_no_claims_has_no_error_and_a_range_within_its_segment_s(book):
    book.triangle(F.replace("140", "0")).premiums(*[250] * 5).motor(method="bornhuetter_ferguson", prior_loss_ratio=0.8)
    whole, newest = risk(book), book.table("reserve_risk_by_origin").row(-1, named=True)
    assert newest["mack_se"] is None
    assert "no paid claims yet" in newest["note"]
    assert newest["p995"] <= whole["p995"]


def test_the_back_test_lends_a_prior_by_age(book):
    newest = [{"from_origin": 2025, "weights": {"bornhuetter_ferguson": 1}}]
    book.triangle(F).premiums(*[250] * 5).motor(selection=newest, prior_loss_ratio={"2025": 0.8})
    assert book.set(backtest={"years": 1}).table("backtest").filter(kind="selection").height == 1


def test_the_total_of_one_segment_is_that_segment_whatever_is_certain(book):
    cells = [row.split() for row in F.split("/")]
    rows = [
        f"motor,{2021 + at}-01-15,{2021 + at + lag}-12-30,{float(paid) - float([0, *row][lag])},0\n"
        for at, row in enumerate(cells)
        for lag, paid in enumerate(row)
    ]
    plain = risk(book.triangle(F))
    book.motor(paid_triangle=None, origins=5).set(segments={"new": {"line": 5, "pattern": [1]}})
    book.claims(
        "".join(
            ["segment,accident_date,transaction_date,paid,case_change\n", *rows, "motor,2015-01-15,2015-02-01,0,1000\n"]
        )
    )
    total = book.table("reserve_risk_total").row(0, named=True)
    assert (total["one_year_var"], total["p995"]) == pytest.approx((plain["one_year_var"], plain["p995"] + 1000))


def test_a_selection_beyond_the_candidates_stretches_the_range_on_its_side(book):
    plain = risk(book.triangle(F))
    higher = risk(book.motor(overrides=[{"origin": 2025, "reserve": 1110, "reason": "A large claim"}]))
    rise = higher["reserve"] - plain["reserve"]
    assert [higher[it] for it in ("p05", "p995")] == pytest.approx([plain["p05"], plain["p995"] + rise])


def test_the_factors_that_the_cut_takes_away_are_no_steady_bias(book):
    paid = np.cumsum([30, 20, 14, 10, 8, 6, 5, 4, 2, 1]).astype(str).tolist()
    book.triangle(" / ".join(" ".join(paid[:width]) for width in range(10, 0, -1)))
    assert book.set(backtest={"years": 3}).table("backtest").filter(kind="selection")["steady"].item() is None
