"""The step that compares capital models: the standard formula, the internal models, and the older models.

Other steps have computed the standard formula and the internal models. `older_models` computes the older models from
the `Business` that is gathered here, and `methods/common_shock.py` has the model of default.
"""

from collections.abc import Iterator, Mapping
from dataclasses import asdict, dataclass

import numpy as np
import polars as pl

from ...methods.arrays import Vector, floats
from ...methods.common_shock import CommonShock, risk_measures
from ...methods.confidence import LEVEL
from ...methods.default import by_single_name
from ...params import rules
from ...params.capital_models import CapitalModels, CommonShockKeys
from ...params.counterparties import Counterparty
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
from ...schemas.cash_flows import CededPremium, ClaimsProvision, Currencies, PremiumProvision, UnexpiredCover
from ...schemas.provisions import CounterpartyAdjustment
from ...schemas.reserving import Ultimates
from ...schemas.table import Frame
from ...schemas.triangles import CededByYear, ClaimsByYear, WrittenPremium
from ...schemas.uncertainty import TotalRisk
from ..shared.frames import by_segment, summed, vector
from ..step import step_with
from . import older_models
from .older_models import Business, CapitalFigure
from .yearly_amounts import amounts_by_year, last_whole_year

# The parts of the own SCR that are compared, each with its risk and the name of its row.
STANDARD_FORMULA_PARTS = {
    "non_life_premium_and_reserve": ("Underwriting", "Standard formula, non-life premium and reserve risk"),
    "health_premium_and_reserve": ("Underwriting", "Standard formula, health premium and reserve risk"),
    "type_1": ("Default", "Standard formula, type 1"),
    "scr": ("All", "Standard formula, SCR"),
    "without_market_risk": ("All", "Standard formula, SCR without market risk"),
}
ORDER_OF_RISKS = ("All", "Underwriting", "Premium", "Reserve", "Default", "Mortality")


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
    of_policies: Frame[PremiumProvision] | None = None,
) -> CapitalModelTables:
    """Puts every capital figure that the inputs allow side by side, for the ORSA (Directive Art. 45).

    It gives the capital by each model, with the distributions and ratios behind those figures.
    """
    exchange_rates: dict[str, float] = dict(currencies.select("segment", "exchange_rate").rows())

    def by_name(table: pl.DataFrame | None, column: str, if_absent: float = 0.0) -> Vector:
        """A column's total for each segment, in the order of the segments."""
        totals = {} if table is None else dict(summed(table, ["segment"], [column]).rows())
        return floats([totals.get(name, if_absent) for name in segments])

    written_premium = by_name(written, "written_premium", if_absent=np.nan)
    claims_provision = pl.concat([claims, PremiumProvision.or_empty(of_policies)]).filter(provision="claims")
    ceded_claims = ceded.filter(provision="claims").with_columns(adjusted=pl.col("recoverable") + pl.col("adjustment"))
    ceded_incurred = 0.0
    if ceded_years is not None:
        ceded_incurred = _incurred_claims(ceded_years, exchange_rates, calendar)[-1]
    business = Business(
        years=_premium_and_claims_by_year(ultimates, segments, exchange_rates, calendar),
        partial_years=_partial_years(ultimates, segments, calendar),
        segments=list(segments),
        written_premium=written_premium * floats([exchange_rates[name] for name in segments]),
        unearned_premium=by_name(cover, "unearned_premium"),
        retained_share=1 - by_name(ceded_premium, "share"),
        net_claims_provision=by_name(claims_provision, "discounted") - by_name(ceded_claims, "adjusted"),
        incurred=_incurred_claims(gross_years, exchange_rates, calendar),
        ceded_incurred=ceded_incurred,
    )
    ratios = older_models.underwriting_ratios(business, keys)
    expense_ratios = dict(ratios.select("year", "expense_ratio").drop_nulls().rows())
    shock, defaults = _common_shock(keys.common_shock, ceded, counterparties)

    figures: list[CapitalFigure] = []
    if own is not None:
        figures += _standard_formula_figures(own)
    if premium_risk is not None:
        figures += _premium_risk_figures(premium_risk, exchange_rates)
    if reserve_risk is not None:
        figures += _reserve_risk_figures(reserve_risk)
    figures += _common_shock_figures(shock)
    figures += older_models.solvency_i(business, keys.solvency_i)
    if keys.campagne:
        figures.append(older_models.campagne(business, keys.campagne))
    figures.append(older_models.gdv(business, keys.gdv, expense_ratios))
    if keys.cea:
        figures += older_models.cea(business, keys.cea)
    if keys.mortality:
        figures += older_models.mortality(keys.mortality)
    figures.sort(key=lambda figure: ORDER_OF_RISKS.index(figure.risk))

    return CapitalModelTables(
        table=CapitalComparison.stack(asdict(figure) for figure in figures),
        ratios=UnderwritingRatios.of(ratios),
        shock=shock,
        defaults=defaults,
    )


def _premium_and_claims_by_year(
    ultimates: pl.DataFrame,
    segments: Mapping[str, HistoryKeys],
    exchange_rates: Mapping[str, float],
    calendar: CalendarKeys,
) -> pl.DataFrame:
    """The earned premium and the selected ultimate of each segment and accident year, in the reporting currency."""
    rows = []
    for name, keys in segments.items():
        premiums = amounts_by_year(ultimates, name, keys, calendar, "earned_premium")
        claims = amounts_by_year(ultimates, name, keys, calendar, "ultimate")
        for year, premium in premiums.items():
            rows.append((name, year, premium * exchange_rates[name], claims[year] * exchange_rates[name]))
    schema = {"segment": pl.String, "year": pl.Int64, "earned_premium": pl.Float64, "claims": pl.Float64}
    return pl.DataFrame(rows, schema, orient="row")


def _partial_years(ultimates: pl.DataFrame, segments: Mapping[str, HistoryKeys], calendar: CalendarKeys) -> list[int]:
    """The years in which some segment has claims but no known premium."""
    every_origin = ultimates.with_columns(earned_premium=0.0)  # so that no origin is left out for lack of a premium
    partial_years = []
    for name, keys in segments.items():
        premiums = amounts_by_year(ultimates, name, keys, calendar, "earned_premium")
        for year, claims in amounts_by_year(every_origin, name, keys, calendar, "ultimate").items():
            if claims and year not in premiums:
                partial_years.append(year)
    return partial_years


def _incurred_claims(by_year: pl.DataFrame, exchange_rates: Mapping[str, float], calendar: CalendarKeys) -> Vector:
    """The payments plus the change in case reserves, in each of the last whole financial years, oldest first."""
    last_year = last_whole_year(calendar)
    years = range(last_year - rules.solvency_i_claims_years() + 1, last_year + 1)
    incurred = np.zeros(len(years))
    for name, rows in by_segment(by_year, by_year["segment"].unique().sort()).items():
        paid = floats([_total_in(rows, year, "paid") for year in years])
        opening_reserves = floats([_total_in(rows, year - 1, "case_reserve") for year in years])
        closing_reserves = floats([_total_in(rows, year, "case_reserve") for year in years])
        incurred += exchange_rates[name] * (paid + (closing_reserves - opening_reserves))
    return incurred


def _total_in(rows: pl.DataFrame, year: int, column: str) -> float:
    return float(vector(rows.filter(year=year)[column]).sum())


def _common_shock(
    keys: CommonShockKeys, ceded: pl.DataFrame, counterparties: Mapping[str, Counterparty]
) -> tuple[Frame[CommonShockFigures], Frame[DefaultDistribution]]:
    """The loss from the default of the names that the settings list, or else from the default of the reinsurers."""
    if keys.names:
        losses = floats([name.loss for name in keys.names])
        probabilities = floats([name.probability_of_default for name in keys.names])
    else:
        losses, probabilities = _reinsurers_at_risk(ceded, counterparties)
    if len(losses) == 0:
        return CommonShockFigures.stack([]), DefaultDistribution.stack([])

    model = CommonShock(losses, probabilities, keys.beta, keys.gamma)
    total_losses, chances = model.distribution()
    value_at_risk, expected_shortfall = risk_measures(total_losses, chances, LEVEL)
    figures = {
        "mean": model.mean,
        "deviation": model.deviation,
        "normal_var": model.normal_quantile(LEVEL),
        "var": value_at_risk,
        "expected_shortfall": expected_shortfall,
    }
    distribution = {"loss": total_losses, "probability": chances, "cumulative": chances.cumsum()}
    return CommonShockFigures.stack([figures]), DefaultDistribution.stack([distribution])


def _reinsurers_at_risk(ceded: pl.DataFrame, counterparties: Mapping[str, Counterparty]) -> tuple[Vector, Vector]:
    """The loss given default and the probability of default of each single name whose default would bring a loss."""
    number_of_name: dict[str, int] = {}
    name_numbers = []
    losses = []
    probabilities = []
    for name, recoverable in summed(ceded, ["counterparty"], ["recoverable"]).rows():
        counterparty = counterparties[name]
        single_name = counterparty.group or name
        name_numbers.append(number_of_name.setdefault(single_name, len(number_of_name)))
        losses.append(counterparty.loss_given_default * max(0.0, recoverable - counterparty.collateral))
        probabilities.append(counterparty.yearly_defaults[0])

    loss_by_name, probability_by_name = by_single_name(
        floats(losses), floats(probabilities), np.array(name_numbers, dtype=np.int64)
    )
    is_at_risk = loss_by_name != 0
    return loss_by_name[is_at_risk], probability_by_name[is_at_risk]


def _standard_formula_figures(own_scr: pl.DataFrame) -> Iterator[CapitalFigure]:
    for part, amount in own_scr.select("part", "amount").rows():
        if part in STANDARD_FORMULA_PARTS and amount:
            risk, model = STANDARD_FORMULA_PARTS[part]
            yield CapitalFigure(risk, model, amount)


def _premium_risk_figures(premium_risk: pl.DataFrame, exchange_rates: Mapping[str, float]) -> Iterator[CapitalFigure]:
    """Each segment's gross capital, and its net capital too if reinsurance changes the value at risk."""
    for row in premium_risk.to_dicts():
        segment = row["segment"]
        capital_by_side = {"gross": row["capital"]}
        if row["net_var"] != row["var"]:
            capital_by_side["net"] = row["net_capital"]
        for side, capital in capital_by_side.items():
            converted = None if capital is None else capital * exchange_rates[segment]
            yield CapitalFigure("Premium", f"Internal model of {segment}, {side}", converted, row["note"])


def _reserve_risk_figures(reserve_risk: pl.DataFrame) -> Iterator[CapitalFigure]:
    for row in reserve_risk.filter("stated").to_dicts():
        capital_by_measure = {"value at risk": row["one_year_var"], "expected shortfall": row["one_year_es"]}
        for measure, capital in capital_by_measure.items():
            note = row["note"] if capital is None else "Gross."
            yield CapitalFigure("Reserve", f"Lognormal one-year {measure}", capital, note)


def _common_shock_figures(shock: pl.DataFrame) -> Iterator[CapitalFigure]:
    for row in shock.to_dicts():
        loss_by_measure = {
            "normal approximation": row["normal_var"],
            "value at risk": row["var"],
            "expected shortfall": row["expected_shortfall"],
        }
        for measure, loss in loss_by_measure.items():
            unexpected_loss = max(0.0, loss - row["mean"])
            yield CapitalFigure("Default", f"Common shock, {measure}", unexpected_loss, "Less the mean loss.")
