"""The keys of `[curve]`."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from . import rules
from .keys import Currency, Day, Keys, Number, Share, Text, Whole, adding_up, between
from .placeholders import DatedText
from .sources import FileKeys


def _flag_or_basis_points(given: object) -> object:
    if isinstance(given, bool) or (isinstance(given, int | float) and (given == 0 or 0.5 <= abs(given) <= 500)):
        return given
    raise ValueError(
        "write true for the published adjustment, false for none, or your own in basis points, such as 14."
    )


Adjustment = Annotated[bool | float, BeforeValidator(_flag_or_basis_points)]
Years = Annotated[Whole, Field(ge=1, le=150)]


class CurveParameters(Keys):
    """Of one currency."""

    flat: Annotated[Number, between(-0.1, 0.75)] | None = None
    country: Text | None = None
    volatility_adjustment: Adjustment | None = None
    ufr: Annotated[Number, between(0, 0.2)] | None = None
    credit_risk_adjustment: Annotated[Whole, Field(ge=0, le=100)] = 0  # basis points
    coupons_a_year: Annotated[Whole, Field(ge=1, le=13)] = 1
    last_liquid_point: Years | None = None
    convergence_point: Years | None = None
    alpha: Annotated[Number, between(0.01, 2)] | None = None
    first_smoothing_point: Years | None = None
    convergence_speed: Annotated[Number, between(0.01, 1)] | None = None
    forward_weights: Annotated[dict[int, Share], adding_up("weights")] = {}


class CurveFile(FileKeys, CurveParameters):
    section = "curve"
    known_columns = ("maturity", "rate", "rate_with_va", "currency")
    scaled_rates = ("rate", "rate_with_va")
    volatility_adjustment: Adjustment = False
    accept_date: Day | None = None
    qb: DatedText | None = None
    instruments: Literal["swaps", "zero_bonds"] | None = None
    extrapolation: Literal["smith_wilson", "eu-2027"] | None = None
    currencies: dict[Currency, CurveParameters] = {}
    shock: Literal["up", "down"] | None = None
    shock_to_ufr: Annotated[Number, between(0, 0.01)] = rules.shock_to_ufr()
    shift: Annotated[Number, between(-0.1, 0.1)] = 0.0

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
    timing: Literal["mid", "end"] = "mid"


class CurveSection(CurveFile, TimingKeys):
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
