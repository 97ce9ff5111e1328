"""The keys of a segment, grouped by the step that reads them.

In `valuation.toml` a segment is one flat table, which `Segment` validates. A step is given only the group that it
declares, so that a change to any other key doesn't make it run again.
"""

from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Discriminator, Field, field_validator

from ..methods.periods import MONTHS_IN
from . import rules
from .capital import VolumeKeys
from .keys import AS_TABLE, AS_VALUE, BY_FORM, Cell, Concerns, Currency, Flag, Keys, Rate, Share, Whole, adding_up
from .premium import CoverKeys, ExpenseKeys, PremiumMethodKeys, PremiumSourceKeys, Renewals
from .premium_risk import PremiumRisk, UspData
from .reserving import ClaimsHandling, Inflation, PartsKeys, ProjectionKeys
from .triangle_sources import CaseReserveTriangleFile, IncurredTriangleFile, PaidToDateFile, PaidTriangleFile
from .uncertainty import MackTail

_FLAG_OR_WORD = Discriminator(lambda given: "*table" if isinstance(given, str) else "*value")


class LineKeys(Keys):
    """The line of business, or several with their weights (Annex I)."""

    section = "segments.*"

    line: Annotated[
        Annotated[Whole, AS_VALUE] | Annotated[dict[int, Share], Field(min_length=1), adding_up("weights"), AS_TABLE],
        BY_FORM,
    ]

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
    currency: Currency | None = None  # by default the reporting one


class AnnuitySegment(OwnCurrency):
    """All that reading the annuitants needs to know of their segments."""

    concerns: ClassVar[Concerns] = "annuities"


class AnnuityKeys(LineKeys, OwnCurrency):
    """What values the annuities."""

    concerns: ClassVar[Concerns] = "annuities"
    payments_a_year: Literal[1, 2, 4, 12] = 12
    revisable_share: Share = 0.0


class GrainKeys(OwnCurrency):
    """The length of an origin and of a development period."""

    grain: Literal["year", "half_year", "quarter", "month"] = "year"

    @property
    def months(self) -> int:
        return MONTHS_IN[self.grain]

    @property
    def per_year(self) -> int:
        return 12 // self.months


class BasisKeys(GrainKeys):
    """Whether an origin is a period of accidents or of underwriting."""

    basis: Literal["accident", "underwriting"] = "accident"


class TriangleKeys(BasisKeys):
    """What shapes the triangles."""

    concerns: ClassVar[Concerns] = "non_life"
    origins: Annotated[Whole, Field(ge=1)] | None = None


class EarningKeys(BasisKeys, PremiumSourceKeys):
    """What earns the premium by origin."""

    concerns: ClassVar[Concerns] = "non_life"
    premium_tax: Share = 0.0
    instalments: int | None = None


class TimingOfClaimsKeys(BasisKeys):
    """What both the reserves and their cash flows depend on."""

    tail_years: Annotated[Whole, Field(ge=1, le=100)] = 1
    inflation: Inflation | None = None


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

    from_version: Cell | None = None
    payments_since: Literal["actual", "expected"] = "actual"
    # The shares of a year's claims that happen in each of its halves, quarters or months.
    seasonality: Annotated[list[Share], adding_up("shares")] | None = None

    @field_validator("seasonality")
    @classmethod
    def _by_equal_parts(cls, shares: list[float] | None) -> list[float] | None:
        if shares is not None and len(shares) not in (2, 4, 12):
            raise ValueError("give a share for each half, quarter or month of the financial year.")
        return shares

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

    mack_tail: MackTail | None = None


class TrendKeys(Keys):
    """The yearly growth of claims per unit of volume."""

    section = "segments.*"
    trend: Rate = 0.0


class LoadingKeys(BasisKeys, ExpenseKeys):
    """The loadings that both provisions bear."""


class PatternKeys(LoadingKeys, TimingOfClaimsKeys):
    """What turns the reserves into cash flows."""

    claims_expense_ratio: Share = 0.0
    claims_handling: ClaimsHandling | None = None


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
    trend: Rate = 0.0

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

    premium_tax: Share = 0.0
    complete_history: Flag = False  # no origin is older than those of its triangle file
    # Whether its best estimate rests on an approximation, for want of data (Art. 21): all of it, or one provision.
    approximation: Annotated[
        Annotated[Flag, AS_VALUE] | Annotated[Literal["claims", "premium"], AS_TABLE], _FLAG_OR_WORD
    ] = False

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

    usp: UspData = Field(default_factory=UspData)


class PremiumRiskKeys(Keys):
    """The segment's own model of premium risk."""

    concerns: ClassVar[Concerns] = "non_life"
    section = "segments.*"
    premium_risk: PremiumRisk | None = None


# Every key of a segment. A new key joins the group of the step that reads it, and a new topic is a table of its own,
# as `usp` is, so that this class needs no further base.
class Segment(AnnuityKeys, TemplateKeys, VolumeKeys, RiskKeys, PatternKeys, PremiumKeys, PremiumRiskKeys):
    concerns: ClassVar[Concerns] = "all"
    usp: UspData = Field(default_factory=UspData)
    paid_triangle: PaidTriangleFile | None = None
    incurred_triangle: IncurredTriangleFile | None = None
    case_reserve_triangle: CaseReserveTriangleFile | None = None
    paid_to_date: PaidToDateFile | None = None
