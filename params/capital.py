"""The keys of `[capital]`, of `[risk_margin]`, and of a segment's volumes."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from . import rules
from .keys import AS_TABLE, AS_VALUE, BY_FORM, Cell, Flag, Keys, Money, Number, Share, adding_up, between

ScrSegment = Literal[
    "NL1", "NL2", "NL3", "NL4", "NL5", "NL6", "NL7", "NL8", "NL9", "NL10", "NL11", "NL12", "H1", "H2", "H3", "H4"
]
Region = Annotated[int, Field(ge=1, le=max(rules.regions()))]

_ANNUITY_RULE = rules.annuity_rule()


class EarnedPremium(Keys):
    """Gross, in twelve months before and after the valuation date."""

    last_year: Money | None = None
    year_before: Money | None = None
    next_year: Money | None = None
    later: Money | None = None  # FP of Art. 116(3)


class VolumeKeys(Keys):
    region: (
        Annotated[Annotated[Region, AS_VALUE] | Annotated[dict[Region, Share], adding_up("weights"), AS_TABLE], BY_FORM]
        | None
    ) = None
    earned_premium: EarnedPremium = Field(default_factory=EarnedPremium)
    refund_on_lapse: Share = 1.0  # the share of the prepaid, unearned premium that is paid back if a policy ends

    @property
    def regions(self) -> dict[int, float]:
        return self.region if isinstance(self.region, dict) else {self.region or 1: 1.0}


class Catastrophe(Keys):
    gross: Money
    net: Money

    @model_validator(mode="after")
    def _net_within_gross(self) -> Self:
        if self.net > self.gross:
            raise ValueError("net is above gross. Give the charge before and after reinsurance.")
        return self


class Receivables(Keys):
    overdue: Money = 0.0  # from intermediaries, for more than three months
    other: Money = 0.0


class Sigmas(Keys):
    premium: Share | None = None  # net, so that no factor for non-proportional cover applies to it
    reserve: Share | None = None


class AnnuityShocks(Keys):
    """Art. 136, 138, 140, 141 and 158. The defaults are in `rules/standard_formula.toml`, each with its article."""

    section = "capital.annuity_shocks"
    longevity: Share = _ANNUITY_RULE.longevity
    expense: Share = _ANNUITY_RULE.expense
    expense_inflation: Share = _ANNUITY_RULE.expense_inflation
    revision: Share = _ANNUITY_RULE.revision
    health_revision: Share = _ANNUITY_RULE.health_revision
    longevity_with_expense: Share = _ANNUITY_RULE.longevity_with_expense
    longevity_with_revision: Share = _ANNUITY_RULE.longevity_with_revision
    expense_with_revision: Share = _ANNUITY_RULE.expense_with_revision


class CapitalKeys(Keys):
    section = "capital"
    catastrophe: Catastrophe | None = None
    health_catastrophe: Catastrophe | None = None
    market_risk: Money = 0.0  # that the reference undertaking can't avoid
    receivables: Receivables = Field(default_factory=Receivables)
    sigmas: dict[ScrSegment, Sigmas] = {}
    last_year_premium: Flag = False
    annuity_shocks: AnnuityShocks = Field(default_factory=AnnuityShocks)


class McrKeys(Keys):
    section = "capital"
    scr: Money | None = None
    absolute_floor: Money | None = None
    mcr_factors: Literal["eu-2016", "eu-2027"] | None = None  # by default the regime's


class Capital(CapitalKeys, McrKeys):
    pass


class RiskMarginKeys(Keys):
    section = "risk_margin"
    method: Literal["full", "by_module", "proportional", "duration", "percentage", "roll_forward"] = "full"
    allocation: Literal["run_off", "scr_at_start"] = "run_off"
    percentage: Share | None = None
    from_version: Cell | None = None
    cost_of_capital: Annotated[Number, between(0, 0.5)] | None = None
    decay: Share | None = None
    decay_floor: Share | None = None
    annuity_decay: Share | None = None
    duration_rate: Annotated[Number, between(-0.1, 0.75)] | None = None  # by default the one-year rate

    @model_validator(mode="after")
    def _has_its_percentage(self) -> Self:
        if self.method == "percentage" and self.percentage is None:
            raise ValueError('method = "percentage" needs percentage, such as 0.08.')
        return self
