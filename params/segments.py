"""The keys of a segment, grouped by the step that reads them."""

from typing import Annotated, Literal

from pydantic import Field, field_validator

from ..methods.periods import MONTHS_IN
from . import rules
from .keys import Keys, Number, Share, Text, Whole, between
from .sources import IncurredTriangleFile, PaidTriangleFile


class LineKeys(Keys):
    section = "segments.*"

    line: Whole

    @field_validator("line")
    @classmethod
    def _of_annex_1(cls, line: int) -> int:
        if line not in rules.lines():
            raise ValueError(f"{line} is not a non-life line of business. Write its number, from 1 to 28.")
        return line


class GrainKeys(Keys):
    section = "segments.*"

    grain: Literal["year", "half_year", "quarter", "month"] = "year"

    @property
    def months(self) -> int:
        return MONTHS_IN[self.grain]

    @property
    def per_year(self) -> int:
        return 12 // self.months


class TriangleKeys(GrainKeys):
    origins: Annotated[Whole, Field(ge=1)] | None = None


class HandSetFactor(Keys):
    development: Annotated[Whole, Field(ge=0)]
    factor: Annotated[Number, Field(gt=0)]
    reason: Text


class ReservingKeys(Keys):
    section = "segments.*"

    tail: Annotated[Number, between(0.5, 20)] | None = None
    factors: list[HandSetFactor] = []

    @field_validator("factors")
    @classmethod
    def _each_once(cls, factors: list[HandSetFactor]) -> list[HandSetFactor]:
        periods = [entry.development for entry in factors]
        if twice := [period for period in periods if periods.count(period) > 1]:
            raise ValueError(f"development {twice[0]} is set twice. Keep one of them.")
        return factors


class LoadingKeys(GrainKeys):
    enid_loading: Share = 0.0
    claims_expense_ratio: Share = 0.0


class PatternKeys(LoadingKeys):
    tail_years: Annotated[Whole, Field(ge=1, le=100)] = 1


class PremiumKeys(LoadingKeys):
    loss_ratio: Annotated[Number, between(0, 5)] | None = None
    admin_expense_ratio: Share = 0.0
    acquisition_expense_ratio: Share = 0.0


class Segment(LineKeys, TriangleKeys, ReservingKeys, PatternKeys, PremiumKeys):
    paid_triangle: PaidTriangleFile | None = None
    incurred_triangle: IncurredTriangleFile | None = None
