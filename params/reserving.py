"""The keys that choose a segment's reserving methods, and what is reserved apart."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from ..errors import suggestion
from .development import DevelopmentKeys
from .keys import (
    AS_LIST,
    AS_TABLE,
    AS_VALUE,
    BY_FORM,
    Cell,
    Day,
    Keys,
    LossRatio,
    Money,
    Number,
    Positive,
    Rate,
    Share,
    Text,
    Year,
    adding_up,
    between,
    one_of,
)
from .sources import IndexFile

Method = Literal[
    "chain_ladder", "expected_loss_ratio", "bornhuetter_ferguson", "benktander", "cape_cod", "average_cost",
    "munich", "case_by_case", "coefficient", "separation", "ibnr_ratio", "late_claims", "roll_forward", "auto",
    "additive",
]  # fmt: skip
# These methods build on the case reserves, and project no development. They hold no future accidents.
ON_CASE_RESERVES = ("case_by_case", "ibnr_ratio", "late_claims", "coefficient")
# A selection may weigh a method on the segment's own measure, or on a named one. `auto` weighs both measures itself.
WEIGHABLE = [
    *get_args(Method),
    *(f"paid_{method}" for method in get_args(Method) if method != "auto"),
    *(f"incurred_{method}" for method in get_args(Method) if method != "auto"),
]


class Selection(Keys):
    """Weights for some origins: those listed, those in a range, or all."""

    origins: Annotated[list[Cell], Field(min_length=1)] | None = None
    from_origin: Cell | None = None
    to_origin: Cell | None = None
    weights: Annotated[dict[str, Share], Field(min_length=1), adding_up("weights")]
    reason: Text | None = None

    @field_validator("weights")
    @classmethod
    def _of_methods(cls, weights: dict[str, float]) -> dict[str, float]:
        if unknown := [name for name in weights if name not in WEIGHABLE]:
            raise ValueError(
                f'"{unknown[0]}" is not a method.{suggestion(unknown[0], WEIGHABLE)} Name one as method does, '
                "with paid_ or incurred_ before it for a measure other than the segment's."
            )
        return weights


class Override(Keys):
    origin: Cell
    reserve: Number | None = None
    ultimate: Number | None = None
    reason: Text

    @model_validator(mode="after")
    def _one_amount(self) -> Self:
        one_of(self, "reserve", "ultimate")
        return self


class CoefficientKeys(Keys):
    value: Annotated[Number, between(0.1, 5)] | None = None
    previous_ibnr: Money | None = None


class LateClaimsKeys(Keys):
    mean_claim: Money | None = None
    case_adequacy: Annotated[Number, between(0.1, 3)] = 1.0


class ProjectionKeys(DevelopmentKeys):
    method: Method = "chain_ladder"
    prior_loss_ratio: (
        Annotated[
            Annotated[LossRatio, AS_VALUE]
            | Annotated[list[LossRatio], AS_LIST]
            | Annotated[dict[str, LossRatio], AS_TABLE],
            BY_FORM,
        ]
        | None
    ) = None
    trend: Rate = 0.0
    decay: Annotated[Share, Field(gt=0)] | None = None  # 1, or the calibrated one under `auto`
    ibnr_ratio: Annotated[Number, between(-1, 10)] | None = None
    coefficient: CoefficientKeys = Field(default_factory=CoefficientKeys)
    late_claims: LateClaimsKeys = Field(default_factory=LateClaimsKeys)
    selection: list[Selection] = []
    overrides: list[Override] = []

    @model_validator(mode="after")
    def _one_decay(self) -> Self:
        if self.decay is None and self.uses("auto") and self.uses("cape_cod"):
            raise ValueError("auto and cape_cod have different decays by default, and share one here. Set decay.")
        return self

    def uses(self, method: str) -> bool:
        weighted = [name for selection in self.selection for name in selection.weights]
        return self.method == method or any(name.endswith(method) for name in weighted)


class Apart(ProjectionKeys):
    """Payments of one type that are projected on their own triangle."""

    @model_validator(mode="before")
    @classmethod
    def _from_true(cls, given: Any) -> Any:
        return {} if given is True else given


class LargeClaims(ProjectionKeys):
    threshold: Positive
    method: Method = "case_by_case"

    @property
    def is_projected(self) -> bool:
        """Whether any method allows for the claims that have yet to grow large."""
        return any(self.uses(method) for method in get_args(Method) if method not in ON_CASE_RESERVES)


class Event(Keys):
    """The claims with this `event_id`, or those whose accident lies between two days."""

    name: Text
    event_id: Cell | None = None
    first_day: Day | None = None
    last_day: Day | None = None
    reserve: Number | None = None  # by default its case reserves
    reason: Text | None = None

    @model_validator(mode="after")
    def _found_one_way(self) -> Self:
        one_of(self, "event_id", "first_day")
        if self.last_day and not (self.first_day and self.first_day <= self.last_day):
            raise ValueError("last_day needs a first_day that is not after it.")
        if self.reserve is not None and self.reason is None:
            raise ValueError("a reserve that is set by hand needs a reason. Add one.")
        return self

    @property
    def part(self) -> str:
        return f"event {self.name}"


class Inflation(IndexFile):
    future: Annotated[Annotated[Rate, AS_VALUE] | Annotated[list[Rate], Field(min_length=1), AS_LIST], BY_FORM]

    @model_validator(mode="after")
    def _has_its_index(self) -> Self:
        if not self.path:
            raise ValueError("give the path of the index by which past payments are restated.")
        return self


class PartsKeys(Keys):
    large_claims: LargeClaims | None = None
    events: list[Event] = []
    recoveries: Apart | None = None
    allocated_expenses: Apart | None = None

    @field_validator("events")
    @classmethod
    def _named_once(cls, events: list[Event]) -> list[Event]:
        if len({event.name for event in events}) < len(events):
            raise ValueError("two events have the same name. Rename one.")
        return events


class SplitKeys(Keys):
    """Of the reserving keys, only what decides how the rows are classed and summed."""

    section = "segments.*"

    large_claims: dict[str, float]
    events: list[Event]
    apart: list[str]
    projects_large_claims: bool = False  # then each claim is classed as it stood at each past date
    is_early_close: bool = False  # then the payments' months are needed, even at a period's end
    needs_closings: bool = False  # whether the reserve rests on the numbers of closed claims

    @classmethod
    def of(cls, whole: Any) -> Self:
        return cls.model_construct(
            large_claims={"threshold": whole.large_claims.threshold} if whole.large_claims else {},
            events=[event.model_copy(update={"reserve": None, "reason": None}) for event in whole.events],
            apart=[name for name in ("recoveries", "allocated_expenses") if getattr(whole, name)],
            projects_large_claims=bool(whole.large_claims and whole.large_claims.is_projected),
            is_early_close=whole.is_early_close,
            needs_closings=whole.uses("average_cost"),
        )

    @property
    def threshold(self) -> float | None:
        return self.large_claims.get("threshold")

    @property
    def parts(self) -> list[str]:
        parts = [event.part for event in self.events]
        if self.large_claims:
            parts.append("large_claims")
        return parts + self.apart


class ClaimsHandling(Keys):
    method: Literal["paid_to_paid", "guidelines"]
    expenses_paid: dict[Year, Money] = {}  # by financial year
    case_share: Share | None = None

    @model_validator(mode="after")
    def _has_its_figures(self) -> Self:
        if self.method == "paid_to_paid" and not self.expenses_paid:
            raise ValueError("give the handling expenses of past years, as in expenses_paid = { 2025 = 120_000 }.")
        return self

    @property
    def on_case_reserves(self) -> float:
        """The guidelines leave this share open. A half is the custom."""
        if self.case_share is not None:
            return self.case_share
        return 0.5 if self.method == "guidelines" else 1.0
