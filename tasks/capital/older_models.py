"""The older models' capital, from the valuation's figures and the user's, by the formulas in `other_models`.

An amount that is unknown is NaN here. A model that needs such an amount gives no capital, and a note of what it needs.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ...errors import MethodError
from ...methods import other_models
from ...methods.arrays import Vector, floats, ratio
from ...params import rules
from ...params.capital_models import Campagne, CapitalModels, Cea, Gdv, Mortality, SolvencyOne
from ..shared.frames import summed, vector

FEWEST_YEARS = 3  # of combined ratios, for the GDV's model


@dataclass(frozen=True)
class CapitalFigure:
    """One model's capital for one risk: a row of the comparison."""

    risk: str
    model: str
    capital: float | None
    note: str | None = None


@dataclass(frozen=True, kw_only=True)
class Business:
    """What the older models measure, in the reporting currency."""

    years: pl.DataFrame  # `segment`, `year`, `earned_premium` and `claims`, which are the selected ultimates
    partial_years: list[int]  # in which some segment has claims but no premium, so that the expenses don't fit
    segments: list[str]
    written_premium: Vector  # by segment, as are the next three
    unearned_premium: Vector
    retained_share: Vector  # of the premium
    net_claims_provision: Vector
    incurred: Vector  # in each of the last three financial years: the payments and the change in case reserves
    ceded_incurred: float  # in the last of those years

    @property
    def net_written_premium(self) -> Vector:
        return self.written_premium * self.retained_share


def underwriting_ratios(business: Business, keys: CapitalModels) -> pl.DataFrame:
    """The loss, expense and combined ratios and the technical results of each accident year that has premium."""
    expenses_by_year = {
        int(year): amount for year, amount in keys.expenses.items() if int(year) not in business.partial_years
    }
    expenses = pl.col("year").replace_strict(expenses_by_year, default=None, return_dtype=pl.Float64)
    premium = pl.col("earned_premium")
    claims = pl.col("claims")
    premium_less_loading = premium * (1 - pl.lit(keys.premium_loading, pl.Float64))

    by_year = summed(business.years, ["year"], ["earned_premium", "claims"]).filter(premium > 0)
    return by_year.with_columns(
        loss_ratio=claims / premium,
        expense_ratio=expenses / premium,
        combined_ratio=(claims + expenses) / premium,
        technical_result=claims / premium_less_loading,
        real_technical_result=pl.when(premium > expenses).then(claims / (premium - expenses)),
    )


def _figure(risk: str, model: str, capital: float, needs: str) -> CapitalFigure:
    """The capital, or a note of what the model needs if the capital is unknown."""
    if np.isnan(capital):
        return CapitalFigure(risk, model, None, f"It needs {needs}.")
    return CapitalFigure(risk, model, float(capital))


def solvency_i(business: Business, keys: SolvencyOne) -> list[CapitalFigure]:
    """The result by premiums, the result by claims, and the required margin: the highest of those and the minimum."""
    retention_rate = _retention_rate(business) if keys.retention_rate is None else keys.retention_rate
    premium = business.written_premium.sum() if keys.written_premium is None else keys.written_premium
    claims = _average_claims(business) if keys.average_claims is None else keys.average_claims
    claims_note = None
    if keys.average_claims is None:
        claims_note = "Of the payments and the change in case reserves, without IBNR."

    by_premiums = _solvency_i_result("premiums", "written_premium", premium, keys.premium_threshold, retention_rate)
    by_claims = _solvency_i_result(
        "claims", "average_claims", claims, keys.claims_threshold, retention_rate, claims_note
    )
    required = np.nan
    if by_premiums.capital is not None and by_claims.capital is not None:
        required = max(by_premiums.capital, by_claims.capital, keys.minimum)
    required_margin = _figure("Underwriting", "Solvency I, required margin", required, needs="both results above")
    return [by_premiums, by_claims, required_margin]


def _retention_rate(business: Business) -> float:
    """The share of the last financial year's incurred claims that was not ceded."""
    if business.ceded_incurred == 0:
        return 1.0
    return 1 - float(ratio(business.ceded_incurred, business.incurred[-1]))


def _average_claims(business: Business) -> float:
    """The mean of the years' incurred claims, without any years before the first that had claims."""
    first_with_claims = np.argmax(business.incurred != 0)
    return float(business.incurred[first_with_claims:].mean())


def _solvency_i_result(
    basis: str, key: str, amount: float, threshold: float, retention_rate: float, note: str | None = None
) -> CapitalFigure:
    """The result on "premiums" or on "claims". `key` is the setting that can state the amount."""
    lacking = []
    if np.isnan(amount):
        lacking.append(key)
    if np.isnan(retention_rate):
        lacking.append("retention_rate")

    if lacking:
        capital = None
        note = f"It needs capital_models.solvency_i.{' and '.join(lacking)}."
    else:
        capital = float(other_models.fixed_ratio(amount, threshold, rules.solvency_i_indices(basis), retention_rate))
    if amount > threshold:
        note = _sentences(note, f"The lower index applies above {threshold:,.0f}, in the reporting currency.")
    return CapitalFigure("Underwriting", f"Solvency I, by {basis}", capital, note)


def _sentences(*notes: str | None) -> str:
    return " ".join(note for note in notes if note)


def campagne(business: Business, keys: Campagne) -> CapitalFigure:
    """Campagne's index, from the market's loss and expense ratios, on the net written premium."""
    try:
        index = other_models.campagne_index(keys.loss_ratios, keys.expense_ratios, keys.level, keys.highest)
    except MethodError as error:
        raise MethodError(f"capital_models.campagne: {error}. Correct loss_ratios, or raise highest.") from None
    capital = max(0.0, index) * business.net_written_premium.sum()
    figure = _figure("Premium", "Campagne", capital, needs="the written premium")
    return replace(figure, note=_sentences(f"{index:.1%} of the net written premium.", figure.note))


def gdv(business: Business, keys: Gdv, expense_ratios: Mapping[int, float]) -> CapitalFigure:
    """The GDV's model, from each segment's past combined ratios and its latest net premium."""
    needs = f"{FEWEST_YEARS} years of every segment's premium, and capital_models.expenses"
    net_premiums = []
    means = []
    deviations = []
    for name, retained_share in zip(business.segments, business.retained_share, strict=True):
        has_expenses = pl.col("year").is_in(list(expense_ratios))
        years = business.years.filter(has_expenses, pl.col("earned_premium") > 0, segment=name).sort("year")
        if years.height < FEWEST_YEARS:
            return _figure("Premium", "GDV", np.nan, needs)
        loss_ratios = vector(years["claims"] / years["earned_premium"])
        combined_ratios = loss_ratios + floats([expense_ratios[year] for year in years["year"]])
        net_premiums.append(years["earned_premium"][-1] * retained_share)
        means.append(combined_ratios.mean())
        deviations.append(combined_ratios.std(ddof=1))

    capital = other_models.gdv_capital(
        floats(net_premiums), floats(means), floats(deviations), keys.correlation, keys.multiple
    )
    return _figure("Premium", "GDV", np.maximum(capital, 0.0), needs)


def cea(business: Business, keys: Cea) -> list[CapitalFigure]:
    """The CEA's factors, on the net written and unearned premium, and on the net claims provision."""
    premium_volumes = business.net_written_premium + business.unearned_premium * business.retained_share
    reserve_volumes = np.maximum(0.0, business.net_claims_provision)
    premium_capital = other_models.cea_capital(premium_volumes, keys.premium_factor, keys.correlation)
    reserve_capital = other_models.cea_capital(reserve_volumes, keys.reserve_factor, keys.correlation)
    return [
        _figure("Premium", "CEA", premium_capital, needs="the written premium"),
        CapitalFigure("Reserve", "CEA", reserve_capital),
    ]


def mortality(keys: Mortality) -> list[CapitalFigure]:
    """The IAA's four parts of mortality risk: volatility, catastrophe, level and trend."""
    lives = floats([group.lives for group in keys.groups])
    death_rates = floats([group.death_rate for group in keys.groups])
    sums_insured = floats([group.sum_insured for group in keys.groups])
    expected_claims = lives * death_rates * sums_insured  # of one year, by group

    volatility = other_models.mortality_volatility(lives, death_rates, sums_insured)
    catastrophe = np.nan
    if keys.catastrophe_ratio is not None:
        catastrophe = expected_claims.sum() * keys.catastrophe_ratio
    level = np.nan
    if keys.observations is not None:
        level = expected_claims.sum() * other_models.mortality_level(keys.observations)

    trend_by_group = []
    for group, claims_of_a_year in zip(keys.groups, expected_claims.tolist(), strict=True):
        single_premium = claims_of_a_year * group.term if group.single_premium is None else group.single_premium
        trend_by_group.append(other_models.mortality_trend(group.product, group.term) * single_premium)

    return [
        CapitalFigure("Mortality", "IAA, volatility", volatility),
        _figure("Mortality", "IAA, catastrophe", catastrophe, needs="catastrophe_ratio"),
        _figure("Mortality", "IAA, level", level, needs="observations"),
        CapitalFigure("Mortality", "IAA, trend", sum(trend_by_group)),
    ]
