"""The keys that choose a triangle's factors, its tail and its pattern."""

from itertools import accumulate
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from .keys import AS_TABLE, AS_VALUE, BY_FORM, Cell, Count, Keys, Number, Positive, Text, Whole, between, one_of

Amounts = Literal["paid", "incurred"]
Average = Literal["volume", "simple", "geometric", "medial", "median", "highest", "regression"]
TailMethod = Literal[
    "exponential", "inverse_power", "weibull", "sherman", "power", "best_fit",
    "bondy", "bondy_half", "bondy_double", "bondy_squared", "bondy_squared_portion", "bondy_weller",
    "bondy_generalised", "sherman_boor", "exponential_decay", "mcclenahan", "skurnick",
]  # fmt: skip


class HandSetFactor(Keys):
    development: Count
    factor: Positive
    measure: Amounts | None = None  # by default the segment's
    reason: Text


class Exclusion(Keys):
    """Leaves out the ratios that match all that it names. `calendar` is the period of a ratio's later cell."""

    origin: Cell | None = None
    development: Count | None = None
    calendar: Cell | None = None
    measure: Amounts | None = None  # by default every triangle
    reason: Text

    @model_validator(mode="after")
    def _names_something(self) -> Self:
        if (self.origin, self.development, self.calendar) == (None, None, None):
            raise ValueError("name an origin, a development or a calendar period.")
        return self


class TailFit(Keys):
    method: TailMethod
    periods: Annotated[Whole, Field(ge=1, le=1800)] = 100
    from_development: Count | None = None
    c: Annotated[Number, Field(gt=-1)] | None = None
    exponent: Annotated[Number, Field(gt=0, lt=1)] | None = None
    lag_months: Annotated[Number, Field(ge=0)] | None = None

    @model_validator(mode="after")
    def _of_this_method(self) -> Self:
        users = {"c": ("sherman", "best_fit"), "exponent": ("bondy_generalised",), "lag_months": ("mcclenahan",)}
        for key, methods in users.items():
            if getattr(self, key) is not None and self.method not in methods:
                raise ValueError(f'{key} belongs to method = "{methods[0]}". Remove it.')
        return self


def _named_fit(given: Any) -> Any:
    return {"method": given} if isinstance(given, str) and given[:1].isalpha() else given


TailChoice = Annotated[
    Annotated[Number, between(0.5, 20), AS_VALUE] | Annotated[TailFit, AS_TABLE], BY_FORM, BeforeValidator(_named_fit)
]


class Benchmark(Keys):
    """A paid pattern in place of the triangle's own."""

    cumulative: Annotated[list[Annotated[Number, between(0, 2)]], Field(min_length=1)] | None = None
    shares: Annotated[list[Annotated[Number, between(-1, 2)]], Field(min_length=1)] | None = None
    factors: list[Positive] | None = None
    stretch: Annotated[Number, between(0.2, 5)] | None = None
    from_origin: Cell | None = None
    reason: Text | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_list(cls, given: Any) -> Any:
        return {"cumulative" if given[-1:] == [1] else "shares": given} if isinstance(given, list) else given

    @model_validator(mode="after")
    def _whole(self) -> Self:
        one_of(self, "cumulative", "shares", "factors", "stretch")
        if (paid_by := self.paid_by) and abs(paid_by[-1] - 1) > 1e-6:
            raise ValueError(f"it pays {paid_by[-1]:g} in all. Make shares add up to 1, or cumulative end with 1.")
        return self

    @property
    def paid_by(self) -> list[float] | None:
        return list(accumulate(self.shares)) if self.shares else self.cumulative


class DevelopmentKeys(Keys):
    measure: Amounts = "paid"
    average: Average = "volume"
    last: Annotated[Whole, Field(ge=1)] | None = None
    exclude: list[Exclusion] = []
    drop_highest: Count = 0
    drop_lowest: Count = 0
    factors: list[HandSetFactor] = []
    tail: TailChoice | None = None  # of the segment's measure
    paid_tail: TailChoice | None = None
    incurred_tail: TailChoice | None = None
    tail_reason: Text | None = None
    pattern: Benchmark | None = None

    @field_validator("factors")
    @classmethod
    def _each_once(cls, factors: list[HandSetFactor], info: Any) -> list[HandSetFactor]:
        places = [(entry.development, entry.measure or info.data.get("measure")) for entry in factors]
        if twice := [place for place in places if places.count(place) > 1]:
            raise ValueError(f"development {twice[0][0]} is set twice. Keep one of them.")
        return factors

    def tail_of(self, measure: str) -> float | TailFit | None:
        """The tail under the measure's own name comes first, so that it can stand beside a default."""
        own = {"paid": self.paid_tail, "incurred": self.incurred_tail}.get(measure)
        return self.tail if own is None and measure == self.measure else own

    def factors_of(self, measure: str) -> list[HandSetFactor]:
        return [entry for entry in self.factors if (entry.measure or self.measure) == measure]
