"""The keys of a segment, grouped by the step that reads them."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator

from ..methods.periods import MONTHS_IN
from . import rules
from .keys import Keys, LossRatio, Share, Whole
from .reserving import ClaimsHandling, Inflation, PartsKeys, ProjectionKeys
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


class TimingOfClaimsKeys(GrainKeys):
    tail_years: Annotated[Whole, Field(ge=1, le=100)] = 1
    inflation: Inflation | None = None


class ReservingKeys(ProjectionKeys, PartsKeys, TimingOfClaimsKeys):
    @classmethod
    def of(cls, whole: Any) -> Self:
        """Only under inflation does a reserve depend on when its tail is paid."""
        keys = super().of(whole)
        return keys if keys.inflation else keys.model_copy(update={"tail_years": 1})


class LoadingKeys(GrainKeys):
    enid_loading: Share = 0.0


class PatternKeys(LoadingKeys, TimingOfClaimsKeys):
    claims_expense_ratio: Share = 0.0
    claims_handling: ClaimsHandling | None = None


class PremiumKeys(LoadingKeys):
    loss_ratio: LossRatio | None = None
    admin_expense_ratio: Share = 0.0
    acquisition_expense_ratio: Share = 0.0


class Segment(LineKeys, TriangleKeys, ReservingKeys, PatternKeys, PremiumKeys):
    paid_triangle: PaidTriangleFile | None = None
    incurred_triangle: IncurredTriangleFile | None = None
