"""The keys that apply to the whole valuation."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from ..methods.periods import Periods, month_end, month_number
from . import rules
from .keys import Cell, Day, Flag, Keys, Money, Number, Share, Whole, between
from .sources import CurveFile

Regime = Literal["eu-2016", "eu-2027", "uk"]


class DateKeys(Keys):
    section = "valuation"

    date: Day

    @field_validator("date")
    @classmethod
    def _ends_a_month(cls, day: Day) -> Day:
        if day != (last := month_end(month_number(day))):
            raise ValueError(f"{day} is not the last day of a month. Value at a month's end, such as {last}.")
        return day


class CurrencyKeys(DateKeys):
    currency: str

    @field_validator("currency")
    @classmethod
    def _iso_code(cls, code: str) -> str:
        if not re.fullmatch("[A-Za-z]{3}", code.strip()):
            raise ValueError(f'"{code}" is not a currency code. Write three letters, such as "EUR".')
        return code.strip().upper()


class FinancialYearKeys(Keys):
    section = "valuation"

    year_end_month: Annotated[Whole, Field(ge=1, le=12)] = 12


class CalendarKeys(DateKeys, FinancialYearKeys):
    @property
    def is_year_end(self) -> bool:
        return self.date.month == self.year_end_month

    def periods(self, months: int) -> Periods:
        return Periods(months, self.year_end_month)


class ScopeKeys(CurrencyKeys, CalendarKeys):
    """Which rows count, and in which period."""

    ignore_segments: list[Cell] = []


class RegimeKeys(DateKeys):
    regime: Regime | None = None

    @property
    def regime_in_force(self) -> str:
        return self.regime or rules.default_regime(self.date)


class StandardFormulaKeys(RegimeKeys):
    """Regimes that differ only in their risk margin share one SCR projection."""

    @classmethod
    def of(cls, whole: Any) -> Self:
        edition: Any = rules.standard_formula_edition(whole.regime_in_force)
        return cls.model_construct(date=whole.date, regime=edition)


class OpeningKeys(Keys):
    section = "valuation"

    opening_version: Cell | None = None


class Valuation(ScopeKeys, RegimeKeys, OpeningKeys):
    entity: str = ""


class TimingKeys(Keys):
    section = "curve"

    timing: Literal["mid", "end"] = "mid"


class CurveSection(CurveFile, TimingKeys):
    @model_validator(mode="after")
    def _one_curve(self) -> Self:
        if len(self.path) + (self.flat is not None) != 1:
            raise ValueError("give either one path (EIOPA's workbook, or a file of rates) or flat.")
        return self


class Catastrophe(Keys):
    gross: Money
    net: Money

    @model_validator(mode="after")
    def _net_within_gross(self) -> Self:
        if self.net > self.gross:
            raise ValueError("net is above gross. Give the charge before and after reinsurance.")
        return self


class Receivables(Keys):
    overdue: Money = 0.0  # from intermediaries, for more than three months
    other: Money = 0.0


class CapitalKeys(Keys):
    section = "capital"

    catastrophe: Catastrophe | None = None
    receivables: Receivables = Field(default_factory=Receivables)


class McrKeys(Keys):
    section = "capital"

    scr: Money | None = None
    absolute_floor: Money | None = None
    mcr_factors: Literal["eu-2016", "eu-2027"] | None = None  # by default the regime's


class Capital(CapitalKeys, McrKeys):
    pass


class QrtKeys(Keys):
    section = "qrt"

    expenses_in_triangles: Flag = True


class RiskMarginKeys(Keys):
    section = "risk_margin"

    method: Literal["full", "percentage"] = "full"
    percentage: Share | None = None
    cost_of_capital: Annotated[Number, between(0, 0.5)] | None = None
    decay: Share | None = None
    decay_floor: Share | None = None

    @model_validator(mode="after")
    def _has_its_percentage(self) -> Self:
        if self.method == "percentage" and self.percentage is None:
            raise ValueError('method = "percentage" needs percentage, such as 0.08.')
        return self
