"""The keys of a segment, grouped by the step that reads them.

In `valuation.toml` a segment is one flat table, which `Segment` validates. A step is given only the group that it
declares, so that a change to any other key doesn't make it run again.
"""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Discriminator, Field, field_validator, model_validator

from ..methods.periods import MONTHS_IN
from . import rules
from .capital import VolumeKeys
from .keys import AS_TABLE, AS_VALUE, BY_FORM, Cell, Concerns, Currency, Flag, Keys, Rate, Share, Text, Whole, adding_up
from .premium import (
    OVERHEADS,
    PREMIUM_TAX,
    CoverKeys,
    ExpenseKeys,
    Overheads,
    PremiumMethodKeys,
    PremiumSourceKeys,
    Renewals,
)
from .premium_risk import PremiumRisk, UspData
from .reasons import ReasonKeys
from .reserving import TREND, ClaimsHandling, Inflation, PartsKeys, ProjectionKeys
from .triangle_sources import CaseReserveTriangleFile, IncurredTriangleFile, PaidToDateFile, PaidTriangleFile
from .uncertainty import MackTail

_FLAG_OR_WORD = Discriminator(lambda given: "*table" if isinstance(given, str) else "*value")
_USP = (
    "The segment's booked premiums, provisions and losses of past years, from which undertaking-specific parameters "
    "are estimated in place of figures derived from the triangles."
)


class LineKeys(Keys):
    """The line of business, or several with their weights (Annex I)."""

    section = "segments.*"

    line: Annotated[
        Annotated[Whole, AS_VALUE] | Annotated[dict[int, Share], Field(min_length=1), adding_up("weights"), AS_TABLE],
        BY_FORM,
    ] = Field(
        description="The segment's line of business, as its number in Annex I (1 to 28, or 33 or 34 for annuities), "
        "or as weights that divide the segment among lines, such as `{ 7 = 0.8, 8 = 0.2 }`."
    )

    @field_validator("line")
    @classmethod
    def _of_annex_1(cls, line: int | dict[int, float]) -> int | dict[int, float]:
        for number in line if isinstance(line, dict) else [line]:
            if number not in rules.lines() or (isinstance(line, dict) and number in rules.ANNUITY_LINES):
                raise ValueError(
                    f"{number} is not a non-life line of business. Write its number, from 1 to 28, or 33 or 34 alone "
                    "for annuities."
                )
        return line

    @property
    def is_annuity(self) -> bool:
        return self.line in rules.ANNUITY_LINES

    @property
    def allocation(self) -> dict[int, float]:
        """Each line's share of the segment."""
        weights = self.line if isinstance(self.line, dict) else {self.line: 1.0}
        return {line: weight / sum(weights.values()) for line, weight in weights.items() if weight}


class ScrKeys(LineKeys, VolumeKeys):
    """What the standard formula reads."""


class OwnCurrency(Keys):
    section = "segments.*"
    currency: Currency | None = Field(
        default=None,
        description="The currency of the segment's data and of the amounts in its settings, as a three-letter code, "
        "by default the valuation's currency.",
    )


class AnnuitySegment(OwnCurrency):
    """All that reading the annuitants needs to know of their segments."""

    concerns: ClassVar[Concerns] = "annuities"


class AnnuityKeys(LineKeys, OwnCurrency):
    """What values the annuities."""

    concerns: ClassVar[Concerns] = "annuities"
    payments_a_year: Literal[1, 2, 4, 12] = Field(
        default=12,
        description="The number of payments a year of each annuity in a segment of line 33 or 34, each made at the "
        "end of its period.",
    )
    revisable_share: Share = Field(
        default=0.0,
        description="The share of the segment's annuities whose amounts can be revised, and which therefore bears "
        "revision risk in the SCR (0.3 is 30%).",
    )


class GrainKeys(OwnCurrency):
    """The length of an origin and of a development period."""

    grain: Literal["year", "half_year", "quarter", "month"] = Field(
        default="year",
        description="The length of each origin period and each development period in the segment's triangles.",
    )

    @property
    def months(self) -> int:
        return MONTHS_IN[self.grain]

    @property
    def per_year(self) -> int:
        return 12 // self.months


class BasisKeys(GrainKeys):
    """Whether an origin is a period of accidents or of underwriting."""

    basis: Literal["accident", "underwriting"] = Field(
        default="accident",
        description="Whether a claim's origin is the period of its accident, or the underwriting period in which its "
        "policy began.",
    )


class TriangleKeys(BasisKeys):
    """What shapes the triangles."""

    concerns: ClassVar[Concerns] = "non_life"
    origins: Annotated[Whole, Field(ge=1)] | None = Field(
        default=None,
        description="The number of newest whole origins that the triangles keep, beside one that has only begun, by "
        "default all; the case reserves of older origins are added as they stand.",
    )

    def may_have_cut(self, origins_kept: int) -> bool:
        """Whether a triangle of so many origins may have lost older ones to the key `origins`."""
        return self.origins is not None and origins_kept >= self.origins


class EarningKeys(BasisKeys, PremiumSourceKeys):
    """What earns the premium by origin."""

    concerns: ClassVar[Concerns] = "non_life"
    premium_tax: Share = 0.0
    instalments: int | None = None


class TimingOfClaimsKeys(BasisKeys):
    """What both the reserves and their cash flows depend on."""

    tail_years: Annotated[Whole, Field(ge=1, le=100)] = Field(
        default=1,
        description="The number of years over which a tail is paid in equal parts, unless the tail comes from a "
        "fitted curve or decay, which has its own timing.",
    )
    inflation: Inflation | None = Field(
        default=None,
        description="A price index and the expected future inflation, with which the payments are projected at "
        "constant prices and then inflated; by default the development factors carry past inflation forward.",
    )


class RollKeys(TriangleKeys):
    """What says which version a segment is rolled forward from."""

    from_version: str | None
    rolls_forward: bool

    def rolled_version(self, opening_version: str | None) -> str | None:
        """None for a segment that isn't rolled forward."""
        if not self.rolls_forward:
            return None
        return self.from_version or opening_version


class ReservingKeys(ProjectionKeys, PartsKeys, TimingOfClaimsKeys, TriangleKeys):
    """What projects and selects the reserves."""

    auto_model: Literal[1, 2] | None = Field(
        default=None,
        description="The model behind the method `auto` and the calibrated range: 2 is the better one, and 1 keeps the "
        "figures of release 0.1.0; by default it is 1, with a notice wherever `auto` is selected.",
    )
    from_version: Cell | None = Field(
        default=None,
        description="The stored version whose ultimates the method `roll_forward` starts from, named by its number or "
        "its valuation date, by default `valuation.opening_version`.",
    )
    payments_since: Literal["actual", "expected"] = Field(
        default="actual",
        description="Which payments since the earlier version the method `roll_forward` deducts: `actual` takes those "
        "in the data, and `expected` takes those that the earlier pattern expects, for a close whose data ends before "
        "the valuation date.",
    )
    seasonality: Annotated[list[Share], adding_up("shares")] | None = Field(
        default=None,
        description="The share of a year's claims that happens in each half, quarter or month of the financial year, "
        "adding up to 1, for valuing a triangle file within the year; by default claims happen evenly.",
    )

    @field_validator("seasonality")
    @classmethod
    def _by_equal_parts(cls, shares: list[float] | None) -> list[float] | None:
        if shares is not None and len(shares) not in (2, 4, 12):
            raise ValueError("give a share for each half, quarter or month of the financial year.")
        return shares

    @model_validator(mode="after")
    def _one_decay(self) -> Self:
        """The second model of `auto` has a Cape Cod of its own."""
        projections: list[ProjectionKeys] = [self, *self.keys_of_parts.values()]
        for keys in projections:
            if self.auto_model != 2 and keys.decay is None and keys.uses("auto") and keys.uses("cape_cod"):
                raise ValueError(
                    "auto and cape_cod have different decays by default, but this segment uses both methods, and they "
                    "share the key decay. Set decay."
                )
        return self

    @model_validator(mode="after")
    def _restates_ordinary_claims(self) -> Self:
        if self.restates_history and self.large_claims and self.large_claims.is_projected:
            raise ValueError(
                "a restatement needs the numbers of the ordinary claims, and projected large claims are counted with "
                "those. Hold the large claims at their case reserves, or remove the restatement."
            )
        for part, keys in self.keys_of_parts.items():
            if keys.restates_history:
                raise ValueError(
                    f"{part} can't be restated, since only the ordinary claims are counted. Remove restate_settlement "
                    f"and restate_case_reserves from {part}."
                )
        return self

    @property
    def rolls_forward(self) -> bool:
        return self.uses("roll_forward")

    @property
    def is_early_close(self) -> bool:
        """Whether the data ends before the valuation date, so that the payments since are expected."""
        return self.rolls_forward and self.payments_since == "expected"

    @classmethod
    def of(cls, whole: Any) -> Self:
        """A new period is rolled forward at the premium provision's loss ratio, unless it has a prior.
        That ratio is of all claims, so it can't serve where some are projected apart."""
        keys = super().of(whole)
        is_whole = not (keys.large_claims or keys.recoveries or keys.allocated_expenses)
        if keys.rolls_forward and keys.prior_loss_ratio is None and whole.loss_ratio != "history" and is_whole:
            return keys.model_copy(update={"prior_loss_ratio": whole.loss_ratio})
        return keys


class RiskKeys(ReservingKeys):
    """What measures the reserves' uncertainty."""

    mack_tail: MackTail | None = Field(
        default=None,
        description="The uncertainty of the tail factor in Mack's standard error, by default extrapolated from the "
        "uncertainty of the triangle's own factors.",
    )


class TrendKeys(Keys):
    """The yearly growth of claims per unit of volume."""

    section = "segments.*"
    trend: Rate = 0.0


class LoadingKeys(BasisKeys, ExpenseKeys):
    """The loadings that both provisions bear."""


class PatternKeys(ReasonKeys, LoadingKeys, TimingOfClaimsKeys):
    """What turns the reserves into cash flows."""

    claims_expense_ratio: Share = Field(
        default=0.0,
        description="The expenses of handling claims, as a share of future claims payments (0.05 is 5%), in both "
        "provisions, unless `claims_handling` derives the ratio from past expenses.",
    )
    claims_handling: ClaimsHandling | None = Field(
        default=None,
        description="Derives the ratio of claims handling expenses from the expenses of past years, in place of "
        "`claims_expense_ratio`.",
    )
    overheads: Overheads | None = Field(default=None, description=OVERHEADS)  # only to be listed among the judgements


class TermKeys(BasisKeys, PremiumSourceKeys, PremiumMethodKeys):
    """What decides the premium that is earned and paid in each month. The ratios that apply to it don't."""

    concerns: ClassVar[Concerns] = "non_life"
    premium_tax: float
    instalments: int | None
    renewals: Renewals | None
    has_loss_ratio: bool

    @classmethod
    def of(cls, whole: Any) -> Self:
        stated = {name: getattr(whole, name) for name in cls.model_fields if name != "has_loss_ratio"}
        return cls.model_construct(**stated, has_loss_ratio=whole.loss_ratio is not None)


class PolicyUseKeys(PremiumSourceKeys, PremiumMethodKeys):
    """Which policies are the segment's, and whether its premium provision rests on them."""

    concerns: ClassVar[Concerns] = "non_life"
    section = "segments.*"


class PremiumKeys(LoadingKeys, CoverKeys):
    """What values the premium provision."""

    concerns: ClassVar[Concerns] = "non_life"
    trend: Rate = Field(default=0.0, description=TREND)

    def idle_in_premium_provision(self) -> list[str]:
        """The keys that are set, and that its method doesn't read."""
        of_policies = (
            *("enid_loading", "overhead_expense_ratio", "investment_expense_ratio", "admin_expense_ratio"),
            *("instalments", "instalment_fee", "cancellation_rate", "premium_tax", "renewals"),
        )
        idle: tuple[str, ...]
        if self.premium_method == "combined_ratio":
            idle = (*of_policies, "unexpired_risk_reserve")
        elif self.premium_method == "accounting":
            idle = (*of_policies, "combined_ratio", "acquisition_expense_ratio")
        else:
            idle = ("combined_ratio", "unexpired_risk_reserve", "commission_deducted")
        return [key for key in idle if getattr(self, key)]


class TemplateKeys(LineKeys, BasisKeys, PremiumMethodKeys):
    """What the templates read."""

    premium_tax: Share = Field(default=0.0, description=PREMIUM_TAX)
    complete_history: Flag = Field(
        default=False,
        description="Whether the segment has no origins older than those in its triangle file, so that S.19.01 takes "
        "the older origins as zero instead of unknown.",
    )
    approximation: Annotated[
        Annotated[Flag, AS_VALUE] | Annotated[Literal["claims", "premium"], AS_TABLE], _FLAG_OR_WORD
    ] = Field(
        default=False,
        description="Whether the best estimate rests on an approximation because the data is insufficient (Art. 21), "
        'for the templates: `true` marks both provisions, and "claims" or "premium" marks one.',
    )

    def approximates(self, provision: str) -> bool:
        return self.approximation in (True, provision)


class BridgeKeys(LineKeys, LoadingKeys, PremiumSourceKeys):
    """What the bridge from the accounts reads."""


class MovementKeys(AnnuityKeys, LoadingKeys):
    """What the analysis of change reads."""

    concerns: ClassVar[Concerns] = "all"

    def continues(self, earlier: "MovementKeys", reporting_currency: str) -> bool:
        """Whether a segment of this name meant the same claims in an earlier valuation."""
        has_same_currency = (self.currency or reporting_currency) == (earlier.currency or reporting_currency)
        return has_same_currency and self.basis == earlier.basis and self.is_annuity == earlier.is_annuity


class HistoryKeys(GrainKeys):
    """What sums a segment's history by year."""

    concerns: ClassVar[Concerns] = "non_life"


class UspKeys(LineKeys, HistoryKeys):
    """What the undertaking-specific parameters are estimated from."""

    usp: UspData = Field(default_factory=UspData, description=_USP)


class PremiumRiskKeys(Keys):
    """The segment's own model of premium risk."""

    concerns: ClassVar[Concerns] = "non_life"
    section = "segments.*"
    premium_risk: PremiumRisk | None = Field(
        default=None,
        description="Adds an internal model of the segment's premium risk to the results; an empty table fits the "
        "number and the size of claims to the data.",
    )


# Every key of a segment. A new key joins the group of the step that reads it, and a new topic is a table of its own,
# as `usp` is, so that this class needs no further base.
class Segment(AnnuityKeys, TemplateKeys, VolumeKeys, RiskKeys, PatternKeys, PremiumKeys, PremiumRiskKeys):
    """A segment is a homogeneous risk group, with its own triangles, methods, assumptions and line of business.

    Any of these keys can be set for all the segments in `[defaults]`.
    """

    concerns: ClassVar[Concerns] = "all"
    usp: UspData = Field(default_factory=UspData, description=_USP)
    commentary: Text | None = Field(
        default=None,
        description="The actuary's own words on the segment, which the report prints at the head of its section, with "
        "an empty line between paragraphs.",
    )
    paid_triangle: PaidTriangleFile | None = Field(
        default=None,
        description="The segment's triangle of claims paid, in a file with a row for each origin and a column for "
        "each development period.",
    )
    incurred_triangle: IncurredTriangleFile | None = Field(
        default=None,
        description="The segment's triangle of claims incurred (payments plus case reserves), in a file with a row "
        "for each origin and a column for each development period.",
    )
    case_reserve_triangle: CaseReserveTriangleFile | None = Field(
        default=None,
        description="The segment's triangle of outstanding case reserves, in a file with a row for each origin and a "
        "column for each development period.",
    )
    paid_to_date: PaidToDateFile | None = Field(
        default=None,
        description="The total paid so far on each origin, for a segment that has an incurred triangle but no paid "
        "triangle.",
    )
