"""The keys of a segment's internal model for premium risk, and of its undertaking-specific parameters."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from .keys import AS_TABLE, AS_VALUE, BY_FORM, SEED, Count, Keys, Money, Number, Positive, Whole, between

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
    """The distribution of the number of claims in a year.

    Give all of its parameters, or none to have them fitted to the claims.
    """

    distribution: Literal["poisson", "negative_binomial", "binomial"] = Field(
        description="The distribution of the number of claims: `poisson` takes `mean`, `negative_binomial` takes "
        "`mean` and `variance`, and `binomial` takes `mean` and `trials`."
    )
    mean: Positive | None = Field(default=None, description="The expected number of claims in a year.")
    variance: Positive | None = Field(
        default=None,
        description="The variance of the number of claims in a year, for the negative binomial distribution, which "
        "must be above `mean`.",
    )
    trials: Annotated[Whole, Field(ge=1)] | None = Field(
        default=None,
        description="The number of trials of the binomial distribution, which is the most claims that a year can "
        "have, and must be above `mean`.",
    )

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if any(bound is not None and bound <= (self.mean or 0) for bound in (self.variance, self.trials)):
            raise ValueError(
                f"{'variance' if self.variance else 'trials'} must be above mean. Correct it, or choose poisson."
            )
        return self


class SeverityKeys(Distribution):
    """The distribution of the size of one claim.

    Give all of its parameters, or none to have them fitted to the claims.
    """

    distribution: Literal["exponential", "lognormal", "weibull", "pareto", "burr", "log_gamma"] = Field(
        description="The family of distributions that the size of one claim follows."
    )
    theta: Positive | None = Field(
        default=None,
        description="The scale parameter of the exponential, Weibull, Pareto or Burr distribution, in the segment's "
        "currency.",
    )
    alpha: Positive | None = Field(
        default=None,
        description="The exponent alpha in the Burr survival function (1 + (x/theta)^tau)^-alpha, or in the Pareto "
        "one, where tau is 1: the smaller it is, the heavier the tail.",
    )
    tau: Annotated[Number, Field(ge=0.05)] | None = Field(
        default=None,
        description="The exponent tau in the Weibull survival function exp(-(x/theta)^tau), or in the Burr one: the "
        "smaller it is, the heavier the tail.",
    )
    mu: Annotated[Number, Field(ge=-10, le=30)] | None = Field(
        default=None,
        description="The mean of the natural logarithm of a claim's size in the segment's currency, for the lognormal "
        "distribution.",
    )
    sigma: Annotated[Number, Field(gt=0, le=6)] | None = Field(
        default=None,
        description="The standard deviation of the natural logarithm of a claim's size, for the lognormal "
        "distribution.",
    )
    shape: Positive | None = Field(
        default=None,
        description="The shape parameter of the gamma distribution that the natural logarithm of a claim's size "
        "follows under `log_gamma`, with sizes in the segment's currency.",
    )
    rate: Positive | None = Field(
        default=None,
        description="The rate parameter (one over the scale) of the gamma distribution that the natural logarithm of "
        "a claim's size follows under `log_gamma`, with sizes in the segment's currency.",
    )


class RealPremium(Keys):
    """Works out the technical premium as what is left of the written premium for the year's claims, once the actual
    expenses are met.
    """

    written_premium: Money = Field(description="The gross premium written in the year, in the segment's currency.")
    expenses: Money = Field(
        description="The year's actual operating expenses, in the segment's currency, which are deducted from the "
        "written premium."
    )
    unearned_at_start: Money = Field(
        default=0.0,
        description="The part of the unearned premium at the start of the year that is meant for claims, in the "
        "segment's currency, which is added to the written premium.",
    )
    unearned_at_end: Money = Field(
        default=0.0,
        description="The part of the unearned premium at the end of the year that is meant for claims, in the "
        "segment's currency, which is deducted from the written premium.",
    )
    ceded: Money = Field(
        default=0.0,
        description="The year's reinsurance premium, in the segment's currency, which is deducted from the written "
        "premium and is taken as the price of any layer in the model.",
    )
    left_out: Money = Field(
        default=0.0,
        description="The premium of the policies whose claims are trimmed from the model, in the segment's currency, "
        "which is deducted from the written premium.",
    )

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
    """An internal model of the segment's claims in the next year, from their number and their sizes, which gives a
    capital for premium risk at 99.5%. It changes no provision.
    """

    frequency: FrequencyKeys | None = Field(
        default=None,
        description="The distribution of the number of claims in a year, by default the Poisson or the negative "
        "binomial, whichever fits the claims better.",
    )
    severity: SeverityKeys | None = Field(
        default=None,
        description="The distribution of the size of one claim, by default the one that fits the claims best by "
        "Akaike's criterion.",
    )
    years: Annotated[Whole, Field(ge=1)] = Field(
        default=5,
        description="The number of years before the valuation date whose reported claims the distributions are fitted "
        "to.",
    )
    trim: Annotated[Number, between(0, 0.2)] = Field(
        default=0.0,
        description="The share of the claims, by number, that is left out of the fit, starting with the largest (0.01 "
        "is 1%).",
    )
    technical_premium: Annotated[Annotated[Money, AS_VALUE] | Annotated[RealPremium, AS_TABLE], BY_FORM] | None = Field(
        default=None,
        description="The premium that is available for the year's claims, in the segment's currency, or a table that "
        "works it out; the capital is the risk measure less this premium, which by default equals the expected claims.",
    )
    measure: Literal["var", "tvar"] = Field(
        default="var",
        description="The risk measure behind the capital: `var` is the value at risk at 99.5%, and `tvar` is the mean "
        "of the outcomes beyond that point.",
    )
    retention: Positive | None = Field(
        default=None,
        description="The retention per claim of the excess of loss behind the net figures, in the segment's currency; "
        "by default the model takes the lowest per-claim treaty in force that has no annual terms.",
    )
    limit: Positive | None = Field(
        default=None,
        description="The most that the excess of loss pays on one claim above `retention`, in the segment's currency, "
        "by default unlimited.",
    )
    simulations: Annotated[Whole, Field(ge=1000, le=10_000_000)] = Field(
        default=10_000,
        description="The number of years that are simulated to check the value at risk, which itself comes from a "
        "fast Fourier transform.",
    )
    seed: Count = Field(default=0, description=SEED)
    grid_end: Positive | None = Field(
        default=None,
        description="The largest total of a year's claims on the grid of the fast Fourier transform, in the segment's "
        "currency, by default chosen to suit the distributions.",
    )

    @model_validator(mode="after")
    def _a_whole_layer(self) -> Self:
        if self.limit and not self.retention:
            raise ValueError("a limit needs a retention. Add it.")
        return self


class Series(Keys):
    """The yearly figures from which an undertaking-specific standard deviation is estimated by the lognormal method of
    Annex XVII.
    """

    volumes: list[Positive] = Field(
        description="The volume of each year, oldest first and in the segment's currency: the earned premium for "
        "premium risk, or the opening claims provision for reserve risk."
    )
    losses: list[Positive] = Field(
        description="The outcome of each year, oldest first and in the segment's currency: for premium risk the "
        "accident year's ultimate as estimated at its end, and for reserve risk the year's payments plus the closing "
        "provision on the opening claims."
    )

    @model_validator(mode="after")
    def _in_pairs(self) -> Self:
        if len(self.volumes) != len(self.losses):
            raise ValueError("give as many losses as volumes.")
        return self


class UspData(Keys):
    """Your own booked history for the estimates of undertaking-specific parameters that `[capital_models]` adds.

    The estimates change no provision and no SCR.
    """

    premium: Series | None = Field(
        default=None,
        description="The earned premiums and losses of past accident years, for the premium risk method, by default "
        "derived from the premiums and the gross paid triangle.",
    )
    reserve: Series | None = Field(
        default=None,
        description="The opening claims provisions of past years and their outcomes a year later, for reserve risk "
        "method 1, by default derived from the net paid triangle.",
    )
