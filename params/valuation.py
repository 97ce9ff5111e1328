"""The keys that apply to the whole valuation."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator

from ..methods.periods import Periods, month_end, month_number
from . import rules
from .keys import Cell, Currency, Day, Flag, Keys, Positive, Text, Whole

Regime = Literal["eu-2016", "eu-2027", "uk"]


class DateKeys(Keys):
    section = "valuation"

    date: Day = Field(description="The valuation date, which must be the last day of a month, such as 2025-12-31.")

    @field_validator("date")
    @classmethod
    def _ends_a_month(cls, day: Day) -> Day:
        if day != (last := month_end(month_number(day))):
            raise ValueError(f"{day} is not the last day of a month. Value at a month's end, such as {last}.")
        return day


class CurrencyKeys(DateKeys):
    currency: Currency = Field(
        description='The currency in which the results are reported, as a three-letter code such as "EUR".'
    )


class ExchangeKeys(CurrencyKeys):
    exchange_rates: dict[Currency, Positive] = Field(
        default={},
        description="The value of one unit of each foreign currency at the valuation date, in the valuation's "
        "currency, such as `{ SEK = 0.092 }`.",
    )


class FinancialYearKeys(Keys):
    section = "valuation"

    year_end_month: Annotated[Whole, Field(ge=1, le=12)] = Field(
        default=12,
        description="The number of the month with which the financial year ends (12 is December), and to which the "
        "origins and development periods are aligned.",
    )


class CalendarKeys(DateKeys, FinancialYearKeys):
    @property
    def is_year_end(self) -> bool:
        return self.date.month == self.year_end_month

    def periods(self, months: int) -> Periods:
        return Periods(months, self.year_end_month)


class ScopeKeys(CurrencyKeys, CalendarKeys):
    """Which rows count, and in which period."""

    ignore_segments: list[Cell] = Field(
        default=[],
        description="The segments in the data whose rows are left out of the valuation; any other segment that the "
        "settings don't define is refused.",
    )


class RegimeKeys(DateKeys):
    regime: Regime | None = Field(
        default=None,
        description="The rules for the risk margin, the standard formula and the curve's shocks, by default `eu-2016` "
        "for a valuation date before 30 January 2027 and `eu-2027` from then on.",
    )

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

    opening_version: Cell | None = Field(
        default=None,
        description="The stored version, named by its number or its valuation date, from which the analysis of change "
        "starts and from which a roll-forward starts by default.",
    )


class Valuation(ScopeKeys, ExchangeKeys, RegimeKeys, OpeningKeys):
    """What applies to the whole valuation: the insurer, the date, the currency and the regulatory regime."""

    entity: str = Field(
        default="", description="The name of the insurer, as the report and the exported templates show it."
    )
    materiality: Positive | None = Field(
        default=None,
        description="The amount, in the valuation's currency, below which a notice is folded away; by default every "
        "notice is shown.",
    )
    commentary: Text | None = Field(
        default=None,
        description="The actuary's own words on the whole valuation, which the report prints after its summary, with "
        "an empty line between paragraphs.",
    )


class QrtKeys(Keys):
    """Choices for the supervisor's quantitative reporting templates. They change no provision."""

    section = "qrt"

    expenses_in_triangles: Flag = Field(
        default=True,
        description="Whether the best estimates in S.19.01 include expenses and any premium for cover that has run, "
        "so that they agree with S.17.01; `false` leaves both out, as the template's instruction says.",
    )
