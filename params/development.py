"""The keys that choose a triangle's factors, its tail and its pattern."""

from itertools import accumulate
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from ..methods.averages import RECENT_DECAY
from .keys import (
    AS_LIST,
    AS_TABLE,
    AS_VALUE,
    BY_FORM,
    Cell,
    Count,
    Keys,
    Number,
    Positive,
    Rate,
    Text,
    Whole,
    between,
    one_of,
)

Amounts = Literal["paid", "incurred"]
Average = Literal["volume", "simple", "geometric", "medial", "median", "highest", "regression", "recent"]
TailMethod = Literal[
    "exponential", "inverse_power", "weibull", "sherman", "power", "best_fit",
    "bondy", "bondy_half", "bondy_double", "bondy_squared", "bondy_squared_portion", "bondy_weller",
    "bondy_generalised", "sherman_boor", "exponential_decay", "mcclenahan", "skurnick",
]  # fmt: skip
FactorCurve = Literal["exponential", "inverse_power", "weibull", "power"]
# A triangle of numbers of claims takes the average and the window of the amounts that it goes with.
AMOUNTS_BEHIND: dict[str, Amounts] = {
    "paid": "paid",
    "closed_count": "paid",
    "incurred": "incurred",
    "reported_count": "incurred",
}


def _window(given: Any) -> Any:
    is_count = isinstance(given, int) and not isinstance(given, bool) and given >= 1
    if not (is_count or given == "all"):
        raise ValueError(f'{given!r} is not a number of ratios. Write a whole number from 1 up, or "all".')
    return given


Window = Annotated[Annotated[Whole, Field(ge=1)] | Literal["all"], BeforeValidator(_window)]
_OneAverage = Annotated[Average, AS_VALUE]
_AverageList = Annotated[list[Average], Field(min_length=1), AS_LIST]
_AverageTable = Annotated[dict[Amounts, Annotated[_OneAverage | _AverageList, BY_FORM]], AS_TABLE]
_OneWindow = Annotated[Window, AS_VALUE]
_WindowList = Annotated[list[Window], Field(min_length=1), AS_LIST]
_WindowTable = Annotated[dict[Amounts, Annotated[_OneWindow | _WindowList, BY_FORM]], AS_TABLE]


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


class FittedFactors(Keys):
    """Replaces a triangle's later factors, which rest on few ratios, by those of a curve that is fitted to its factors.

    A factor that is set by hand stays as it is.
    """

    from_development: Count = Field(
        description="The development period, counted from 0, of the first factor that the curve replaces."
    )
    curve: FactorCurve = Field(
        default="exponential", description="The curve that is fitted, which is one of the curves of a tail."
    )
    fit_from: Count = Field(
        default=0,
        description="The development period, counted from 0, of the first factor that the curve is fitted to.",
    )
    measure: Amounts | None = Field(
        default=None,
        description="Whether the curve is for the paid or the incurred triangle, by default the triangle that the "
        "segment's `measure` names.",
    )
    reason: Text | None = Field(
        default=None, description="Why the factors are fitted, as the result table `judgements` records it."
    )


class SettlementRestatement(Keys):
    """Restates the past payments as if claims had always been closed as fast as on the latest diagonal, by Berquist and
    Sherman's method. `true` stands for an empty table.
    """

    curve: Literal["best_fit", "exponential", "linear", "power"] = Field(
        default="best_fit",
        description="How an origin's payments grow with its number of closed claims between two known points, where "
        "`exponential` is Berquist and Sherman's own curve and `best_fit` takes the one that best fits the triangle.",
    )
    reason: Text | None = Field(
        default=None, description="Why the payments are restated, as the result table `judgements` records it."
    )

    @model_validator(mode="before")
    @classmethod
    def _from_true(cls, given: Any) -> Any:
        return {} if given is True else given


class CaseRestatement(Keys):
    """Restates the past case reserves as if they had always been set at the level of the latest diagonal, by Berquist
    and Sherman's method.
    """

    trend: Rate = Field(
        description="The yearly growth of the cost of a claim, as a decimal (0.05 is 5%), by which the latest average "
        "case reserves are carried back to the earlier origins."
    )
    reason: Text | None = Field(
        default=None, description="Why the case reserves are restated, as the result table `judgements` records it."
    )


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


def _false_is_none(given: Any) -> Any:
    """So that a segment can switch off what `[defaults]` sets."""
    return None if given is False else given


class DevelopmentKeys(Keys):
    measure: Amounts = Field(
        default="paid",
        description="The triangle that the reserving method projects: the claims paid, or the claims incurred, which "
        "are the payments plus the case reserves.",
    )
    average: Annotated[_OneAverage | _AverageList | _AverageTable, BY_FORM] = Field(
        default="volume",
        description="How the link ratios of a development period are averaged into its factor: one average, a list by "
        "development period whose last entry holds for the rest, or a table of either by measure, such as "
        '`{ paid = ["recent", "volume"], incurred = "medial" }`.',
    )
    recent_decay: Annotated[Number, between(0.1, 1)] = Field(
        default=RECENT_DECAY,
        description="The factor by which the average `recent` lowers a link ratio's weight for each year back (0.8 is "
        "a fall of 20% a year).",
    )
    last: Annotated[_OneWindow | _WindowList | _WindowTable, BY_FORM] | None = Field(
        default=None,
        description="The number of newest link ratios in each development period from which its factor is estimated, "
        'by default "all": one number, a list by development period whose last entry holds for the rest, or a table '
        "of either by measure.",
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
    fitted_factors: list[FittedFactors] = Field(
        default=[],
        description="The curves whose factors replace the estimated ones from a given development period on, with at "
        "most one entry for each measure.",
    )
    restate_settlement: Annotated[SettlementRestatement | None, BeforeValidator(_false_is_none)] = Field(
        default=None,
        description="Adjusts the paid triangle for a change in the speed of settlement, given `true` or a table; by "
        "default the factors come from the payments as they were made.",
    )
    restate_case_reserves: Annotated[CaseRestatement | None, BeforeValidator(_false_is_none)] = Field(
        default=None,
        description="Adjusts the incurred triangle for a change in case reserving, such as `{ trend = 0.05 }`; by "
        "default the factors come from the case reserves as they were set.",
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

    @field_validator("fitted_factors")
    @classmethod
    def _one_a_measure(cls, entries: list[FittedFactors], info: Any) -> list[FittedFactors]:
        measures = [entry.measure or info.data.get("measure") for entry in entries]
        if len(set(measures)) < len(measures):
            raise ValueError("two entries are for the same measure. Keep one of them.")
        return entries

    @model_validator(mode="after")
    def _tail_allows_restating(self) -> Self:
        tails = [self.tail, self.paid_tail, self.incurred_tail]
        if self.restates_history and any(isinstance(tail, TailFit) and tail.method == "sherman_boor" for tail in tails):
            raise ValueError(
                "the tail sherman_boor rests on how past case reserves were released, which a restatement says has "
                "changed. Choose another tail."
            )
        return self

    @property
    def restates_history(self) -> bool:
        """Whether either of Berquist and Sherman's restatements is asked for."""
        return self.restate_settlement is not None or self.restate_case_reserves is not None

    def averages_of(self, measure: str, columns: int) -> list[Average]:
        """The average of each of a triangle's first columns."""
        return by_column(self._of_measure(self.average, measure) or "volume", columns)

    def windows_of(self, measure: str, columns: int) -> list[int | Literal["all"]]:
        """The number of newest ratios that count, in each of a triangle's first columns."""
        return by_column(self._of_measure(self.last, measure) or "all", columns)

    def _of_measure(self, choice: Any, measure: str) -> Any:
        """None if the choice is a table that leaves the measure out."""
        if isinstance(choice, dict):
            return choice.get(AMOUNTS_BEHIND.get(measure, self.measure))
        return choice

    def exclusions_of(self, measure: str) -> list[Exclusion]:
        return [entry for entry in self.exclude if entry.measure in (None, measure)]

    def fitted_factors_of(self, measure: str) -> FittedFactors | None:
        return next((entry for entry in self.fitted_factors if (entry.measure or self.measure) == measure), None)

    def tail_of(self, measure: str) -> float | TailFit | None:
        """The tail under the measure's own name comes first, so that it can stand beside a default."""
        own = {"paid": self.paid_tail, "incurred": self.incurred_tail}.get(measure)
        return self.tail if own is None and measure == self.measure else own

    def factors_of(self, measure: str) -> list[HandSetFactor]:
        return [entry for entry in self.factors if (entry.measure or self.measure) == measure]


def by_column(choice: Any, columns: int) -> list[Any]:
    """One value for all columns, or a list whose last entry holds for the rest."""
    entries = choice if isinstance(choice, list) else [choice]
    return [entries[min(column, len(entries) - 1)] for column in range(columns)]
