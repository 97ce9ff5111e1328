"""The older models' capital, from the valuation's figures and the user's."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...errors import MethodError
from ...methods import other_models as models
from ...methods.arrays import Vector, floats, ratio
from ...params.capital_models import CapitalModels, Mortality
from ..shared.frames import summed, vector

Figure = tuple[str, str, float | None, str | None]  # the risk, the model, the capital, and a note
FEWEST_YEARS = 3


@dataclass(frozen=True)
class Business:
    """In the reporting currency. A vector has an entry for each segment, and is NaN where it is unknown."""

    years: pl.DataFrame  # `segment`, `year`, `earned_premium` and `claims`, the selected ultimates
    partial_years: list[int]  # in which some segment has claims but no premium, so that the expenses don't fit
    segments: list[str]
    written: Vector
    unearned: Vector
    retained: Vector  # of the premium
    net_claims_provision: Vector
    incurred: Vector  # in the last three financial years: paid, and the change in case reserves
    ceded_incurred: float  # in the last of them


def ratios(business: Business, keys: CapitalModels) -> pl.DataFrame:
    premium, claims = pl.col("earned_premium"), pl.col("claims")
    expenses = pl.col("year").replace_strict(
        {int(it): amount for it, amount in keys.expenses.items() if int(it) not in business.partial_years},
        default=None,
        return_dtype=pl.Float64,
    )
    return (
        summed(business.years, ["year"], ["earned_premium", "claims"])
        .filter(premium > 0)
        .with_columns(
            loss_ratio=claims / premium,
            expense_ratio=expenses / premium,
            combined_ratio=(claims + expenses) / premium,
            technical_result=claims / (premium * (1 - pl.lit(keys.premium_loading, pl.Float64))),
            real_technical_result=pl.when(premium > expenses).then(claims / (premium - expenses)),
        )
    )


def _known(amount: float, needs: str) -> tuple[float | None, str | None]:
    return (None, f"It needs {needs}.") if np.isnan(amount) else (float(amount), None)


def solvency_i(business: Business, keys: CapitalModels) -> Iterator[Figure]:
    own, last = keys.solvency_i, business.incurred[-1]
    ceded = float(ratio(business.ceded_incurred, last)) if business.ceded_incurred else 0.0
    retention = 1 - ceded if own.retention_rate is None else own.retention_rate
    since_the_start = business.incurred[np.argmax(business.incurred != 0) :]
    amounts = {
        "premiums": (
            business.written.sum() if own.written_premium is None else own.written_premium,
            own.premium_threshold,
            (0.18, 0.16),
        ),
        "claims": (
            since_the_start.mean() if own.average_claims is None else own.average_claims,
            own.claims_threshold,
            (0.26, 0.23),
        ),
    }
    results = {name: models.fixed_ratio(*it, retention) + 0 * retention for name, it in amounts.items()}
    for (name, amount), key in zip(results.items(), ("written_premium", "average_claims"), strict=True):
        lacking = [it for it, known in ((key, amounts[name][0]), ("retention_rate", retention)) if np.isnan(known)]
        capital, note = _known(amount, f"capital_models.solvency_i.{' and '.join(lacking)}")
        if name == "claims" and own.average_claims is None:
            note = note or "Of the payments and the change in case reserves, without IBNR."
        if amounts[name][0] > (threshold := amounts[name][1]):
            note = f"{note or ''} The lower index applies above {threshold:,.0f}, in the reporting currency.".strip()
        yield "Underwriting", f"Solvency I, by {name}", capital, note
    yield (
        "Underwriting",
        "Solvency I, required margin",
        *_known(np.max([*results.values(), own.minimum]), "both results above"),
    )


def by_market_and_history(
    business: Business, keys: CapitalModels, expense_ratios: Mapping[int, float]
) -> Iterator[Figure]:
    net_written = business.written * business.retained
    if market := keys.campagne:
        try:
            index = models.campagne_index(market.loss_ratios, market.expense_ratios, market.level, market.highest)
        except MethodError as error:
            raise MethodError(f"capital_models.campagne: {error}. Correct them, or raise it.") from None
        amount, note = _known(max(0.0, index) * net_written.sum(), "the written premium")
        yield "Premium", "Campagne", amount, f"{index:.1%} of the net written premium. {note or ''}".strip()
    figures = []
    for name, retained in zip(business.segments, business.retained, strict=True):
        rows = business.years.filter(
            pl.col("year").is_in(list(expense_ratios)), pl.col("earned_premium") > 0, segment=name
        ).sort("year")
        combined = vector(rows["claims"] / rows["earned_premium"]) + floats([expense_ratios[it] for it in rows["year"]])
        figures.append(
            [rows["earned_premium"][-1] * retained, combined.mean(), combined.std(ddof=1)]
            if rows.height >= FEWEST_YEARS
            else [np.nan] * 3
        )
    premiums, means, deviations = floats(figures).reshape(-1, 3).T
    gdv = models.gdv_capital(premiums, means, deviations, keys.gdv.correlation, keys.gdv.multiple)
    yield (
        "Premium",
        "GDV",
        *_known(np.maximum(gdv, 0.0), f"{FEWEST_YEARS} years of every segment's premium, and capital_models.expenses"),
    )
    if cea := keys.cea:
        volume = net_written + business.unearned * business.retained
        yield (
            "Premium",
            "CEA",
            *_known(cea.premium_factor * models.together(volume, cea.correlation), "the written premium"),
        )
        yield (
            "Reserve",
            "CEA",
            cea.reserve_factor * models.together(np.maximum(0.0, business.net_claims_provision), cea.correlation),
            None,
        )


def mortality(keys: Mortality) -> Iterator[Figure]:
    lives, rates, sums = floats([[it.lives, it.death_rate, it.sum_insured] for it in keys.groups]).T
    expected = lives * rates * sums
    single = [
        float(claims) * it.term if it.single_premium is None else it.single_premium
        for it, claims in zip(keys.groups, expected, strict=True)
    ]
    yield "Mortality", "IAA, volatility", models.mortality_volatility(lives, rates, sums), None
    yield (
        "Mortality",
        "IAA, catastrophe",
        *_known(
            expected.sum() * (np.nan if keys.catastrophe_ratio is None else keys.catastrophe_ratio), "catastrophe_ratio"
        ),
    )
    yield (
        "Mortality",
        "IAA, level",
        *_known(expected.sum() * models.mortality_level(keys.observations or np.nan), "observations"),
    )
    yield (
        "Mortality",
        "IAA, trend",
        sum(
            models.mortality_trend(it.product, it.term) * premium
            for it, premium in zip(keys.groups, single, strict=True)
        ),
        None,
    )
