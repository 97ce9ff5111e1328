"""The regulation's figures, from the dated data files beside this one.

Each file gives the article behind each figure. The functions here look the figures up, and hand them over in the form
that `methods/` takes.
"""

import tomllib
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...methods.arrays import floats
from ...methods.calibrated import Range, Weighting
from ...methods.mcr import McrRule
from ...methods.risk_margin import MarginRule
from ...methods.standard_formula import LossRates, Module, OperationalFactors, StandardFormula
from .counterparty_default import default_charge_rule

__all__ = ["margin_rule", "probability_of_default", "standard_formula"]

ANNUITY_LINES = (33, 34)  # Annex I: annuities that stem from non-life contracts


@cache
def _data(name: str) -> dict[str, Any]:
    """The parsed file `name`.toml."""
    path = Path(__file__).with_name(f"{name}.toml")
    return tomllib.loads(path.read_text(encoding="utf-8"))


# Lines of business


@dataclass(frozen=True)
class Line:
    """A line of business of Annex I."""

    name: str
    scr_segment: str

    @property
    def is_health(self) -> bool:
        return self.scr_segment.startswith(("H", "SLT"))


@cache
def lines() -> dict[int, Line]:
    """The non-life lines of business and the two lines of annuities, by their number in Annex I."""
    data = _data("lines")
    by_number = {}
    for row in data["direct"]:
        by_number[row["line"]] = Line(row["name"], row["scr_segment"])
    for row in data["direct"]:
        number = row["line"] + data["proportional_offset"]
        by_number[number] = Line(f"{row['name']}, proportional", row["scr_segment"])
    for row in data["non_proportional"] + data["annuities"]:
        by_number[row["line"]] = Line(row["name"], row["scr_segment"])
    return by_number


# Regimes and the risk margin


def default_regime(valuation_date: date) -> str:
    """The regime that applies at a date unless the settings name another: the latest one to have started."""
    starts = {name: regime["default_from"] for name, regime in _data("regimes").items() if "default_from" in regime}
    started = [name for name, start in starts.items() if start <= valuation_date]
    return max(started, key=lambda name: starts[name])


def standard_formula_edition(regime: str) -> str:
    """The regime whose standard formula this regime uses."""
    return str(_data("regimes")[regime]["standard_formula"])


def margin_rule(regime: str, *, annuities: bool = False) -> MarginRule:
    """The cost of capital (Art. 39) and its decay under `eu-2016`, `eu-2027` or `uk`."""
    data = _data("regimes")[regime]
    if annuities and "annuity_margin" in data:
        return MarginRule(**data["annuity_margin"])
    return MarginRule(**data["margin"])


# Counterparties


def probability_of_default(credit_quality_step: int) -> float:
    """The probability of default within a year of a rated counterparty (Art. 199(2))."""
    return float(_data("standard_formula")["probability_of_default"][credit_quality_step])


def one_step_worse(probability: float) -> float:
    """The next higher probability of default among the credit quality steps. One with none above it is kept."""
    for probability_of_step in _data("standard_formula")["probability_of_default"]:
        if probability_of_step > probability:
            return float(probability_of_step)
    return float(probability)


def step_of_rating(rating: str) -> int | None:
    """The credit quality step of a rating such as "AA-" or "Baa2", or None if the rating is unknown."""
    letters = rating.upper().rstrip("+-123")
    step: int | None = _data("counterparties")["steps"].get(letters)
    return step


def probability_by_solvency(solvency_ratio: float) -> float:
    """The probability of default of an unrated insurer, by its solvency ratio (Art. 199(3))."""
    data = _data("counterparties")
    return float(np.interp(solvency_ratio, data["solvency_ratio"], data["probability_of_default"]))


def is_country(code: str) -> bool:
    return code in _data("counterparties")["countries"].split()


# The standard formula, the MCR, and Solvency I


class SegmentSigmas(NamedTuple):
    """The standard deviations of one SCR segment."""

    premium: float  # gross, before the factor for non-proportional reinsurance
    reserve: float


class AnnuityRule(NamedTuple):
    """The shocks to annuities, and the correlations between the losses that the shocks bring."""

    longevity: float
    expense: float
    expense_inflation: float
    revision: float
    health_revision: float
    longevity_with_expense: float
    longevity_with_revision: float
    expense_with_revision: float


def standard_formula(
    valuation_date: date, regime: str | None = None, non_proportional_cover: Collection[str] = ()
) -> StandardFormula:
    """The calibration at a date. `non_proportional_cover` names the SCR segments that have such cover."""
    data = _data("standard_formula")
    edition_name = standard_formula_edition(regime or default_regime(valuation_date))
    return StandardFormula(
        non_life=_module("non_life", valuation_date, edition_name, non_proportional_cover),
        health=_module("health", valuation_date, edition_name, non_proportional_cover),
        module_correlation=floats(data["module_correlation"]),
        health_correlation=floats(data["health_correlation"]),
        operational=OperationalFactors(**data["operational"]),
        loss_rates=LossRates(**data["loss_rates"]),
        counterparty_default=default_charge_rule(),
    )


def _module(name: str, valuation_date: date, edition_name: str, non_proportional_cover: Collection[str]) -> Module:
    data = _data("standard_formula")
    module = data[name]
    edition = data["editions"][edition_name]
    segments = tuple(module["segments"])
    sigmas = _sigmas_in_force(name, valuation_date)

    # Art. 117(3): the premium sigma is the gross sigma times the factor for non-proportional reinsurance.
    premium_sigmas = []
    for segment in segments:
        factor = 1.0
        if segment in non_proportional_cover or not edition["factor_needs_cover"]:
            factor = data["non_proportional_factor"].get(segment, 1.0)
        premium_sigmas.append(sigmas[segment].premium * factor)

    return Module(
        segments=segments,
        premium_sigma=floats(premium_sigmas),
        reserve_sigma=floats([sigmas[segment].reserve for segment in segments]),
        diversifies=~np.isin(segments, edition["never_diversified"]),
        segment_correlation=floats(module["segment_correlation"]),
        risk_correlation=floats(module["risk_correlation"]),
        lapse_rate=module["lapse_rate"],
    )


def _sigmas_in_force(module_name: str, valuation_date: date) -> dict[str, SegmentSigmas]:
    """By SCR segment. The file lists a module's tables of sigmas from the oldest to the newest."""
    module = _data("standard_formula")[module_name]
    started = [table for table in module["sigmas"] if table["from"] <= valuation_date]
    newest = started[-1]
    return {
        segment: SegmentSigmas(premium, reserve)
        for segment, premium, reserve in zip(module["segments"], newest["premium"], newest["reserve"], strict=True)
    }


def standard_sigmas(valuation_date: date, scr_segment: str) -> SegmentSigmas:
    """The standard sigmas for gross premium risk and for reserve risk (Annex II, and Annex XIV for health)."""
    module_name = "health" if scr_segment.startswith("H") else "non_life"
    return _sigmas_in_force(module_name, valuation_date)[scr_segment]


def credibility(scr_segment: str, years: int) -> float:
    """The credibility factor of an undertaking-specific parameter from so many years of data (Annex XVII, G)."""
    data = _data("standard_formula")["credibility"]
    factors = data["long"] if scr_segment in data["long_segments"] else data["short"]
    years_beyond_fewest = years - data["from_years"]
    return float(factors[min(years_beyond_fewest, len(factors) - 1)])


def annuity_rule() -> AnnuityRule:
    """The defaults of `[capital.annuity_shocks]` (Art. 136 to 141, and Art. 151 to 158 for health)."""
    return AnnuityRule(**_data("standard_formula")["annuities"])


def intangible_asset_factor() -> float:
    """The charge per unit of intangible assets (Art. 203)."""
    return float(_data("standard_formula")["intangible_asset_factor"])


def regions() -> range:
    """The numbers of the regions that count for geographic diversification (Annex III)."""
    return range(1, _data("standard_formula")["regions"] + 1)


def mcr_rule(edition: str) -> McrRule:
    """The MCR's factors. A later edition lists only the lines whose factors differ from those of 2016."""
    data = _data("mcr")
    factors_by_line = data["eu-2016"] | data[edition]
    floor, cap = data["corridor"]
    return McrRule(
        factors={int(line): (alpha, beta) for line, (alpha, beta) in factors_by_line.items()},
        annuities=data["annuities"],
        floor=floor,
        cap=cap,
    )


def solvency_i_indices(basis: str) -> tuple[float, float]:
    """Solvency I's index up to the threshold and its index above the threshold, on "premiums" or on "claims"."""
    indices = _data("solvency_i")[basis]
    return indices["up_to_threshold"], indices["above_threshold"]


def solvency_i_claims_years() -> int:
    """The number of financial years over which Solvency I averages the incurred claims."""
    return int(_data("solvency_i")["claims"]["years"])


# Curves


def curve_country(currency: str) -> str | None:
    """The code under which EIOPA publishes a currency's curve."""
    country: str | None = _data("curves")["country_of"].get(currency)
    return country


def current_country_code(name: str) -> str:
    """The code, in lower case, of a country that EIOPA's files may also know by another name."""
    return str(_data("curves")["also_known_as"].get(name.lower(), name.lower()))


def interest_shocks(edition: str) -> dict[str, list[float]]:
    """The factors by maturity of the upward and the downward shock (Art. 166 and 167)."""
    factors: dict[str, list[float]] = _data("interest_shocks")[edition]
    return factors


def shock_to_ufr() -> float:
    """From 2027: how far the interest shocks move the ultimate forward rate. It is the default of that setting."""
    return float(_data("interest_shocks")["shock_to_ufr"])


def convergence_point(currency: str, last_liquid_point: int) -> int:
    """The maturity by which the extrapolated forward rate must have reached the ultimate forward rate."""
    data = _data("curves")
    own_period = data["convergence_period"].get(currency)
    if own_period:
        return last_liquid_point + int(own_period)
    usual = data["usual_convergence"]
    return max(last_liquid_point + int(usual["period"]), int(usual["earliest_point"]))


def extrapolation(currency: str) -> tuple[int | None, float]:
    """From 2027: the first smoothing point, if it is known, and the speed of convergence."""
    data = _data("curves")
    first_smoothing_point = data["first_smoothing_point"].get(currency)
    speed = data["speed"].get(currency, data["speed"]["others"])
    return first_smoothing_point, speed


# Our own calibration, which is fitted to data and is not the regulation's


def weighting(model: int) -> Weighting:
    """The parameters by which this model of the automatic reserving method weights its projections."""
    return Weighting(**_data(f"auto_model_{model}")["auto"])


def reserve_range(model: int, with_incurred: bool) -> Range:
    """The parameters of that model's range around a reserve, with or without incurred claims beside the paid claims."""
    name = "range" if with_incurred else "range_on_paid_alone"
    return Range(**_data(f"auto_model_{model}")[name])
