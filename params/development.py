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
    """A development factor that is set by hand, in place of the one estimated from the triangle."""

    development: Count = Field(
        description="The development period from which the factor leads to the next, counted from 0, so that 0 is the "
        "triangle's first factor."
    )
    factor: Positive = Field(
        description="The factor by which the cumulative amount grows from that development period to the next (1.5 is "
        "a rise of 50%)."
    )
    measure: Amounts | None = Field(
        default=None,
        description="Whether the factor is for the paid or the incurred triangle, by default the triangle that the "
        "segment's `measure` names.",
    )
    reason: Text = Field(description="Why the factor is set by hand, as the result table `judgements` records it.")


class Exclusion(Keys):
    """Leaves link ratios out of the averages that give the development factors.

    A ratio is left out if it matches all the keys that the entry has.
    """

    origin: Cell | None = Field(
        default=None,
        description='The origin whose link ratios are left out, such as 2020 or "2020Q2", where a year covers all its '
        "shorter periods; by default the entry applies to every origin.",
    )
    development: Count | None = Field(
        default=None,
        description="The development period, counted from 0, from which the link ratios to be left out lead to the "
        "next; by default the entry applies to every development period.",
    )
    calendar: Cell | None = Field(
        default=None,
        description="The calendar period whose diagonal is left out, meaning the link ratios whose later cell lies in "
        "that period; by default the entry applies to every diagonal.",
    )
    measure: Amounts | None = Field(
        default=None,
        description="Whether the link ratios are left out of the paid or the incurred triangle alone; by default they "
        "are left out of every triangle.",
    )
    reason: Text = Field(description="Why the link ratios are left out, as the result table `judgements` records it.")

    @model_validator(mode="after")
    def _names_something(self) -> Self:
        if (self.origin, self.development, self.calendar) == (None, None, None):
            raise ValueError("name an origin, a development or a calendar period.")
        return self


class TailFit(Keys):
    """A tail that is estimated from the triangle, for the development beyond its last column.

    The name of a method alone stands for this table.
    """

    method: TailMethod = Field(
        description="The curve or rule that gives the tail; `best_fit` takes whichever of `exponential`, `weibull`, "
        "`power` and `sherman` has the highest R²."
    )
    periods: Annotated[Whole, Field(ge=1, le=1800)] = Field(
        default=100,
        description="The number of development periods beyond the triangle over which a fitted curve or decay is "
        "extended.",
    )
    from_development: Count | None = Field(
        default=None,
        description="The development period of the first factor that is used in the fit, counted from 0; by default "
        "all the factors are used, and under `sherman_boor` the last three periods.",
    )
    c: Annotated[Number, Field(gt=-1)] | None = Field(
        default=None,
        description="The shift c in Sherman's curve ln(f - 1) = a + b ln(k + c), in development periods, where f is "
        "the k-th factor; by default there is no shift.",
    )
    exponent: Annotated[Number, Field(gt=0, lt=1)] | None = Field(
        default=None,
        description="The factor by which the logarithm of the development factor shrinks in each period under "
        "`bondy_generalised`, between 0 and 1, by default fitted to the factors.",
    )
    lag_months: Annotated[Number, Field(ge=0)] | None = Field(
        default=None,
        description="The delay between an accident and the start of its payments under `mcclenahan`, in months, by "
        "default the delay that the fit implies.",
    )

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
    """A payment pattern that is used in place of the paid triangle's own.

    Give exactly one of `cumulative`, `shares`, `factors` and `stretch`.
    """

    cumulative: Annotated[list[Annotated[Number, between(0, 2)]], Field(min_length=1)] | None = Field(
        default=None,
        description="The share of the ultimate that is paid by the end of each development period, ending with 1, "
        "such as `[0.4, 0.8, 0.95, 1]`.",
    )
    shares: Annotated[list[Annotated[Number, between(-1, 2)]], Field(min_length=1)] | None = Field(
        default=None,
        description="The share of the ultimate that is paid within each development period, adding up to 1, such as "
        "`[0.4, 0.4, 0.15, 0.05]`.",
    )
    factors: list[Positive] | None = Field(
        default=None,
        description="The paid development factors from each development period to the next, starting with the first, "
        "after the last of which nothing more is paid.",
    )
    stretch: Annotated[Number, between(0.2, 5)] | None = Field(
        default=None,
        description="The factor by which the triangle's own pattern is stretched in time (1.25 means that claims take "
        "25% longer to be paid).",
    )
    from_origin: Cell | None = Field(
        default=None,
        description="The first origin that follows this pattern, by default the oldest; earlier origins keep the "
        "triangle's own factors, which are then estimated from those origins alone.",
    )
    reason: Text | None = Field(
        default=None, description="Why this pattern is used, as the result table `judgements` records it."
    )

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
    measure: Amounts = Field(
        default="paid",
        description="The triangle that the reserving method projects: the claims paid, or the claims incurred, which "
        "are the payments plus the case reserves.",
    )
    average: Average = Field(
        default="volume",
        description="How the link ratios of a development period are averaged into its factor: `volume` weights them "
        "by their amounts, `medial` leaves out the highest and the lowest, and `regression` is least squares through "
        "the origin.",
    )
    last: Annotated[Whole, Field(ge=1)] | None = Field(
        default=None,
        description="The number of newest link ratios in each development period from which its factor is estimated, "
        "by default all of them.",
    )
    exclude: list[Exclusion] = Field(
        default=[],
        description="The link ratios that are left out of the development factors, named by origin, development "
        "period or calendar period, each entry with its reason.",
    )
    drop_highest: Count = Field(
        default=0,
        description="The number of highest link ratios that are left out in each development period that has at least "
        "three ratios and would keep one.",
    )
    drop_lowest: Count = Field(
        default=0,
        description="The number of lowest link ratios that are left out in each development period that has at least "
        "three ratios and would keep one.",
    )
    factors: list[HandSetFactor] = Field(
        default=[],
        description="The development factors that are set by hand in place of the estimated ones, each with its "
        "reason.",
    )
    tail: TailChoice | None = Field(
        default=None,
        description="The development beyond the last column of the triangle that `measure` names, as a factor (1.05 "
        "adds 5%) or as a method that estimates the factor; by default there is no tail.",
    )
    paid_tail: TailChoice | None = Field(
        default=None,
        description="The tail of the paid triangle, as a factor or as a method that estimates the factor; by default "
        '`tail` applies if `measure` is "paid", and otherwise there is none.',
    )
    incurred_tail: TailChoice | None = Field(
        default=None,
        description="The tail of the incurred triangle, as a factor or as a method that estimates the factor; by "
        'default `tail` applies if `measure` is "incurred", and otherwise there is none.',
    )
    tail_reason: Text | None = Field(
        default=None, description="Why the tails were chosen, as the result table `judgements` records it."
    )
    pattern: Benchmark | None = Field(
        default=None,
        description="A benchmark payment pattern in place of the paid triangle's own, as a table or as a list of "
        "shares of the ultimate by development period, which is read as cumulative if it ends with 1.",
    )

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
