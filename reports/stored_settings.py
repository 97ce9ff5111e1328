"""A stored version's settings, as the reports see them.

The settings are plain JSON values, so a date is text. Each type lists only the keys that a report reads by name. The
other keys of `valuation.toml` are there too, and `params/` defines them all.
"""

from typing import Literal, TypedDict


class ValuationSettings(TypedDict):
    entity: str
    date: str
    currency: str
    exchange_rates: dict[str, float]  # in the reporting currency, for one unit of each other currency
    year_end_month: int
    regime: str | None
    opening_version: str | None
    materiality: float | None
    commentary: str | None


class CurveSettings(TypedDict):
    currencies: dict[str, dict[str, object]]  # the curve's keys that each other currency sets for itself


class SegmentSettings(TypedDict):
    line: int | dict[str, float]  # one line of business, or a weight for each of several
    currency: str | None  # None for the reporting currency
    grain: Literal["year", "half_year", "quarter", "month"]
    basis: Literal["accident", "underwriting"]
    commentary: str | None
    method: str
    measure: str
    enid_loading: float | dict[str, float]  # a share, or the parameters of the distribution that gives one
    excess_inflation: float
    average: str | list[str] | dict[str, str | list[str]]
    auto_model: int | None
    pattern: dict[str, object] | None
    inflation: dict[str, object] | None
    coefficient: dict[str, float | None]


class TreatySettings(TypedDict):
    name: str | None
    type: str
    segments: list[str] | None  # None for every segment
    counterparties: dict[str, float]  # each one's share of the treaty
    annual_deductible: float


class AdjustmentSettings(TypedDict):
    kind: Literal["claims", "expenses"]
    reason: str


class DefaultAdjustmentSettings(TypedDict):
    method: Literal["exact", "simplified"]


class RiskMarginSettings(TypedDict):
    method: str
    from_version: str | None
    # Each of these three is None where the regime's own figure applies.
    cost_of_capital: float | None
    decay: float | None
    decay_floor: float | None


class BacktestSettings(TypedDict):
    years: int


class StoredSettings(TypedDict):
    valuation: ValuationSettings
    curve: CurveSettings
    segments: dict[str, SegmentSettings]
    counterparties: dict[str, dict[str, object]]  # the reports only quote a counterparty's keys
    treaties: list[TreatySettings]
    adjustments: list[AdjustmentSettings]
    default_adjustment: DefaultAdjustmentSettings
    risk_margin: RiskMarginSettings
    backtest: BacktestSettings | None
