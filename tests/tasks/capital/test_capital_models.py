"""The papers' capital models and third parties' standard-formula cases, through the settings."""

import numpy as np
import polars as pl
import pytest
from scipy import stats

from bestimate.errors import MethodError
from bestimate.methods import aggregate, other_models
from bestimate.methods.common_shock import CommonShock, risk_measures
from bestimate.methods.distributions import (
    SEVERITIES,
    Burr,
    Exponential,
    Frequency,
    LogGamma,
    Lognormal,
    Pareto,
    Weibull,
)
from bestimate.params.premium_risk import RealPremium
from support import SHARED, cell, needs_shared, notices, wide

LLOYDS = {4: (6, 10, 10, 0), 5: (3, 5, 5, 0), 7: (20, 7, 7, 7), 8: (2, 1, 1, 0), 11: (1, 2, 2, 0), 1: (4, 3, 3, 0)}


def exposure(name, step, **amounts):
    return {"name": name, "credit_quality_step": step, **amounts}


def test_lloyd_s_linear_mcr_through_the_settings(book):
    reserves = {1: 6000, 4: 20000, 5: 10000, 7: 21000, 8: 2000, 11: 4000}
    lines = [*range(1, 13), *range(25, 29)]
    paid = "".join(f"s{line},2025,0,{reserves.get(line, 1)}\n" for line in lines)
    written = "".join(f"s{line},2025,500,500\n" for line in lines)
    book.source("triangles", "segment,origin,development,paid\n" + paid)
    book.source("premiums", "segment,origin,earned_premium,written_premium\n" + written)
    book.set(
        segments={"motor": None, **{f"s{line}": {"line": line, "tail": 2 if line in reserves else 1} for line in lines}}
    )
    assert cell(book.run(), "S.28.01.01.01", "R0010", "C0010") == pytest.approx(6528)


def test_lloyd_s_standard_formula_workbook(book):
    """For each line: the premium of each of three regions, and their reserves, in thousands."""
    segments = {}
    rows = ["segment,origin,development,paid\n"]
    for number, (premium, *reserves) in LLOYDS.items():
        for region, reserve in enumerate(reserves, start=1):
            earned = {"next_year": 1000 * premium, "last_year": 500 / 18, "year_before": 200 / 18}
            segments[f"s{number}_{region}"] = {"line": number, "region": region, "tail": 2, "earned_premium": earned}
            rows.append(f"s{number}_{region},2025,0,{1000 * reserve}\n")
    banks = [exposure(f"bank {step}", step, deposits=500) for step in (0, 3, 6)]
    reinsurer = exposure("re", 0, recoverables=3000, risk_mitigation=636141.67771448, assets_pledged=True)
    capital = {
        "catastrophe": dict.fromkeys(("gross", "net"), 1221.89433101),
        "receivables": {"overdue": 200, "other": 500},
    }
    book.source("triangles", "".join(rows)).set(segments={"motor": None, **segments}, capital=capital)
    version = book.set(scr={"market": 0, "exposures": [reinsurer, *banks]}).run()
    expected = {"non_life_premium_and_reserve": 20447.90984897, "health": 2076.30178208, "non_life": 20787.07857084}
    expected |= {"type_1": 3903.26189827, "type_2": 255, "default": 4097.98439755, "basic": 23294.77603522}
    expected |= {"operational_on_premiums": 22.8, "operational_on_provisions": 1890, "scr": 23294.77603522 + 1890}
    parts = dict(version.table("own_scr").rows())
    assert {part: parts[part] for part in expected} == pytest.approx(expected, rel=1e-9)
    assert cell(version, "S.28.01.01.05", "R0310", "C0070") == parts["scr"]


@pytest.mark.parametrize("owed", [{"recoverables": 5e6}, {"recoverables": 4e6, "debtors": 1e6}])  # Art. 192(2)
def test_the_default_risk_case_of_solvency2sf(book, owed):
    banks = [exposure(f"bank {step}", step, deposits=amount) for step, amount in ((6, 1e6), (4, 1e6), (1, 1e7))]
    book.claims().premiums(1, 1).set(capital={"receivables": {"overdue": 5e5, "other": 1e6}})
    version = book.set(scr={"exposures": [*banks, exposure("re", 1, risk_mitigation=8e6, **owed)]}).run()
    parts = dict(version.table("own_scr").rows())
    assert (parts["type_1"], parts["type_2"], parts["default"]) == pytest.approx(
        (882053.1516282775, 6e5, 1389915.680450734)
    )
    assert cell(version, "S.28.01.01.05", "R0310", "C0070") is None  # without market risk it is no SCR


def usp(book, method):
    return book.set(capital_models={}).table("usp").filter(method=method).row(0, named=True)


@pytest.mark.parametrize(
    ("premiums", "losses", "estimate", "credibility"),
    [
        ([80, 100, 140, 200, 300], [60, 120, 100, 190, 250], 0.13678135, 0.34),
        ([80, 100, 140, 200, 300], [75, 110, 85, 280, 140], 0.37634364, 0.34),
        (
            [50, 80, 100, 140, 200, 250, 300, 350, 400, 500],
            [25, 92.3, 42.43, 132.72, 232.71, 147.73, 498.38, 276.93, 367.05, 338.75],
            0.33058864,
            0.74,
        ),
    ],
)
def test_the_lognormal_usp_cases_of_the_solvency2_package(book, premiums, losses, estimate, credibility):
    years = len(losses)
    book.triangle(" / ".join(" ".join([str(loss)] * (years - at)) for at, loss in enumerate(losses))).premiums(
        *premiums
    )
    usp_row = usp(book, "premium")
    assert usp_row["estimate"] == pytest.approx(estimate, abs=1e-6)
    assert usp_row["sigma"] == pytest.approx(
        credibility * estimate * ((years + 1) / (years - 1)) ** 0.5 + (1 - credibility) * 0.1, abs=1e-6
    )
    assert (
        usp(book.motor(usp={"reserve": {"volumes": premiums, "losses": losses}}), "reserve_1")["estimate"]
        == usp_row["estimate"]
    )


def test_the_merz_wuthrich_usp_case_of_the_solvency2_package(book):
    book.triangle("100 150 190 210 220 / 120 180 230 255 / 90 140 185 / 110 170 / 130")
    assert usp(book, "reserve_2")["estimate"] == pytest.approx(0.0343137611)
    assert "5 years" in usp(book, "reserve_1")["note"]


SERBIAN = {
    "frequency": {"distribution": "poisson", "mean": 1262},
    "severity": {"distribution": "burr", "theta": 41781, "alpha": 0.4191, "tau": 2.6175},
}


def test_kocovic_and_koprivica_s_model_has_its_exact_figures(book):
    version = book.claims().motor(premium_risk={**SERBIAN, "technical_premium": 535_410_635}).run()
    row = version.table("premium_risk").row(0, named=True)
    quartiles = version.table("loss_distribution").filter(pl.col("level").is_in([0.25, 0.5, 0.75]))["gross"] / 1e6
    assert [*quartiles, row["expected"] / 1e6] == pytest.approx([274.1, 317.2, 394.8, 585.7], abs=0.1)
    assert row["var"] == pytest.approx(3902.8e6, rel=0.005)
    assert row["capital"] == pytest.approx(row["var"] - 535_410_635)
    assert abs(row["simulated_var"] - row["var"]) < 4 * row["simulated_var_error"]
    assert "no finite variance" in notices(version)


def test_their_quantile_is_the_98_66_percent_point_and_their_own_arithmetic_holds():
    exact = aggregate.aggregate(Frequency(1262, 1262), Burr(41781, 0.4191, 2.6175))
    assert np.interp(1799.6e6, exact.amounts, exact.cumulative) == pytest.approx(0.9866, abs=1e-4)
    assert aggregate.capital_after_premium_test(1_799_587_974, 477_768_652) == 1_321_819_322
    assert aggregate.capital_after_premium_test(1_799_587_974, 477_768_652, 535_410_635) == 1_264_177_339


@pytest.mark.parametrize("frequency", [Frequency(3, 3), Frequency(3, 7.5), Frequency(3, 2.1)])
def test_exponential_claims_have_a_closed_form(frequency):
    number = np.arange(1, 200)
    chance = {"poisson": stats.poisson(3), "negative_binomial": stats.nbinom(2, 0.4), "binomial": stats.binom(10, 0.3)}[
        frequency.name
    ].pmf(number)
    annual_claims = aggregate.aggregate(frequency, Exponential(10))
    var = annual_claims.quantile(0.995)
    assert chance @ stats.gamma.sf(var, number, scale=10) == pytest.approx(0.005, rel=1e-3)
    assert annual_claims.tail_mean(0.995) == pytest.approx(
        chance @ (10 * number * stats.gamma.sf(var, number + 1, scale=10)) / 0.005, rel=1e-3
    )


@pytest.mark.parametrize(
    "layer",
    [aggregate.Layer(30), aggregate.Layer(20, 50), aggregate.Layer(20, 50, 0.6), aggregate.Layer(20, share=0.5)],
)
def test_net_of_a_layer_the_transform_and_the_simulation_agree(layer):
    model = (Frequency(20, 30), Lognormal(2, 1))
    exact = aggregate.aggregate(*model, layer)
    totals = aggregate.simulate(*model, 200_000, 1, layer)[1]
    assert (exact.expected, exact.quantile(0.995)) == pytest.approx(
        (totals.mean(), np.quantile(totals, 0.995)), rel=0.01
    )
    assert np.array_equal(totals, aggregate.simulate(*model, 200_000, 1, layer, cores=1)[1])


@pytest.mark.parametrize(
    "model",
    [Exponential(50), Lognormal(3, 0.8), Weibull(40, 0.7), Pareto(100, 2.5), Burr(400, 1.2, 2), LogGamma(20, 4)],
)
def test_fitting_recovers_known_parameters(model):
    sizes = model.draw(np.random.default_rng(1), 40_000)
    assert vars(type(model).fit(sizes, np.ones(len(sizes)))) == pytest.approx(vars(model), rel=0.05)
    assert sizes.mean() == pytest.approx(model.expected, rel=0.05)
    assert (sizes > np.median(sizes) * 2).mean() == pytest.approx(model.survival(np.median(sizes) * 2), abs=0.01)


@pytest.mark.parametrize("model", [Frequency(30, 30), Frequency(30, 90), Frequency(30, 12)])
def test_fitting_recovers_the_numbers_of_claims(model):
    counts = model.draw(np.random.default_rng(1), 2000) * 1.0
    assert vars(Frequency.fit(model.name, counts)) == pytest.approx(vars(model), rel=0.1)


@needs_shared
def test_the_danish_fire_losses_are_fitted_and_ranked(book):
    losses = pl.read_csv(SHARED / "data/claims/danishmulti.csv")
    claims = losses.select(accident_date="Date", transaction_date="Date", paid="Total", segment=pl.lit("motor"))
    book.claims(claims.with_row_index("claim_id").write_csv()).set(valuation={"date": "1990-12-31"})
    fits = book.motor(premium_risk={"years": 11}).table("claim_fits")
    lognormal = fits.filter(distribution="lognormal")["parameters"].item()
    assert float(lognormal.split()[2][:-1]) == pytest.approx(np.log(losses["Total"].to_numpy()).mean(), abs=1e-5)
    assert fits.filter(rank=1)["distribution"].to_list() == ["negative_binomial", "burr"]
    assert "too lenient" in fits.filter(distribution="burr")["note"].item()
    trimmed = book.table("claim_fits", segments__motor__premium_risk__trim=0.025).filter(distribution="poisson")
    assert f"mean = {(2167 - 54) / 11:.3f}" in trimmed["parameters"].item()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({}, "too few"),
        ({**SERBIAN, "grid_end": 1e9}, "grid_end"),
        ({**SERBIAN, "severity": {"distribution": "lognormal", "mu": 1, "sigma": -1}}, "severity.sigma"),
        (
            {**SERBIAN, "frequency": {"distribution": "negative_binomial", "mean": 5, "variance": 4}},
            "variance must be above",
        ),
    ],
)
def test_what_can_t_be_modelled_is_refused_by_name(book, keys, words):
    assert words in book.claims().motor(premium_risk=keys).refusal()


def compared(book, **keys):
    version = book.set(capital_models=keys).run()
    return version, {(risk, model): capital for risk, model, capital, _ in version.table("capital_comparison").rows()}


def test_kocovic_and_koprivica_s_fixed_ratios(book):
    stated = {
        "written_premium": 1_118_079_670,
        "average_claims": 451_298_734,
        "retention_rate": 0.9805,
        "minimum": 308_680_750,
    }
    capital_by_model = compared(
        book.claims(), solvency_i={**stated, "premium_threshold": 6.17e9, "claims_threshold": 4.32e9}
    )[1]
    results = [
        capital_by_model["Underwriting", f"Solvency I, {result}"]
        for result in ("by premiums", "by claims", "required margin")
    ]
    assert results == pytest.approx([197_329_881, 115_049_586, 308_680_750], abs=0.5)
    assert other_models.fixed_ratio(60, 50, (0.18, 0.16), 0.3) == pytest.approx(5.3)


def test_the_older_models_by_hand(book):
    premiums = "".join(f"motor,{year},{earned},300\n" for year, earned in ((2023, 330), (2024, 275), (2025, 165 / 0.7)))
    book.triangle().write("incurred.csv", wide("160 165 165 / 160 165 / 160")).motor(incurred_triangle="incurred.csv")
    book.source("premiums", "segment,origin,earned_premium,written_premium\n" + premiums)
    lives = {
        "groups": [{"lives": 10_000, "death_rate": 0.01, "sum_insured": 2, "term": 30, "single_premium": 50}],
        "observations": 3e5,
        "catastrophe_ratio": 0.5,
    }
    version, capital_by_model = compared(
        book,
        expenses={"2023": 99, "2024": 82.5, "2025": 49.5 / 0.7},
        premium_loading=0.2,
        campagne={"loss_ratios": [0.4, 0.5, 0.6], "expense_ratios": [0.3, 0.4]},
        cea={"reserve_factor": 0.2, "premium_factor": 0.1},
        mortality=lives,
    )
    assert version.table("underwriting_ratios").row(0)[3:] == pytest.approx((0.5, 0.3, 0.8, 0.625, 165 / 231), rel=1e-5)
    z = 2.5758293
    by_hand = {
        ("Underwriting", "Solvency I, by claims"): 0.26 * 490 / 3,
        ("Premium", "Campagne"): 300 * (stats.beta.ppf(0.9997, 12, 12) - 0.65),
        ("Premium", "GDV"): 165 / 0.7 * (0.9 + 0.2576 - 1),
        ("Premium", "CEA"): 30,
        ("Reserve", "CEA"): 16,
        ("Mortality", "IAA, volatility"): 200 * (z / 10 + (z**2 - 1) / 600),
        ("Mortality", "IAA, catastrophe"): 100,
        ("Mortality", "IAA, trend"): 15,
    }
    assert {key: capital_by_model[key] for key in by_hand} == pytest.approx(by_hand, rel=1e-5)
    assert capital_by_model["Mortality", "IAA, level"] / 200 == pytest.approx(
        0.144, abs=5e-4
    )  # Cipra and Hendrych's formula 12


def test_cipra_and_hendrych_s_common_shock(book):
    names = [{"probability_of_default": p, "loss": loss} for p, loss in ((0.005, 300), (0.008, 150), (0.083, 80))]
    version = compared(book.claims(), common_shock={"names": names})[0]
    figures = version.table("common_shock").row(0, named=True)
    assert [figures[column] for column in ("mean", "deviation", "normal_var", "expected_shortfall")] == pytest.approx(
        [9.34, 36.425, 103.17, 361.23], abs=5e-3
    )
    amounts, chances = version.table("default_distribution").select("loss", "probability").to_numpy().T
    assert [risk_measures(amounts, chances, level)[0] for level in (0.99, 0.996)] == [150, 300]


def test_the_exact_distribution_of_many_names_has_the_formula_s_moments():
    model = CommonShock(np.linspace(1, 100, 20) ** 1.5, np.geomspace(2e-5, 0.04, 20))
    amounts, chances = model.distribution()
    assert (chances.sum(), chances @ amounts, (chances @ (amounts - model.mean) ** 2) ** 0.5) == pytest.approx(
        (1, model.mean, model.deviation), rel=1e-3
    )


SMALL_CLAIMS = {
    "frequency": {"distribution": "poisson", "mean": 100},
    "severity": {"distribution": "exponential", "theta": 1000},
    "simulations": 1000,
}


def test_many_small_claims_get_a_finer_grid_or_none():
    # A compound Poisson of exponentials is a noncentral chi-square with no degrees of freedom.
    exact = 500 * stats.ncx2.ppf(0.995, 1e-9, 2 * 500_000) - 5e8
    annual_claims = aggregate.aggregate(Frequency(500_000, 500_000), SEVERITIES["exponential"](theta=1000))
    assert annual_claims.quantile(0.995) - 5e8 == pytest.approx(exact, rel=0.005)
    with pytest.raises(MethodError, match="too coarse"):
        aggregate.aggregate(Frequency(1000, 1000), SEVERITIES["exponential"](theta=1000), end=1e11)


def test_a_stated_reinsurance_premium_is_paid_once(book):
    premium = {"written_premium": 140_000, "expenses": 30_000, "ceded": 36_788}
    book.triangle().motor(premium_risk={**SMALL_CLAIMS, "retention": 1000, "technical_premium": premium})
    row = book.table("premium_risk").row(0, named=True)
    assert (row["var"] - row["capital"], row["net_var"] - row["net_capital"]) == pytest.approx((110_000, 73_212))


def test_years_without_claims_count_and_part_of_a_year_is_refused(book):
    def claims(years, month):
        rows = [f"motor,{y}-{month}-13,{y}-{month}-14,{100 + 7 * n}\n" for y in years for n in range(60)]
        return book.claims("".join(["segment,accident_date,transaction_date,paid\n", *rows]))

    claims([2018, 2019, 2023, 2024, 2025], "01").motor(premium_risk={"simulations": 1000}, tail=1.0)
    assert "mean = 36," in book.table("claim_fits").filter(distribution="poisson")["parameters"][0]
    assert "less than a year" in claims([2025], "07").refusal()


def test_more_loss_absorption_than_loss_is_refused(book):
    assert "scr.loss_absorption" in book.triangle().premiums(9, 9, 9).set(scr={"loss_absorption": 5000}).refusal()


def premium_and_reserve_risk(book):
    return dict(book.set(scr={}).table("own_scr").rows())["non_life_premium_and_reserve"]


def test_next_year_s_premium_is_net_of_next_year_s_treaties(book):
    book.triangle("1", 2025).motor(earned_premium={"last_year": 1000}).quota_share(0.5)
    assert premium_and_reserve_risk(book) == pytest.approx(3 * 0.08 * 500)
    assert premium_and_reserve_risk(
        book.set(treaties=[{**book.document["treaties"][0], "end": "2025-12-31"}])
    ) == pytest.approx(240)


def test_next_year_s_premium_is_at_least_what_the_policies_will_earn(book):
    book.triangle("1", 2025).policies("motor,,2025-12-01,2026-11-30,365000,0,\n", complete_from="2025-01-01")
    assert premium_and_reserve_risk(book.motor(loss_ratio=0.5)) == pytest.approx(3 * 0.08 * 334_000)


def test_the_real_technical_premium_is_what_the_expenses_leave():
    parts = {"written_premium": 1000, "expenses": 300, "unearned_at_start": 70, "unearned_at_end": 90}
    assert RealPremium(**parts, ceded=50, left_out=4).amount == 626


def test_claims_are_counted_from_where_the_history_is_whole_and_as_poisson_s(book):
    sizes = np.random.default_rng(1).lognormal(5, 1, 180)
    rows = [f"motor,{at},{2023 + at % 3}-01-15,{2023 + at % 3}-01-20,,{size:.2f}\n" for at, size in enumerate(sizes)]
    header = "segment,claim_id,accident_date,transaction_date,report_date,paid\n"
    book.claims("".join([header, *rows, "motor,old,2020-03-01,2023-05-01,2020-04-01,100\n"]), history_from="2023-01-01")
    fitted = book.motor(origins=3, premium_risk={}).table("premium_risk")
    assert fitted["frequency"].item().startswith("poisson: mean = 60")


def test_the_common_shock_s_grid_keeps_the_mean():
    model = CommonShock(np.array([1e7, *np.linspace(200, 300, 20)]), np.array([1e-5, *[0.05] * 20]))
    assert np.dot(*model.distribution()) == pytest.approx(model.mean, rel=1e-6)
