"""The keys that choose a segment's reserving methods, and what is reserved apart."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, field_validator, model_validator

from ..errors import suggestion
from . import rules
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
from .reasons import ReasonKeys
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

# The description of a key that several groups declare.
TREND = (
    "The yearly growth of claims per unit of premium or exposure, as a decimal (0.03 is 3%), which brings the origins "
    "to one level in Cape Cod, the additive method and a loss ratio from the history."
)


class Selection(Keys):
    """Selects a weighted mean of reserving methods for some origins: those listed, those in a range, or else all."""

    origins: Annotated[list[Cell], Field(min_length=1)] | None = Field(
        default=None,
        description="The origins to which the weights apply, such as `[2024, 2025]`, by default all those from "
        "`from_origin` to `to_origin`.",
    )
    from_origin: Cell | None = Field(
        default=None, description="The first origin to which the weights apply, by default the oldest."
    )
    to_origin: Cell | None = Field(
        default=None, description="The last origin to which the weights apply, by default the newest."
    )
    weights: Annotated[dict[str, Share], Field(min_length=1), adding_up("weights")] = Field(
        description="The weight of each method's reserve, adding up to 1, such as "
        "`{ bornhuetter_ferguson = 0.7, incurred_chain_ladder = 0.3 }`, where `paid_` or `incurred_` before a method "
        "names its triangle."
    )
    reason: Text | None = Field(
        default=None,
        description="Why these methods and weights are selected, as the result table `judgements` records it.",
    )

    @field_validator("weights")
    @classmethod
    def _of_methods(cls, weights: dict[str, float]) -> dict[str, float]:
        if unknown := [name for name in weights if name not in WEIGHABLE]:
            raise ValueError(
                f'"{unknown[0]}" is not a method.{suggestion(unknown[0], WEIGHABLE)} Use a name that the key method '
                "takes, with paid_ or incurred_ before it for a measure other than the segment's."
            )
        return weights


class Override(Keys):
    """Sets one origin's reserve by hand, in place of what the methods give. Give either `reserve` or `ultimate`."""

    origin: Cell = Field(description='The origin whose reserve is set by hand, such as 2018 or "2018Q3".')
    reserve: Number | None = Field(
        default=None,
        description="The origin's whole gross reserve, case reserves and IBNR together, in the segment's currency, "
        "undiscounted and before loadings.",
    )
    ultimate: Number | None = Field(
        default=None,
        description="The origin's gross ultimate claims, in the segment's currency, from which the payments to date "
        "are deducted to give the reserve.",
    )
    reason: Text = Field(
        description="Why the origin's reserve is set by hand, as the result table `judgements` records it."
    )

    @model_validator(mode="after")
    def _one_amount(self) -> Self:
        one_of(self, "reserve", "ultimate")
        return self


class CoefficientKeys(Keys):
    """The inputs to the method `coefficient`, which gives the statutory IBNR of the National Bank of Serbia and is not
    a best estimate.
    """

    value: Annotated[Number, between(0.1, 5)] | None = Field(
        default=None,
        description="The IBNR as a share of the last twelve months' payments plus the case reserves (0.1 is 10%), by "
        "default the mean share of late-reported claims in the last three years, and at least 0.1.",
    )
    previous_ibnr: Money | None = Field(
        default=None,
        description="The IBNR of a year earlier, in the segment's currency, below which this year's IBNR may not "
        "fall, by default calculated from the claims by the same method.",
    )


class LateClaimsKeys(Keys):
    """The inputs to the method `late_claims`, whose IBNR is the expected number of unreported claims times a mean
    claim.
    """

    mean_claim: Money | None = Field(
        default=None,
        description="The mean cost of a claim that is still to be reported, in the segment's currency, by default "
        "that of the claims reported in the latest year.",
    )
    case_adequacy: Annotated[Number, between(0.1, 3)] = Field(
        default=1.0,
        description="The case reserves as a share of what the reported claims will really still cost (0.9 means that "
        "they are 10% short); the case reserves are divided by this share.",
    )


class ProjectionKeys(DevelopmentKeys, ReasonKeys):
    method: Method = Field(
        default="chain_ladder",
        description="The reserving method for every origin that neither `selection` nor `overrides` names.",
    )
    prior_loss_ratio: (
        Annotated[
            Annotated[LossRatio, AS_VALUE]
            | Annotated[list[LossRatio], AS_LIST]
            | Annotated[dict[str, LossRatio], AS_TABLE],
            BY_FORM,
        ]
        | None
    ) = Field(
        default=None,
        description="The expected ultimate claims as a share of earned premium (0.7 is 70%), for Bornhuetter-Ferguson "
        "and the other methods that need a prior: one ratio, a list with the oldest origin first, or a table by "
        "origin.",
    )
    trend: Rate = Field(default=0.0, description=TREND)
    decay: Annotated[Share, Field(gt=0)] | None = Field(
        default=None,
        description="The factor by which Cape Cod lowers an origin's weight for each year between that origin and the "
        "one being estimated; by default it is 1, which weights all years alike, and 0.75 under the method `auto`.",
    )
    ibnr_ratio: Annotated[Number, between(-1, 10)] | None = Field(
        default=None, description="The IBNR as a share of the case reserves (0.2 is 20%), for the method `ibnr_ratio`."
    )
    coefficient: CoefficientKeys = Field(
        default_factory=CoefficientKeys,
        description="The inputs to the method `coefficient`, in place of those that it estimates from the claims.",
    )
    late_claims: LateClaimsKeys = Field(
        default_factory=LateClaimsKeys,
        description="The mean claim and the adequacy of the case reserves, for the method `late_claims`.",
    )
    selection: list[Selection] = Field(
        default=[],
        description="The weighted means of reserving methods that are selected for particular origins, in place of "
        "`method`.",
    )
    overrides: list[Override] = Field(
        default=[], description="The origins whose reserve or ultimate is set by hand, each with its reason."
    )

    def uses(self, method: str) -> bool:
        weighted = [name for selection in self.selection for name in selection.weights]
        return self.method == method or any(name.endswith(method) for name in weighted)

    def cape_cod_decay(self, auto_model: int) -> float:
        """The first model of `auto` has a default of its own."""
        if self.decay:
            return self.decay
        if self.uses("auto") and auto_model == 1:
            return rules.weighting(1).decay
        return 1.0


class Apart(ProjectionKeys):
    """Projects the payments of one type, either recoveries or allocated expenses, on a triangle of their own.

    These reserving keys apply to that triangle alone, and `true` in place of the table takes the paid chain ladder.
    """

    @model_validator(mode="before")
    @classmethod
    def _from_true(cls, given: Any) -> Any:
        return {} if given is True else given


class LargeClaims(ProjectionKeys):
    """Takes the claims above a threshold out of the segment's triangles, and reserves them apart.

    These reserving keys apply to the large claims alone, and the segment's own keys then apply to the other claims.
    """

    threshold: Positive = Field(
        description="The incurred amount above which a claim counts as large, in the segment's currency."
    )
    method: Method = Field(
        default="case_by_case",
        description="The reserving method for the large claims; `case_by_case` holds them at their case reserves, "
        "with nothing for the claims that have yet to grow large.",
    )

    @property
    def is_projected(self) -> bool:
        """Whether any method allows for the claims that have yet to grow large."""
        return any(self.uses(method) for method in get_args(Method) if method not in ON_CASE_RESERVES)


class Event(Keys):
    """An event, such as a storm, whose claims are taken out of the segment's triangles and reserved apart.

    Its claims are found either by their `event_id` or by their accident dates.
    """

    name: Text = Field(
        description="The name under which the results show the event, which must be unique within the segment."
    )
    event_id: Cell | None = Field(
        default=None,
        description="The value in the claims' column `event_id` that marks the claims of this event; give either this "
        "or `first_day`.",
    )
    first_day: Day | None = Field(
        default=None,
        description="The first accident date of the event, all of whose claims are then found by their accident "
        "dates; give either this or `event_id`.",
    )
    last_day: Day | None = Field(
        default=None,
        description="The last accident date that belongs to the event, by default the same as `first_day`.",
    )
    reserve: Number | None = Field(
        default=None,
        description="The event's whole gross reserve, undiscounted and in the segment's currency, by default the case "
        "reserves of its claims.",
    )
    reason: Text | None = Field(
        default=None, description="Why the event is reserved as it is, which is required if `reserve` is set."
    )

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
    """Restates past payments at the latest prices before they are projected, and inflates the projected payments at the
    rates that you expect. One row of the file is a `period` with the level of its price `index`.
    """

    future: Annotated[Annotated[Rate, AS_VALUE] | Annotated[list[Rate], Field(min_length=1), AS_LIST], BY_FORM] = Field(
        description="The expected claims inflation, a year and as a decimal (0.02 is 2%): one rate, or a list by "
        "future year whose last rate holds for all later years."
    )

    @model_validator(mode="after")
    def _has_its_index(self) -> Self:
        if not self.path:
            raise ValueError("give the path of the index by which past payments are restated.")
        return self


class PartsKeys(Keys):
    large_claims: LargeClaims | None = Field(
        default=None,
        description="Reserves the claims above a threshold apart from the other claims, such as "
        "`{ threshold = 500_000 }`; by default all the claims are projected together.",
    )
    events: list[Event] = Field(
        default=[],
        description="The events, such as storms, whose claims are taken out of the triangles and reserved apart.",
    )
    recoveries: Apart | None = Field(
        default=None,
        description="Projects salvage and subrogation (the payment type `recovery`) on a triangle of their own, given "
        "`true` or a table of reserving keys; by default they are netted off the claims.",
    )
    allocated_expenses: Apart | None = Field(
        default=None,
        description="Projects the allocated claims expenses (the payment type `expense`) on a triangle of their own, "
        "given `true` or a table of reserving keys; by default they are projected with the claims.",
    )

    @property
    def keys_of_parts(self) -> dict[str, ProjectionKeys]:
        """The parts that are reserved apart by reserving keys of their own."""
        parts = {
            "large_claims": self.large_claims,
            "recoveries": self.recoveries,
            "allocated_expenses": self.allocated_expenses,
        }
        return {name: keys for name, keys in parts.items() if keys is not None}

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

    @classmethod
    def of(cls, whole: Any) -> Self:
        return cls.model_construct(
            large_claims={"threshold": whole.large_claims.threshold} if whole.large_claims else {},
            events=[event.model_copy(update={"reserve": None, "reason": None}) for event in whole.events],
            apart=[name for name in ("recoveries", "allocated_expenses") if getattr(whole, name)],
            projects_large_claims=bool(whole.large_claims and whole.large_claims.is_projected),
            is_early_close=whole.is_early_close,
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
    """Derives the provision for claims handling expenses from the expenses of past years, in place of a fixed
    `claims_expense_ratio`.
    """

    method: Literal["paid_to_paid", "guidelines"] = Field(
        description="How the ratio of handling expenses to claims paid is found: `paid_to_paid` divides the totals of "
        "all the years, and `guidelines` takes the mean of the yearly ratios, as in EIOPA's simplification."
    )
    expenses_paid: dict[Year, Money] = Field(
        default={},
        description="The claims handling expenses paid in each past financial year, in the segment's currency, such "
        "as `{ 2025 = 120_000 }`; without them, the method `guidelines` takes `claims_expense_ratio`.",
    )
    case_share: Share | None = Field(
        default=None,
        description="The share of the handling ratio that is charged on case reserves, since reported claims are "
        "partly handled already, by default 0.5 under `guidelines` and 1 under `paid_to_paid`.",
    )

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
