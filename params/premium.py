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


class TruncatedLognormal(Keys):
    cv: Annotated[Number, Field(gt=0), between(0, 3)]
    return_period: Annotated[Number, Field(ge=2)]  # in years: how rare an outcome the data can have shown
    form: Literal["consistent", "approximation_1", "approximation_2"] = "consistent"

    @model_validator(mode="after")
    def _has_a_solution(self) -> Self:
        enid_loading(self.cv, 1 - 1 / self.return_period, self.form)
        return self


class ExpenseKeys(Keys):
    enid_loading: Annotated[Annotated[Share, AS_VALUE] | Annotated[TruncatedLognormal, AS_TABLE], BY_FORM] = 0.0
    excess_inflation: Rate = 0.0  # a year, beyond what the reserves allow for
    overhead_expense_ratio: Share = 0.0
    investment_expense_ratio: Annotated[Number, between(0, 0.05)] = 0.0

    @property
    def enid(self) -> float:
        given = self.enid_loading
        if isinstance(given, TruncatedLognormal):
            return enid_loading(given.cv, 1 - 1 / given.return_period, given.form)
        return given


class PremiumShare(Keys):
    segment: Text
    share: Share


class PremiumSourceKeys(Keys):
    premium_of: PremiumShare | None = None

    def premium_source(self, own_name: str) -> tuple[str, float]:
        """The name under which the policies and premiums stand, and this segment's share of them."""
        return (self.premium_of.segment, self.premium_of.share) if self.premium_of else (own_name, 1.0)


class Renewals(Keys):
    notice_days: Count | None = None
    amount: Money | None = None
    retention_rate: Share = 1.0
    rate_change: Rate = 0.0

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        one_of(self, "notice_days", "amount")
        return self


class Overheads(Keys):
    last_year: Positive
    next_year: Money
    settlement_months: Count


class PremiumMethodKeys(Keys):
    premium_method: Literal["daily", "burning_cost", "combined_ratio", "accounting"] = "daily"

    @property
    def is_by_policy(self) -> bool:
        return self.premium_method not in PROXIES


class CoverKeys(PremiumSourceKeys, PremiumMethodKeys):
    loss_ratio: (
        Annotated[Annotated[LossRatio, AS_VALUE] | Annotated[Literal["history"], AS_TABLE], BY_HISTORY] | None
    ) = None
    loss_ratio_years: Annotated[Whole, Field(ge=1)] = 3
    loss_ratio_shift: Rate = 0.0
    admin_expense_ratio: Share = 0.0
    acquisition_expense_ratio: Share = 0.0
    overheads: Overheads | None = None
    # Of the daily method
    instalments: Annotated[Whole, Field(ge=1, le=600)] | None = None
    instalment_fee: Share = 0.0
    cancellation_rate: Annotated[Number, between(0, 0.9)] = 0.0
    premium_tax: Share = 0.0
    renewals: Renewals | None = None
    # Of the proxies
    combined_ratio: LossRatio | None = None
    unearned_premium: Money | None = None
    future_premium: Money = 0.0
    unexpired_risk_reserve: Money = 0.0
    commission_deducted: Annotated[Number, between(0, 0.9)] = 0.0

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
