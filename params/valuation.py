"""The keys that apply to the whole valuation."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator

from ..methods.periods import Periods, month_end, month_number
from . import rules
from .keys import Cell, Currency, Day, Flag, Keys, Positive, Whole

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
    currency: Currency


class ExchangeKeys(CurrencyKeys):
    exchange_rates: dict[Currency, Positive] = {}  # reporting currency per unit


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


class Valuation(ScopeKeys, ExchangeKeys, RegimeKeys, OpeningKeys):
    entity: str = ""


class QrtKeys(Keys):
    section = "qrt"

    expenses_in_triangles: Flag = True
