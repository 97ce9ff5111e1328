from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from statistics import NormalDist

import numpy as np
import polars as pl

from ...methods.arrays import Vector, floats
from ...methods.common_shock import CommonShock, risk_measures
from ...params.capital_models import CapitalModels, CommonShockKeys
from ...params.reinsurance import Counterparty
from ...params.segments import HistoryKeys
from ...params.valuation import CalendarKeys
from ...schemas.capital import (
    CapitalComparison,
    CommonShockFigures,
    DefaultDistribution,
    OwnScr,
    PremiumRiskFigures,
    UnderwritingRatios,
)
from ...schemas.cash_flows import CededPremium, ClaimsProvision, Currencies, UnexpiredCover
from ...schemas.provisions import CounterpartyAdjustment
from ...schemas.reserving import Ultimates
from ...schemas.table import Frame
from ...schemas.triangles import CededByYear, ClaimsByYear, WrittenPremium
from ...schemas.uncertainty import TotalRisk
from ..shared.frames import by_segment, summed, vector
from ..step import step_with
from . import older_models as comparison
from .older_models import Business, Figure
from .yearly_amounts import premium_by_year

LEVEL = 0.995
STANDARD = {
    "non_life_premium_and_reserve": ("Underwriting", "Standard formula, non-life premium and reserve risk"),
    "health_premium_and_reserve": ("Underwriting", "Standard formula, health premium and reserve risk"),
    "type_1": ("Default", "Standard formula, type 1"),
    "scr": ("All", "Standard formula, SCR"),
    "without_market_risk": ("All", "Standard formula, SCR without market risk"),
}
ORDER = ("All", "Underwriting", "Premium", "Reserve", "Default", "Mortality")


@dataclass(frozen=True)
class CapitalModelTables:
    table: Frame[CapitalComparison]
    ratios: Frame[UnderwritingRatios]
    shock: Frame[CommonShockFigures]
    defaults: Frame[DefaultDistribution]


@step_with(when=lambda settings: settings.capital_models)
def capital_models(
    ultimates: Frame[Ultimates],
    gross_years: Frame[ClaimsByYear],
    ceded_years: Frame[CededByYear] | None,
    written: Frame[WrittenPremium] | None,
    ceded_premium: Frame[CededPremium],
    cover: Frame[UnexpiredCover],
    claims: Frame[ClaimsProvision],
    ceded: Frame[CounterpartyAdjustment],
    currencies: Frame[Currencies],
    own: Frame[OwnScr] | None,
    premium_risk: Frame[PremiumRiskFigures] | None,
    reserve_risk: Frame[TotalRisk] | None,
    keys: CapitalModels,
    calendar: CalendarKeys,
    segments: dict[str, HistoryKeys],
    counterparties: dict[str, Counterparty],
) -> CapitalModelTables:
    """Puts every capital figure that the inputs allow side by side, for the ORSA (Directive Art. 45)."""
    rate = dict(currencies.select("segment", "exchange_rate").rows())

    def of(table: pl.DataFrame | None, amount: str, otherwise: float = 0.0) -> Vector:
        found = {} if table is None else dict(summed(table, ["segment"], [amount]).rows())
        return floats([found.get(name, otherwise) for name in segments])

    years = [
        (
            name,
            year,
            premium * rate[name],
            premium_by_year(ultimates, name, it, calendar, "ultimate")[year] * rate[name],
        )
        for name, it in segments.items()
        for year, premium in premium_by_year(ultimates, name, it, calendar).items()
    ]
    with_claims = ultimates.with_columns(earned_premium=0.0)
    theirs = ceded.filter(provision="claims").with_columns(pl.col("recoverable") + pl.col("adjustment"))
    business = Business(
        pl.DataFrame(
            years,
            {"segment": pl.String, "year": pl.Int64, "earned_premium": pl.Float64, "claims": pl.Float64},
            orient="row",
        ),
        [
            year
            for name, it in segments.items()
            for year, claims in premium_by_year(with_claims, name, it, calendar, "ultimate").items()
            if claims and year not in premium_by_year(ultimates, name, it, calendar)
        ],
        list(segments),
        of(written, "written_premium", np.nan) * floats([rate[it] for it in segments]),
        of(cover, "unearned_premium"),
        1 - of(ceded_premium, "share"),
        of(claims, "discounted") - of(theirs, "recoverable"),
        _incurred(gross_years, rate, calendar),
        0.0 if ceded_years is None else _incurred(ceded_years, rate, calendar)[-1],
    )
    ratios = comparison.ratios(business, keys)
    shock, defaults = _common_shock(keys.common_shock, ceded, counterparties)
    figures = [
        *_already_known(own, premium_risk, reserve_risk, shock, rate),
        *comparison.solvency_i(business, keys),
        *comparison.by_market_and_history(
            business, keys, dict(ratios.select("year", "expense_ratio").drop_nulls().rows())
        ),
        *(comparison.mortality(keys.mortality) if keys.mortality else ()),
    ]
    rows = (
        dict(zip(CapitalComparison.types(), it, strict=True))
        for it in sorted(figures, key=lambda it: ORDER.index(it[0]))
    )
    return CapitalModelTables(CapitalComparison.stack(rows), UnderwritingRatios.of(ratios), shock, defaults)


def _incurred(by_year: pl.DataFrame, rate: Mapping[str, float], calendar: CalendarKeys) -> Vector:
    last, total = calendar.periods(12).containing(calendar.date) - (not calendar.is_year_end), np.zeros(3)
    for name, rows in by_segment(by_year, by_year["segment"].unique().sort()).items():
        paid, case = (
            floats([vector(rows.filter(year=year)[it]).sum() for year in range(last - 3, last + 1)])
            for it in ("paid", "case_reserve")
        )
        total += rate[name] * (paid[1:] + np.diff(case))
    return total


def _common_shock(
    keys: CommonShockKeys, ceded: pl.DataFrame, counterparties: Mapping[str, Counterparty]
) -> tuple[Frame[CommonShockFigures], Frame[DefaultDistribution]]:
    groups: dict[str, Vector] = {}
    for name, owed in summed(ceded, ["counterparty"], ["recoverable"]).rows():
        it = counterparties[name]
        loss = it.loss_given_default * max(0.0, owed - it.collateral)
        groups[it.group or name] = groups.get(it.group or name, 0.0) + floats([loss, loss * it.yearly_defaults[0]])
    names = (
        [(it.loss, it.probability_of_default) for it in keys.names]
        if keys.names
        else [(loss, it / loss) for loss, it in groups.values() if loss]
    )
    if not names:
        return CommonShockFigures.stack([]), DefaultDistribution.stack([])
    model = CommonShock(floats(names)[:, 0], floats(names)[:, 1], keys.beta, keys.gamma)
    amounts, chances = model.distribution()
    figures = {
        "mean": model.mean,
        "deviation": model.deviation,
        "normal_var": model.mean + NormalDist().inv_cdf(LEVEL) * model.deviation,
    }
    figures |= zip(("var", "expected_shortfall"), risk_measures(amounts, chances, LEVEL), strict=True)
    return CommonShockFigures.stack([figures]), DefaultDistribution.stack(
        [{"loss": amounts, "probability": chances, "cumulative": chances.cumsum()}]
    )


def _already_known(
    own: pl.DataFrame | None,
    premium: pl.DataFrame | None,
    reserve: pl.DataFrame | None,
    shock: pl.DataFrame,
    rate: Mapping[str, float],
) -> Iterator[Figure]:
    for part, amount in [] if own is None else own.rows():
        if part in STANDARD and amount:
            yield *STANDARD[part], amount, None
    for row in [] if premium is None else premium.to_dicts():
        for side, column in (("gross", "capital"), ("net", "net_capital"))[: 1 + (row["net_var"] != row["var"])]:
            yield (
                "Premium",
                f"Internal model of {row['segment']}, {side}",
                row[column] and row[column] * rate[row["segment"]],
                row["note"],
            )
    for row in [] if reserve is None else reserve.filter("stated").to_dicts():
        for measure, column in (("value at risk", "one_year_var"), ("expected shortfall", "one_year_es")):
            yield (
                "Reserve",
                f"Lognormal one-year {measure}",
                row[column],
                "Gross." if row[column] is not None else row["note"],
            )
    for row in shock.to_dicts():
        for measure, column in (
            ("normal approximation", "normal_var"),
            ("value at risk", "var"),
            ("expected shortfall", "expected_shortfall"),
        ):
            yield "Default", f"Common shock, {measure}", max(0.0, row[column] - row["mean"]), "Less the mean loss."
