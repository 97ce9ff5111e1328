"""The keys of a segment's premium provision and of its loadings."""

from typing import Annotated, Literal, Self

from pydantic import Discriminator, Field, model_validator

from ..methods.enid import enid_loading
from .keys import (
    AS_TABLE,
    AS_VALUE,
    BY_FORM,
    Count,
    Keys,
    LossRatio,
    Money,
    Number,
    Positive,
    Rate,
    Share,
    Text,
    Whole,
    between,
    one_of,
)

PROXIES = ("combined_ratio", "accounting")
BY_HISTORY = Discriminator(lambda given: "*table" if given == "history" else "*value")

# The description of a key that several groups declare.
OVERHEADS = (
    "The yearly overhead expenses from which the premium provision's part is derived, by the simplification in EIOPA's "
    "guidelines."
)
PREMIUM_TAX = (
    "The rate of any premium tax that the premiums in the policy extract include, and that is taken out of them, as a "
    "share of the premium before tax (0.19 is 19%)."
)


class TruncatedLognormal(Keys):
    """Derives the loading for events not in the data from a lognormal distribution of which the data is taken to lack
    the worst outcomes.
    """

    cv: Annotated[Number, Field(gt=0), between(0, 3)] = Field(
        description="The coefficient of variation of the claims as the data shows it, which is their standard "
        "deviation as a share of their mean (0.2 is 20%)."
    )
    return_period: Annotated[Number, Field(ge=2)] = Field(
        description="The return period of the worst outcome that the data can have shown, in years: with 100, the "
        "data lacks the worst 1% of outcomes."
    )
    form: Literal["consistent", "approximation_1", "approximation_2"] = Field(
        default="consistent",
        description="How the loading is worked out: `consistent` solves for the volatility of the whole distribution, "
        "`approximation_1` takes the observed volatility instead, and `approximation_2` simplifies the formula "
        "further, which gives a higher loading than `approximation_1`.",
    )

    @model_validator(mode="after")
    def _has_a_solution(self) -> Self:
        enid_loading(self.cv, 1 - 1 / self.return_period, self.form)
        return self


class ExpenseKeys(Keys):
    enid_loading: Annotated[Annotated[Share, AS_VALUE] | Annotated[TruncatedLognormal, AS_TABLE], BY_FORM] = Field(
        default=0.0,
        description="The loading for events not in the data, as a share of future claims (0.05 is 5%), or a table "
        "that derives the loading from a truncated lognormal distribution.",
    )
    excess_inflation: Rate = Field(
        default=0.0,
        description="The inflation of future claims, handling expenses and overheads beyond what the reserves and "
        "loss ratios already allow for, a year and as a decimal (0.01 is 1%).",
    )
    overhead_expense_ratio: Share = Field(
        default=0.0, description="The overhead expenses of both provisions, as a share of future claims (0.02 is 2%)."
    )
    investment_expense_ratio: Annotated[Number, between(0, 0.05)] = Field(
        default=0.0,
        description="The expenses of managing the investments, a year, as a share of the claims that are still unpaid "
        "(0.001 is 10 basis points).",
    )

    @property
    def enid(self) -> float:
        given = self.enid_loading
        if isinstance(given, TruncatedLognormal):
            return enid_loading(given.cv, 1 - 1 / given.return_period, given.form)
        return given


class PremiumShare(Keys):
    """Gives a segment a share of the policies and premiums that the data holds under one name, as when motor premium
    covers both injury and damage claims.
    """

    segment: Text = Field(description="The name under which the shared policies and premiums stand in the data.")
    share: Share = Field(
        description="This segment's share of those policies and premiums (0.3 is 30%); the shares of all the segments "
        "that divide one premium must add up to 1."
    )


class PremiumSourceKeys(Keys):
    premium_of: PremiumShare | None = Field(
        default=None,
        description="Gives the segment a share of a premium that several segments divide, such as "
        '`{ segment = "motor", share = 0.3 }`; by default it has all the policies and premiums under its own name.',
    )

    def premium_source(self, own_name: str) -> tuple[str, float]:
        """The name under which the policies and premiums stand, and this segment's share of them."""
        return (self.premium_of.segment, self.premium_of.share) if self.premium_of else (own_name, 1.0)


class Renewals(Keys):
    """The renewals to which the insurer is already bound at the valuation date, and which therefore belong in the
    premium provision. Give either `notice_days` or `amount`.
    """

    notice_days: Count | None = Field(
        default=None,
        description="The period of notice, in days: each policy of a year or more that expires within this time after "
        "the valuation date is renewed for a year.",
    )
    amount: Money | None = Field(
        default=None,
        description="The premium that is up for renewal, in the segment's currency and before `retention_rate` and "
        "`rate_change`, for a year's cover from the day after the valuation date.",
    )
    retention_rate: Share = Field(
        default=1.0, description="The share of the premium up for renewal that is expected to renew (0.9 is 90%)."
    )
    rate_change: Rate = Field(
        default=0.0, description="The change in premium rates at renewal, as a decimal (0.03 is a rise of 3%)."
    )

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        one_of(self, "notice_days", "amount")
        return self


class Overheads(Keys):
    """Adds to the premium provision the part of the next twelve months' overheads that existing business causes, by
    Technical Annex I of EIOPA's guidelines on technical provisions.
    """

    last_year: Positive = Field(
        description="The segment's overhead expenses in the last twelve months, in the segment's currency."
    )
    next_year: Money = Field(
        description="The segment's overhead expenses that are expected in the next twelve months, in the segment's "
        "currency."
    )
    settlement_months: Count = Field(
        description="The time from the start of a policy's cover until its obligations are settled, in months."
    )


class PremiumMethodKeys(Keys):
    premium_method: Literal["daily", "burning_cost", "combined_ratio", "accounting"] = Field(
        default="daily",
        description="How the premium provision is valued: `daily` applies a loss ratio to each policy's unearned "
        "premium, `burning_cost` takes each policy's `expected_claims`, and `combined_ratio` and `accounting` are "
        "simplified formulas that need no policies.",
    )

    @property
    def is_by_policy(self) -> bool:
        return self.premium_method not in PROXIES


class CoverKeys(PremiumSourceKeys, PremiumMethodKeys):
    loss_ratio: (
        Annotated[Annotated[LossRatio, AS_VALUE] | Annotated[Literal["history"], AS_TABLE], BY_HISTORY] | None
    ) = Field(
        default=None,
        description="The undiscounted claims expected on the unexpired cover, as a share of its premium (0.7 is 70%), "
        'or "history" to estimate the ratio from the latest origins; a policy\'s own `loss_ratio` comes first.',
    )
    loss_ratio_years: Annotated[Whole, Field(ge=1)] = Field(
        default=3,
        description="The number of latest years whose ultimates and earned premiums give the loss ratio under "
        '`loss_ratio = "history"`.',
    )
    loss_ratio_shift: Rate = Field(
        default=0.0,
        description="An addition to every loss ratio of the premium provision, for a scenario, as a share of premium "
        "(0.05 is five percentage points).",
    )
    admin_expense_ratio: Share = Field(
        default=0.0,
        description="The expenses of administering the unexpired policies, as a share of the premium still to be "
        "earned (0.05 is 5%).",
    )
    acquisition_expense_ratio: Share = Field(
        default=0.0,
        description="The commission and other acquisition expenses that are still to be paid, as a share of the "
        "premium still to be received (0.15 is 15%).",
    )
    overheads: Overheads | None = Field(default=None, description=OVERHEADS)
    # Of the daily method
    instalments: Annotated[Whole, Field(ge=1, le=600)] | None = Field(
        default=None,
        description="The number of equal instalments in which a policy's premium falls due over its term, for the "
        "policies that state none; without instalments, only a policy's `premium_due` is still to come.",
    )
    instalment_fee: Share = Field(
        default=0.0,
        description="The fee that policyholders pay for paying by instalments, as a share of the instalments still to "
        "come (0.03 is 3%).",
    )
    cancellation_rate: Annotated[Number, between(0, 0.9)] = Field(
        default=0.0,
        description="The share of the policies that is cancelled in a year (0.05 is 5%), with a refund of the premium "
        "for the rest of their cover.",
    )
    premium_tax: Share = Field(default=0.0, description=PREMIUM_TAX)
    renewals: Renewals | None = Field(
        default=None,
        description="The tacit renewals to which the insurer is already bound, and which are added to the premium "
        "provision; by default there are none.",
    )
    # Of the proxies
    combined_ratio: LossRatio | None = Field(
        default=None,
        description="The claims, their loadings and all expenses but acquisition, as a share of premium (0.9 is 90%), "
        "for the premium method `combined_ratio`.",
    )
    unearned_premium: Money | None = Field(
        default=None,
        description="The unearned premium at the valuation date, in the segment's currency, for the premium methods "
        "`combined_ratio` and `accounting`.",
    )
    future_premium: Money = Field(
        default=0.0,
        description="The present value of the future premium within the contract boundaries, in the segment's "
        "currency, for the premium method `combined_ratio`.",
    )
    unexpired_risk_reserve: Money = Field(
        default=0.0,
        description="The provision for unexpired risks in the accounts, in the segment's currency, which the premium "
        "method `accounting` adds to the unearned premium.",
    )
    commission_deducted: Annotated[Number, between(0, 0.9)] = Field(
        default=0.0,
        description="The commission that has already been deducted from `unearned_premium`, as a share of the premium "
        "before that deduction (0.15 is 15%), so that it can be added back.",
    )

    @model_validator(mode="after")
    def _has_its_figures(self) -> Self:
        needed = {"combined_ratio": ("combined_ratio", "unearned_premium"), "accounting": ("unearned_premium",)}
        if lacking := [key for key in needed.get(self.premium_method, ()) if getattr(self, key) is None]:
            raise ValueError(f'premium_method = "{self.premium_method}" needs {" and ".join(lacking)}. Add it.')
        if self.premium_method == "accounting" and self.future_premium:
            raise ValueError('future_premium needs premium_method = "combined_ratio".')
        if self.is_by_policy and (self.unearned_premium is not None or self.future_premium):
            raise ValueError(
                'unearned_premium and future_premium need premium_method = "combined_ratio" or "accounting".'
            )
        return self
