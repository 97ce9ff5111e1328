"""The keys of `[curve]`."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from . import rules
from .files import FileKeys, Paths
from .keys import Currency, Day, Keys, Number, Share, Text, Whole, adding_up, between
from .placeholders import DatedText


def _flag_or_basis_points(given: object) -> object:
    if isinstance(given, bool) or (isinstance(given, int | float) and (given == 0 or 0.5 <= abs(given) <= 500)):
        return given
    raise ValueError(
        "write true for the published adjustment, false for none, or your own in basis points, such as 14."
    )


Adjustment = Annotated[bool | float, BeforeValidator(_flag_or_basis_points)]
Years = Annotated[Whole, Field(ge=1, le=150)]


class CurveParameters(Keys):
    """The curve of one foreign currency.

    It takes a flat rate and the use of the published volatility adjustment from `[curve]`, but none of the parameters
    of a fit.
    """

    flat: Annotated[Number, between(-0.1, 0.75)] | None = Field(
        default=None,
        description="One risk-free rate for every maturity, a year and as a decimal (0.025 is 2.5%), in place of the "
        "rates in a file.",
    )
    country: Text | None = Field(
        default=None,
        description="The country whose curve is read from EIOPA's workbook, by default the usual one for the currency.",
    )
    volatility_adjustment: Adjustment | None = Field(
        default=None,
        description="This currency's volatility adjustment, which applies only while that of `[curve]` is on: `true` "
        "for the published one, `false` for none, or your own in basis points; it is needed if `[curve]` gives basis "
        "points.",
    )
    ufr: Annotated[Number, between(0, 0.2)] | None = Field(
        default=None,
        description="The ultimate forward rate towards which the curve is extrapolated, a year and as a decimal "
        "(0.033 is 3.3%), by default the one in EIOPA's workbook.",
    )
    credit_risk_adjustment: Annotated[Whole, Field(ge=0, le=100)] = Field(
        default=0,
        description="The deduction for credit risk from the market rates that `instruments` describes, in basis "
        "points (Art. 45).",
    )
    coupons_a_year: Annotated[Whole, Field(ge=1, le=13)] = Field(
        default=1, description="The number of fixed payments a year of the swaps to which the curve is fitted."
    )
    last_liquid_point: Years | None = Field(
        default=None,
        description="The maturity beyond which Smith-Wilson extrapolates, in years; by default it is the one in "
        "EIOPA's workbook, or else the last maturity given, and for the euro at most 20.",
    )
    convergence_point: Years | None = Field(
        default=None,
        description="The maturity by which Smith-Wilson's forward rates reach the ultimate forward rate, in years; by "
        "default it is the workbook's, or else 40 years after the last liquid point and at least 60 (for the Swedish "
        "krona, 10 years after).",
    )
    alpha: Annotated[Number, between(0.01, 2)] | None = Field(
        default=None,
        description="Smith-Wilson's speed of convergence, a year, by default the smallest from 0.05 that brings the "
        "forward rate within a basis point of the ultimate forward rate at the convergence point.",
    )
    first_smoothing_point: Years | None = Field(
        default=None,
        description="The maturity beyond which the method of 2027 extrapolates, in years; by default it is the last "
        "liquid point, and for the euro at most 20.",
    )
    convergence_speed: Annotated[Number, between(0.01, 1)] | None = Field(
        default=None,
        description="The speed, a year, at which the method of 2027 moves the forward rates towards the ultimate "
        "forward rate, by default 0.11, and 0.4 for the Swedish krona.",
    )
    forward_weights: Annotated[dict[int, Share], adding_up("weights")] = Field(
        default={},
        description="The weight of each maturity, in years, in the last liquid forward rate of the method of 2027, "
        "such as `{ 20 = 0.4, 30 = 0.6 }`; by default all the weight is on the first smoothing point.",
    )


class CurveFile(FileKeys, CurveParameters):
    section = "curve"
    known_columns = ("maturity", "rate", "rate_with_va", "currency")
    scaled_rates = ("rate", "rate_with_va")
    path: Paths = Field(
        default=[],
        description="The file of risk-free rates: EIOPA's Term Structures workbook or monthly zip as published, or "
        "your own table with the columns `maturity` and `rate`; give either this or `flat`.",
    )
    volatility_adjustment: Adjustment = Field(
        default=False,
        description="The volatility adjustment for the best estimate: `true` for the one that is published with the "
        "rates, `false` for none, or your own in basis points; the risk margin always takes the basic curve.",
    )
    accept_date: Day | None = Field(
        default=None,
        description="The date of an EIOPA workbook that may be used although it is not of the valuation date; without "
        "this key, such a workbook is refused.",
    )
    qb: DatedText | None = Field(
        default=None,
        description="The path of EIOPA's Qb_SW workbook of the same date, or of the monthly zip, from which the "
        "published rates are rebuilt without rounding.",
    )
    instruments: Literal["swaps", "zero_bonds"] | None = Field(
        default=None,
        description="Says that the file holds market rates to which a curve is to be fitted, either par swap rates or "
        "zero-coupon rates; without this key, the file holds the finished spot rates.",
    )
    extrapolation: Literal["smith_wilson", "eu-2027"] | None = Field(
        default=None,
        description="The method that extrapolates the rates beyond the liquid maturities; by default market rates "
        "take the regime's method, and a workbook or a table of spot rates keeps its own long end.",
    )
    currencies: dict[Currency, CurveParameters] = Field(
        default={},
        description="The curve settings of each foreign currency, under its code, such as `[curve.currencies.SEK]`.",
    )
    shock: Literal["up", "down"] | None = Field(
        default=None,
        description="Applies the standard formula's upward or downward interest rate shock to the basic rates "
        "(Art. 166 and 167), for a scenario.",
    )
    shock_to_ufr: Annotated[Number, between(0, 0.01)] = Field(
        default=rules.shock_to_ufr(),
        description="How far `shock` moves the ultimate forward rate under the regime `eu-2027`, as a decimal (0.0015 "
        "is 15 basis points).",
    )
    shift: Annotated[Number, between(-0.1, 0.1)] = Field(
        default=0.0,
        description="A parallel shift that is added to every spot rate, for a scenario, as a decimal (0.01 is 100 "
        "basis points).",
    )

    def side_files(self) -> list[str]:
        return [self.qb] if self.qb else []


class CurveRegime(Keys):
    """The regime, only where the curve depends on it."""

    section = ""
    regime_of_curve: str | None

    @classmethod
    def of(cls, whole: Any) -> Self:
        curve = whole.curve
        if curve.shock or curve.instruments or curve.volatility_adjustment:
            return cls.model_construct(regime_of_curve=rules.standard_formula_edition(whole.valuation.regime_in_force))
        return cls.model_construct(regime_of_curve=None)


class TimingKeys(Keys):
    section = "curve"
    timing: Literal["mid", "end"] = Field(
        default="mid",
        description="Whether the payments of the claims provision are taken to fall in the middle or at the end of "
        "each future period.",
    )

    @property
    def within_period(self) -> float:
        """The share of a period that has passed when its payments fall."""
        return 1.0 if self.timing == "end" else 0.5


class CurveSection(CurveFile, TimingKeys):
    """The risk-free interest rates: EIOPA's workbook, your own table of rates, or one flat rate.

    One row of your own table is a maturity in years, with its rate.
    """

    @model_validator(mode="after")
    def _one_curve(self) -> Self:
        curves_given = len(self.path)
        if self.flat is not None:
            curves_given += 1
        if curves_given != 1:
            raise ValueError("give either one path (EIOPA's workbook, or a file of rates) or flat.")
        if self.flat is not None and (self.qb or self.instruments):
            raise ValueError("qb and instruments go with path, not with flat. Remove them.")
        is_adjusted_by_currency = any(keys.volatility_adjustment for keys in self.currencies.values())
        if is_adjusted_by_currency and "volatility_adjustment" not in self.model_fields_set:
            raise ValueError("a currency's volatility_adjustment applies only if that of [curve] is on. Set that too.")
        return self
