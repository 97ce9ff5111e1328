"""The keys of a segment's internal model for premium risk, and of its undertaking-specific parameters."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .keys import AS_TABLE, AS_VALUE, BY_FORM, Count, Keys, Money, Number, Positive, Whole, between

PARAMETERS = {
    "poisson": ("mean",),
    "negative_binomial": ("mean", "variance"),
    "binomial": ("mean", "trials"),
    "exponential": ("theta",),
    "lognormal": ("mu", "sigma"),
    "weibull": ("theta", "tau"),
    "pareto": ("theta", "alpha"),
    "burr": ("theta", "alpha", "tau"),
    "log_gamma": ("shape", "rate"),
}


class Distribution(Keys):
    """With its parameters, or with none of them, to have them fitted."""

    distribution: str

    @property
    def given(self) -> dict[str, float]:
        return {name: value for name, value in self if name != "distribution" and value is not None}

    @model_validator(mode="after")
    def _all_or_none(self) -> Self:
        needed = PARAMETERS[self.distribution]
        if self.given and self.given.keys() != set(needed):
            raise ValueError(f"{self.distribution} has the parameters {', '.join(needed)}. Give all of them, or none.")
        return self


class FrequencyKeys(Distribution):
    distribution: Literal["poisson", "negative_binomial", "binomial"]
    mean: Positive | None = None
    variance: Positive | None = None
    trials: Annotated[Whole, Field(ge=1)] | None = None

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if any(bound is not None and bound <= (self.mean or 0) for bound in (self.variance, self.trials)):
            raise ValueError(
                f"{'variance' if self.variance else 'trials'} must be above mean. Correct it, or choose poisson."
            )
        return self


class SeverityKeys(Distribution):
    distribution: Literal["exponential", "lognormal", "weibull", "pareto", "burr", "log_gamma"]
    theta: Positive | None = None
    alpha: Positive | None = None
    tau: Annotated[Number, Field(ge=0.05)] | None = None
    mu: Annotated[Number, Field(ge=-10, le=30)] | None = None
    sigma: Annotated[Number, Field(gt=0, le=6)] | None = None
    shape: Positive | None = None
    rate: Positive | None = None


class RealPremium(Keys):
    """What is left of the written premium for the year's claims, once the real expenses are met."""

    written_premium: Money
    expenses: Money
    unearned_at_start: Money = 0.0  # the technical part of it
    unearned_at_end: Money = 0.0
    ceded: Money = 0.0
    left_out: Money = 0.0  # of the policies whose claims are trimmed

    @property
    def amount(self) -> float:
        return (
            self.written_premium
            - self.expenses
            + self.unearned_at_start
            - self.unearned_at_end
            - self.ceded
            - self.left_out
        )


class PremiumRisk(Keys):
    frequency: FrequencyKeys | None = None  # by default the best fit
    severity: SeverityKeys | None = None
    years: Annotated[Whole, Field(ge=1)] = 5  # of claims to fit to
    trim: Annotated[Number, between(0, 0.2)] = 0.0
    technical_premium: Annotated[Annotated[Money, AS_VALUE] | Annotated[RealPremium, AS_TABLE], BY_FORM] | None = None
    measure: Literal["var", "tvar"] = "var"
    retention: Positive | None = None
    limit: Positive | None = None
    simulations: Annotated[Whole, Field(ge=1000, le=10_000_000)] = 10_000
    seed: Count = 0
    grid_end: Positive | None = None

    @model_validator(mode="after")
    def _a_whole_layer(self) -> Self:
        if self.limit and not self.retention:
            raise ValueError("a limit needs a retention. Add it.")
        return self


class Series(Keys):
    """By year, oldest first."""

    volumes: list[Positive]
    losses: list[Positive]

    @model_validator(mode="after")
    def _in_pairs(self) -> Self:
        if len(self.volumes) != len(self.losses):
            raise ValueError("give as many losses as volumes.")
        return self


class UspData(Keys):
    premium: Series | None = None
    reserve: Series | None = None
