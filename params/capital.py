"""The keys of `[capital]`, of `[risk_margin]`, and of a segment's volumes."""

from dataclasses import replace
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ..methods.risk_margin import MarginRule
from . import rules
from .keys import AS_TABLE, AS_VALUE, BY_FORM, Cell, Flag, Keys, Money, Number, Share, adding_up, between

ScrSegment = Literal[
    "NL1", "NL2", "NL3", "NL4", "NL5", "NL6", "NL7", "NL8", "NL9", "NL10", "NL11", "NL12", "H1", "H2", "H3", "H4"
]
Region = Annotated[int, Field(ge=1, le=max(rules.regions()))]

_ANNUITY_RULE = rules.annuity_rule()


class EarnedPremium(Keys):
    """The segment's gross earned premium of past and future years, for premium and operational risk in the SCR."""

    last_year: Money | None = Field(
        default=None,
        description="The gross premium earned in the twelve months up to the valuation date, in the segment's "
        "currency, by default the amount that the premiums or the policies give.",
    )
    year_before: Money | None = Field(
        default=None,
        description="The gross premium earned in the twelve months before those of `last_year`, in the segment's "
        "currency; by default it comes from the premiums or the policies, or else equals `last_year`.",
    )
    next_year: Money | None = Field(
        default=None,
        description="The gross premium expected to be earned in the next twelve months, new business included, in the "
        "segment's currency; only the insurer's own SCR uses it, and by default takes `last_year`.",
    )
    later: Money | None = Field(
        default=None,
        description="The present value of the gross premium that future contracts will earn after the next twelve "
        "months (FP future in Art. 116(3)), in the segment's currency; only the insurer's own SCR uses it, and by "
        "default takes zero.",
    )


class VolumeKeys(Keys):
    region: (
        Annotated[Annotated[Region, AS_VALUE] | Annotated[dict[Region, Share], adding_up("weights"), AS_TABLE], BY_FORM]
        | None
    ) = Field(
        default=None,
        description="The segment's region for geographical diversification, as its number in Annex III or as weights "
        "that add up to 1, such as `{ 1 = 0.6, 2 = 0.4 }`; by default all business is in one region.",
    )
    earned_premium: EarnedPremium = Field(
        default_factory=EarnedPremium,
        description="The earned premiums that the SCR uses for this segment, where the premiums or the policies don't "
        "give them or are to be overruled.",
    )
    refund_on_lapse: Share = Field(
        default=1.0,
        description="The share of the prepaid, unearned premium that is paid back when a policy ends early (1 is all "
        "of it), for lapse risk in the SCR.",
    )

    @property
    def regions(self) -> dict[int, float]:
        return self.region if isinstance(self.region, dict) else {self.region or 1: 1.0}


class Catastrophe(Keys):
    """The capital charge for catastrophe risk, which you calculate elsewhere.

    In the risk margin it runs off with the premium that is still to be earned.
    """

    gross: Money = Field(
        description="The capital charge for catastrophe risk before reinsurance, in the valuation's currency."
    )
    net: Money = Field(
        description="The capital charge for catastrophe risk after reinsurance, in the valuation's currency."
    )

    @model_validator(mode="after")
    def _net_within_gross(self) -> Self:
        if self.net > self.gross:
            raise ValueError("net is above gross. Give the charge before and after reinsurance.")
        return self


class Receivables(Keys):
    """The type 2 exposures of counterparty default risk (Art. 202).

    In the risk margin they count in the first year only.
    """

    overdue: Money = Field(
        default=0.0,
        description="The receivables from intermediaries that have been due for more than three months, in the "
        "valuation's currency.",
    )
    other: Money = Field(
        default=0.0,
        description="All other type 2 exposures, such as premium that policyholders owe already, in the valuation's "
        "currency.",
    )


class Sigmas(Keys):
    """The approved undertaking-specific parameters of one segment of the standard formula.

    Such a segment gets no geographical diversification.
    """

    premium: Share | None = Field(
        default=None,
        description="The standard deviation for premium risk, as a share of the volume (0.07 is 7%), in place of the "
        "standard one; give it net of reinsurance, since no factor for non-proportional cover is applied to it.",
    )
    reserve: Share | None = Field(
        default=None,
        description="The standard deviation for reserve risk, as a share of the net claims provision (0.08 is 8%), in "
        "place of the standard one.",
    )


# The defaults are in `rules/standard_formula.toml`, each with its article.
class AnnuityShocks(Keys):
    """The life underwriting shocks that the annuities bear in the SCR, and their correlations.

    The defaults are those of the standard formula (Art. 136, 138, 140, 141 and 158).
    """

    section = "capital.annuity_shocks"
    longevity: Share = Field(
        default=_ANNUITY_RULE.longevity,
        description="The permanent fall in the annuitants' death rates, as a share of those rates (0.2 is 20%).",
    )
    expense: Share = Field(
        default=_ANNUITY_RULE.expense,
        description="The rise in the annuities' expenses, as a share of those expenses (0.1 is 10%).",
    )
    expense_inflation: Share = Field(
        default=_ANNUITY_RULE.expense_inflation,
        description="The rise in the yearly inflation of the annuities' expenses, as a decimal (0.01 is one "
        "percentage point).",
    )
    revision: Share = Field(
        default=_ANNUITY_RULE.revision,
        description="The rise in the annuities of line 34 that can be revised, as a share of their benefits (0.03 is "
        "3%).",
    )
    health_revision: Share = Field(
        default=_ANNUITY_RULE.health_revision,
        description="The rise in the health annuities of line 33 that can be revised, as a share of their benefits "
        "(0.04 is 4%).",
    )
    longevity_with_expense: Share = Field(
        default=_ANNUITY_RULE.longevity_with_expense,
        description="The correlation between longevity risk and expense risk, from 0 to 1.",
    )
    longevity_with_revision: Share = Field(
        default=_ANNUITY_RULE.longevity_with_revision,
        description="The correlation between longevity risk and revision risk, from 0 to 1.",
    )
    expense_with_revision: Share = Field(
        default=_ANNUITY_RULE.expense_with_revision,
        description="The correlation between expense risk and revision risk, from 0 to 1.",
    )


class CapitalKeys(Keys):
    section = "capital"
    catastrophe: Catastrophe | None = Field(
        default=None,
        description="The capital charge for non-life catastrophe risk, gross and net of reinsurance; without it, the "
        "SCR holds no such risk.",
    )
    health_catastrophe: Catastrophe | None = Field(
        default=None,
        description="The capital charge for health catastrophe risk, gross and net of reinsurance; without it, the "
        "SCR holds no such risk.",
    )
    market_risk: Money = Field(
        default=0.0,
        description="The capital charge for the market risk that the risk margin's reference undertaking can't avoid, "
        "in the valuation's currency, which runs off with the net best estimate.",
    )
    receivables: Receivables = Field(
        default_factory=Receivables,
        description="The receivables from intermediaries and policyholders, which are the type 2 exposures of "
        "counterparty default risk.",
    )
    sigmas: dict[ScrSegment, Sigmas] = Field(
        default={},
        description="The approved undertaking-specific standard deviations, by segment of Annex II (NL1 to NL12) or "
        "Annex XIV (H1 to H4), such as `{ NL1 = { premium = 0.07, reserve = 0.08 } }`.",
    )
    last_year_premium: Flag = Field(
        default=False,
        description="Whether the premium volume in the risk margin's SCR is at least the premium of the year before "
        "(EIOPA's answer 3005), or only the premium still to be earned (answer 2144).",
    )
    annuity_shocks: AnnuityShocks = Field(
        default_factory=AnnuityShocks,
        description="The longevity, expense and revision shocks to the annuities, in place of those of the standard "
        "formula.",
    )


class McrKeys(Keys):
    section = "capital"
    scr: Money | None = Field(
        default=None,
        description="The insurer's SCR, in the valuation's currency, which sets the floor and the cap of the MCR in "
        "S.28.01; by default it is the result of `[scr]`, if `scr.market` is set.",
    )
    absolute_floor: Money | None = Field(
        default=None,
        description="The absolute floor of the MCR that applies to the insurer, in the valuation's currency; without "
        "it, S.28.01 leaves out the MCR itself.",
    )
    mcr_factors: Literal["eu-2016", "eu-2027"] | None = Field(
        default=None,
        description="The edition of the rules from which the factors of the linear MCR are taken, by default that of "
        "the valuation's regime.",
    )


class Capital(CapitalKeys, McrKeys):
    """What the standard formula needs beside the provisions.

    These inputs serve the SCR behind the risk margin, the insurer's own SCR and the MCR.
    """


RULE_KEYS = ("cost_of_capital", "decay", "decay_floor", "annuity_decay")  # each replaces a figure of the regime


class RiskMarginKeys(Keys):
    """How the risk margin is calculated and shared among the lines of business (Art. 37 to 39).

    Without this table, the SCR is projected in full under the valuation's regime.
    """

    section = "risk_margin"
    method: Literal["full", "by_module", "proportional", "duration", "percentage", "roll_forward"] = Field(
        default="full",
        description="How the risk margin is calculated: `full` recomputes the SCR for each future year, and the other "
        "methods are the simplifications of Art. 58 and 59.",
    )
    allocation: Literal["run_off", "scr_at_start"] = Field(
        default="run_off",
        description="How the risk margin is shared among the lines of business: `run_off` by each line's own risk "
        "over the whole run-off, and `scr_at_start` by that risk at the valuation date.",
    )
    percentage: Share | None = Field(
        default=None,
        description="The risk margin under the method `percentage`, as a share of each line's net best estimate (0.08 "
        "is 8%).",
    )
    from_version: Cell | None = Field(
        default=None,
        description="The stored version whose risk margin the method `roll_forward` scales to today's net best "
        "estimate, named by its number or its valuation date, by default `valuation.opening_version`.",
    )
    cost_of_capital: Annotated[Number, between(0, 0.5)] | None = Field(
        default=None,
        description="The cost-of-capital rate, a year and as a decimal (0.06 is 6%), by default that of the regime.",
    )
    decay: Share | None = Field(
        default=None,
        description="The yearly factor that tapers future SCRs in the risk margin, so that the SCR of year t has the "
        "weight decay^t, by default that of the regime.",
    )
    decay_floor: Share | None = Field(
        default=None,
        description="The lowest weight to which the taper can bring a future year's SCR (0.5 is a half), by default "
        "that of the regime.",
    )
    annuity_decay: Share | None = Field(
        default=None,
        description="The yearly factor that tapers the annuities' part of future SCRs, by default `decay` if that is "
        "set, and otherwise the regime's factor for annuities.",
    )
    duration_rate: Annotated[Number, between(-0.1, 0.75)] | None = Field(
        default=None,
        description="The interest rate at which the method `duration` discounts the risk margin for one year, as a "
        "decimal, by default the one-year basic risk-free rate.",
    )

    @model_validator(mode="after")
    def _has_its_percentage(self) -> Self:
        if self.method == "percentage" and self.percentage is None:
            raise ValueError('method = "percentage" needs percentage, such as 0.08.')
        return self

    @property
    def stated_figures(self) -> dict[str, float]:
        return {key: getattr(self, key) for key in RULE_KEYS if getattr(self, key) is not None}

    def margin_rules(self, regime: str) -> tuple[MarginRule, MarginRule]:
        """The regime's rule for general business and its rule for annuities, with any figures that these keys state."""
        stated = self.stated_figures
        annuity_decay = stated.pop("annuity_decay", None)
        general_rule = replace(rules.margin_rule(regime), **stated)
        annuity_rule = replace(rules.margin_rule(regime, annuities=True), **stated)
        if annuity_decay is not None:
            annuity_rule = replace(annuity_rule, decay=annuity_decay)
        return general_rule, annuity_rule
