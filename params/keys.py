"""What all groups of keys share, and the kinds of value that they take."""

import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Strict,
    StringConstraints,
    Tag,
)

SHARE_TOLERANCE = 1e-6
Concerns = Literal["all", "non_life", "annuities"]


class Keys(BaseModel):
    """A group of keys. A step declares the groups that it reads, and is re-run only when they change.

    `section` is where the group stands in the file; a `*` stands for each entry's name. For a group of a
    segment's keys, `concerns` says which segments a step that reads the group is given.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)
    section: ClassVar[str]
    concerns: ClassVar[Concerns] = "all"

    @classmethod
    def is_for(cls, whole: Any) -> bool:
        """Whether this entry of the section concerns the steps that read this group."""
        if cls.concerns == "annuities":
            return bool(whole.is_annuity)
        if cls.concerns == "non_life":
            return not whole.is_annuity
        return True

    @classmethod
    def of(cls, whole: Any) -> Self:
        """This group's part of a section that has been validated."""
        return cls.model_construct(**{name: getattr(whole, name) for name in cls.model_fields})


def folded(name: str) -> str:
    """Names that differ only in letter case or spacing are the same name."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def between(lowest: float, highest: float) -> AfterValidator:
    """Bounds for a ratio, with a hint for the usual slip of typing it in per cent."""

    def check(value: float) -> float:
        if lowest <= value <= highest:
            return value
        hint = f" For {value:g}%, write {value / 100:g}." if lowest <= value / 100 <= highest else ""
        raise ValueError(f"{value:g} is not between {lowest:g} and {highest:g}.{hint}")

    return AfterValidator(check)


def adding_up(what: str, advice: str = "Make them add up to 1.") -> AfterValidator:
    def check(shares: Any) -> Any:
        if not shares:
            return shares
        total = sum(shares.values() if isinstance(shares, dict) else shares)
        if abs(total - 1) > SHARE_TOLERANCE:
            raise ValueError(f"the {what} add up to {total:g}. {advice}")
        return shares

    return AfterValidator(check)


def _iso_code(code: str) -> str:
    if not re.fullmatch("[A-Za-z]{3}", code.strip()):
        raise ValueError(f'"{code}" is not a currency code. Write three letters, such as "EUR".')
    return code.strip().upper()


def date_readings(text: str) -> dict[str, date]:
    """The dates that a text with a four-digit year could be, by the order of its parts."""
    patterns = {
        "ymd": "%Y %m %d",
        "dmy": "%d %m %Y",
        "mdy": "%m %d %Y",
        "long": "%d %B %Y",
        "short": "%d %b %Y",
    }
    readings = {}
    for order, pattern in patterns.items():
        with suppress(ValueError):
            readings[order] = datetime.strptime(re.sub(r"[-./ ]+", " ", text), pattern).date()
    return readings


def _as_date(value: object) -> date:
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    text = str(value).strip()
    readings = set(date_readings(re.sub(r"[ T]\d\d:\d\d(:\d\d)?Z?$", "", text)).values())
    if len(readings) != 1:
        problem = "could be day or month first" if readings else "is not a date"
        raise ValueError(f'"{text}" {problem}. Write it as year-month-day, such as 2025-12-31.')
    return readings.pop()


def _plausible(day: date) -> date:
    if day.year not in YEARS:
        raise ValueError(f"{day} is not between the years {YEARS[0]} and {YEARS[-1]}. Correct the year.")
    return day


def _as_text(value: object) -> object:
    return str(value) if isinstance(value, int | float | date) and not isinstance(value, bool) else value


def _form(value: object) -> str:
    if isinstance(value, dict | BaseModel):
        return "*table"
    if isinstance(value, list):
        return "*list"
    return "*value"


def one_of(keys: Keys, *names: str) -> None:
    if sum(getattr(keys, name) is not None for name in names) != 1:
        raise ValueError(f"give exactly one of {', '.join(names[:-1])} and {names[-1]}.")


# For a key that takes several forms. Messages leave out the parts of a place that start with a star.
BY_FORM = Discriminator(_form)
AS_VALUE = Tag("*value")
AS_LIST = Tag("*list")
AS_TABLE = Tag("*table")

YEARS = range(1920, 2151)

# The description of a key that several tables have.
SEED = "The whole number from which the random draws start, so that the same seed always gives the same results."

Number = Annotated[float, Strict()]
Whole = Annotated[int, Strict()]
Flag = Annotated[bool, Strict()]
Share = Annotated[Number, between(0, 1)]
Positive = Annotated[Number, Field(gt=0)]
YearlyShares = Annotated[list[Share], Field(min_length=1), adding_up("shares")]  # by future year
Year = Annotated[str, Field(pattern=r"^\d{4}$")]
Money = Annotated[Number, Field(ge=0)]
Day = Annotated[date, BeforeValidator(_as_date), AfterValidator(_plausible)]
Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1)]
Cell = Annotated[Text, BeforeValidator(_as_text)]
Count = Annotated[Whole, Field(ge=0)]
Rate = Annotated[Number, between(-0.5, 0.9)]
LossRatio = Annotated[Number, between(0, 5)]
Currency = Annotated[str, AfterValidator(_iso_code)]
