"""The keys of a segment, grouped by the step that reads them."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator

from ..methods.periods import MONTHS_IN
from .keys import AS_TABLE, AS_VALUE, BY_FORM, Flag, Keys, LossRatio, Share, Whole
from .reserving import ClaimsHandling, Inflation, PartsKeys, ProjectionKeys
from .sources import IncurredTriangleFile, PaidTriangleFile


class LineKeys(Keys):
    section = "segments.*"

    line: Annotated[Annotated[Whole, AS_VALUE] | Annotated[dict[int, Share], AS_TABLE], BY_FORM]

    @field_validator("line")
    @classmethod
    def _of_annex_1(cls, line: int | dict[int, float]) -> int | dict[int, float]:
        for number in line if isinstance(line, dict) else [line]:
            if number not in range(1, 29):
                raise ValueError(f"{number} is not a non-life line of business. Write its number, from 1 to 28.")
        if isinstance(line, dict) and abs(sum(line.values()) - 1) > 1e-6:
            raise ValueError(f"the weights add up to {sum(line.values()):g}. Make them add up to 1.")
        return line

    @property
    def allocation(self) -> dict[int, float]:
        """Each line's share of the segment."""
        weights = self.line if isinstance(self.line, dict) else {self.line: 1.0}
        return {line: weight / sum(weights.values()) for line, weight in weights.items() if weight}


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


class TemplateKeys(LineKeys, GrainKeys):
    complete_history: Flag = False  # no origin is older than those of its triangle file


class Segment(TemplateKeys, TriangleKeys, ReservingKeys, PatternKeys, PremiumKeys):
    paid_triangle: PaidTriangleFile | None = None
    incurred_triangle: IncurredTriangleFile | None = None
