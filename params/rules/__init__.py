"""The regulation's figures, from the dated data files beside this one."""

import tomllib
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...methods.arrays import floats
from ...methods.calibrated import Range, Weighting
from ...methods.mcr import McrRule
from ...methods.risk_margin import MarginRule
from ...methods.standard_formula import Module, StandardFormula

__all__ = ["margin_rule", "probability_of_default", "standard_formula"]

ANNUITY_LINES = (33, 34)


@cache
def _data(name: str) -> dict[str, Any]:
    return tomllib.loads(Path(__file__).with_name(f"{name}.toml").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class Line:
    name: str
    scr_segment: str

    @property
    def is_health(self) -> bool:
        return self.scr_segment.startswith(("H", "SLT"))


@cache
def lines() -> dict[int, Line]:
    direct, non_proportional = _data("lines")["direct"], _data("lines")["non_proportional"]
    accepted = [{**row, "line": row["line"] + 12, "name": f"{row['name']}, proportional"} for row in direct]
    return {
        row["line"]: Line(row["name"], row["scr_segment"])
        for row in direct + accepted + non_proportional + _data("lines")["annuities"]
    }


def default_regime(valuation_date: date) -> str:
    starts = {name: rule["default_from"] for name, rule in _data("regimes").items() if "default_from" in rule}
    return max((start, name) for name, start in starts.items() if start <= valuation_date)[1]


def standard_formula_edition(regime: str) -> str:
    """The regime whose standard formula this one uses."""
    return str(_data("regimes")[regime]["standard_formula"])


def margin_rule(regime: str, *, annuities: bool = False) -> MarginRule:
    """The cost of capital and its decay under `eu-2016`, `eu-2027` or `uk`."""
    rules = _data("regimes")[regime]
    return MarginRule(**rules.get("annuity_margin" if annuities else "margin", rules["margin"]))


def probability_of_default(credit_quality_step: int) -> float:
    return float(_data("standard_formula")["probability_of_default"][credit_quality_step])


def step_of_rating(rating: str) -> int | None:
    step: int | None = _data("counterparties")["steps"].get(rating.upper().rstrip("+-123"))
    return step


def is_country(code: str) -> bool:
    return code in _data("counterparties")["countries"].split()


def probability_by_solvency(solvency_ratio: float) -> float:
    data = _data("counterparties")
    return float(np.interp(solvency_ratio, data["solvency_ratio"], data["probability_of_default"]))


def standard_formula(
    valuation_date: date, regime: str | None = None, non_proportional_cover: Collection[str] = ()
) -> StandardFormula:
    """The calibration at a date. `non_proportional_cover` names the SCR segments that have such cover."""
    data = _data("standard_formula")
    edition = data["editions"][standard_formula_edition(regime or default_regime(valuation_date))]
    factor = {
        segment: value
        for segment, value in data["non_proportional_factor"].items()
        if segment in non_proportional_cover or not edition["factor_needs_cover"]
    }

    def module(rules: dict[str, Any]) -> Module:
        sigmas = [dated for dated in rules["sigmas"] if dated["from"] <= valuation_date][-1]
        segments = tuple(rules["segments"])
        return Module(
            segments=segments,
            premium_sigma=floats(sigmas["premium"]) * floats([factor.get(name, 1.0) for name in segments]),
            reserve_sigma=floats(sigmas["reserve"]),
            diversifies=~np.isin(segments, edition["never_diversified"]),
            segment_correlation=floats(rules["segment_correlation"]),
            risk_correlation=floats(rules["risk_correlation"]),
        )

    correlations = (floats(data[name]) for name in ("module_correlation", "health_correlation"))
    return StandardFormula(module(data["non_life"]), module(data["health"]), *correlations)


def mcr_rule(edition: str) -> McrRule:
    data = _data("mcr")
    factors = {int(line): (alpha, beta) for line, (alpha, beta) in (data["eu-2016"] | data[edition]).items()}
    return McrRule(factors, data["annuities"], *data["corridor"])


def curve_country(currency: str) -> str | None:
    """The code under which EIOPA publishes a currency's curve."""
    country: str | None = _data("curves")["country_of"].get(currency)
    return country


def current_country_code(name: str) -> str:
    return str(_data("curves")["also_known_as"].get(name.lower(), name.lower()))


def interest_shocks(edition: str) -> dict[str, list[float]]:
    factors: dict[str, list[float]] = _data("interest_shocks")[edition]
    return factors


def convergence_point(currency: str, last_liquid_point: int) -> int:
    period = _data("curves")["convergence_period"].get(currency)
    return last_liquid_point + int(period) if period else max(last_liquid_point + 40, 60)


def extrapolation(currency: str) -> tuple[int | None, float]:
    """From 2027: the first smoothing point, if it is known, and the speed of convergence."""
    data = _data("curves")
    return data["first_smoothing_point"].get(currency), data["speed"].get(currency, data["speed"]["others"])


def one_step_worse(probability: float) -> float:
    steps = _data("standard_formula")["probability_of_default"]
    return float(next((it for it in steps if it > probability), probability))


def weighting() -> Weighting:
    return Weighting(**_data("calibration")["auto"])


def reserve_range(with_incurred: bool) -> Range:
    return Range(**_data("calibration")["range" if with_incurred else "range_on_paid_alone"])


def standard_sigmas(valuation_date: date, scr_segment: str) -> tuple[float, float]:
    """For gross premium risk, and for reserve risk."""
    rules = _data("standard_formula")["health" if scr_segment.startswith("H") else "non_life"]
    sigmas = [it for it in rules["sigmas"] if it["from"] <= valuation_date][-1]
    place = rules["segments"].index(scr_segment)
    return sigmas["premium"][place], sigmas["reserve"][place]


def credibility(scr_segment: str, years: int) -> float:
    data = _data("standard_formula")["credibility"]
    weights = data["long" if scr_segment in data["long_segments"] else "short"]
    return float(weights[min(years - data["from_years"], len(weights) - 1)])
