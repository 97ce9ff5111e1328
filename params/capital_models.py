"""The keys of `[scr]`, the insurer's own SCR, and of `[capital_models]`."""

from typing import Annotated, Literal

from pydantic import Field

from .counterparties import Counterparty
from .keys import Flag, Keys, LossRatio, Money, Number, Positive, Share, Text, Year, between


class OtherExposure(Counterparty):
    """A type 1 exposure in the insurer's own SCR, such as a bank deposit, beside the reinsurance recoverables that the
    valuation calculates.
    """

    name: Text = Field(
        description="The name of the counterparty; exposures with the same name count as a single name, unless they "
        "have a `group`."
    )
    deposits: Money = Field(
        default=0.0,
        description="The cash held with this counterparty, in the valuation's currency, all of which is lost on "
        "default.",
    )
    recoverables: Money = Field(
        default=0.0,
        description="The reinsurance recoverables that this counterparty owes beyond those in the "
        "valuation, in the valuation's currency.",
    )
    debtors: Money = Field(
        default=0.0,
        description="What is already due from this counterparty, less what is due to it, in the valuation's currency; "
        "this amount counts together with `recoverables` (Art. 192(2)).",
    )
    loss_given_default: Share = Field(
        default=Counterparty.model_fields["loss_given_default"].default,
        description="A share that has no effect here, since the regulation fixes the loss on default in the SCR.",
    )
    reason: Text | None = Field(default=None, description="A remark on this exposure, which has no effect.")
    risk_mitigation: Money = Field(
        default=0.0,
        description="The amount by which this counterparty's cover lowers the capital for underwriting risk, in the "
        "valuation's currency (Art. 192(2)).",
    )
    assets_pledged: Flag = Field(
        default=False,
        description="Whether 60% or more of the reinsurer's assets are pledged as collateral, so that a default loses "
        "90% of the exposure instead of 50% (Art. 192(2)).",
    )


class OwnScrKeys(Keys):
    """Calculates the insurer's own SCR by the standard formula, from the valuation, `[capital]` and the amounts given
    here. It changes no provision.
    """

    section = "scr"
    market: Money | None = Field(
        default=None,
        description="The insurer's capital charge for market risk, in the valuation's currency; once it is set, the "
        "result counts as the whole SCR, and bounds the MCR unless `capital.scr` is set.",
    )
    life: Money = Field(
        default=0.0,
        description="The capital charge for life underwriting risk beyond that of the annuities in this valuation, in "
        "the valuation's currency.",
    )
    intangibles: Money = Field(
        default=0.0,
        description="The value of the intangible assets, in the valuation's currency, of which 80% is added to the "
        "basic SCR (Art. 203).",
    )
    loss_absorption: Money = Field(
        default=0.0,
        description="The loss-absorbing capacity of technical provisions and deferred taxes, as a positive amount in "
        "the valuation's currency, which is deducted from the SCR.",
    )
    add_on: Money = Field(
        default=0.0, description="The capital add-on that the supervisor has set, in the valuation's currency."
    )
    exposures: list[OtherExposure] = Field(
        default=[],
        description="The type 1 exposures to counterparty default, such as bank deposits, beside the reinsurance "
        "recoverables that the valuation calculates.",
    )


class SolvencyOne(Keys):
    """The required solvency margin of Solvency I: the highest of a result by premiums, a result by claims and a
    minimum.
    """

    written_premium: Money | None = Field(
        default=None,
        description="The gross written premium of a year, in the valuation's currency, by default that of the last "
        "twelve months in the data.",
    )
    average_claims: Money | None = Field(
        default=None,
        description="The average gross claims incurred in a year, in the valuation's currency, by default the mean of "
        "the payments and the change in case reserves over the last three financial years.",
    )
    retention_rate: Share | None = Field(
        default=None,
        description="The share of incurred claims that the insurer keeps after reinsurance, which counts as at least "
        "0.5, by default the share in the last financial year.",
    )
    minimum: Money = Field(
        default=0.0,
        description="The minimum guarantee fund, below which the required margin can't fall, in the valuation's "
        "currency.",
    )
    premium_threshold: Positive = Field(
        default=50e6,
        description="The written premium up to which the margin is 18%, and above which it is 16%, in the valuation's "
        "currency; the default is the amount in euros.",
    )
    claims_threshold: Positive = Field(
        default=35e6,
        description="The average claims up to which the margin is 26%, and above which it is 23%, in the valuation's "
        "currency; the default is the amount in euros.",
    )


class Campagne(Keys):
    """Campagne's model of premium risk.

    The capital is the net written premium times the excess over 1 of a high quantile of the loss ratio plus the mean
    expense ratio.
    """

    loss_ratios: Annotated[list[LossRatio], Field(min_length=3)] = Field(
        description="The market's loss ratios, as shares of premium (0.7 is 70%), to which a beta distribution is "
        "fitted."
    )
    expense_ratios: Annotated[list[Share], Field(min_length=1)] = Field(
        description="The market's expense ratios, as shares of premium (0.3 is 30%), of which the mean is taken."
    )
    level: Annotated[Number, between(0.5, 0.999999)] = Field(
        default=0.9997,
        description="The confidence level at which the loss ratio's quantile is taken, as a probability (0.9997 is "
        "99.97%).",
    )
    highest: Annotated[Number, between(0.1, 10)] = Field(
        default=1.0,
        description="The upper end of the beta distribution of the loss ratio, as a share of premium (1 is 100%), "
        "which must be above every ratio in `loss_ratios`.",
    )


class Gdv(Keys):
    """The model of premium risk of the German Insurance Association (GDV), from the mean and the standard deviation of
    past combined ratios. It needs three years of `capital_models.expenses`.
    """

    multiple: Positive = Field(
        default=2.576,
        description="The number of standard deviations by which the combined ratio is stressed above its mean (2.576 "
        "is the normal distribution's 99.5% point).",
    )
    correlation: Share = Field(
        default=0.5, description="The correlation between the combined ratios of any two segments, from 0 to 1."
    )


class Cea(Keys):
    """The factor model of the Comité Européen des Assurances (CEA), for premium risk and reserve risk."""

    reserve_factor: Share = Field(
        description="The capital for reserve risk, as a share of the net claims provision (0.15 is 15%)."
    )
    premium_factor: Share = Field(
        description="The capital for premium risk, as a share of the net written premium plus the net unearned "
        "premium (0.15 is 15%)."
    )
    correlation: Share = Field(
        default=0.5,
        description="The correlation between any two segments, from 0 to 1, with which their volumes are added up.",
    )


class LifeGroup(Keys):
    """A group of insured lives that have the same death rate, sum insured and product."""

    lives: Positive = Field(description="The number of insured lives in the group.")
    death_rate: Annotated[Share, Field(gt=0)] = Field(
        description="The probability that one of these lives dies within a year (0.002 is 0.2%)."
    )
    sum_insured: Positive = Field(description="The sum insured on each life, in the valuation's currency.")
    product: Literal["endowment", "pure_endowment", "term", "annuity"] = Field(
        default="term", description="The type of life insurance, which sets the charge for the trend of mortality."
    )
    term: Positive = Field(
        default=1.0,
        description="The term of the policies, in years, with which the charge for the trend of mortality grows.",
    )
    single_premium: Money | None = Field(
        default=None,
        description="The single premium of the whole group, in the valuation's currency, on which the trend of "
        "mortality is charged, by default the group's expected claims over the term.",
    )


class Mortality(Keys):
    """The International Actuarial Association's model of mortality risk, in four parts: volatility, catastrophe, level
    and trend.
    """

    groups: Annotated[list[LifeGroup], Field(min_length=1)] = Field(
        description="The insured lives, in groups that have the same death rate, sum insured and product."
    )
    catastrophe_ratio: Annotated[Number, between(0, 10)] | None = Field(
        default=None,
        description="The capital for a mortality catastrophe, as a share of one year's expected claims (0.5 is 50%); "
        "without it, that part is not calculated.",
    )
    observations: Positive | None = Field(
        default=None,
        description="The number of life years from which the death rates were estimated, which sets the capital for "
        "level risk; without it, that part is not calculated.",
    )


class Name(Keys):
    """One counterparty in the common shock model of default."""

    probability_of_default: Annotated[Share, Field(lt=1)] = Field(
        description="The probability that this counterparty defaults within a year (0.01 is 1%)."
    )
    loss: Money = Field(
        description="The amount that is lost if this counterparty defaults, in the valuation's currency."
    )


class CommonShockKeys(Keys):
    """Cipra and Hendrych's model of counterparty default, in which one random shock raises the probabilities of default
    of all the counterparties together.
    """

    beta: Annotated[Number, Field(gt=0, lt=1)] = Field(
        default=0.05,
        description="The exponent in the distribution of the shock S, P(S ≤ s) = s^beta, between 0 and 1: the smaller "
        "it is, the rarer a large shock.",
    )
    gamma: Positive = Field(
        default=0.1,
        description="The positive number that sets how the counterparties respond to the shock: the smaller it is, "
        "the more a shock raises their probabilities of default.",
    )
    names: Annotated[list[Name], Field(min_length=1, max_length=200)] | None = Field(
        default=None,
        description="The counterparties to model, each with its probability of default and its loss, by default the "
        "valuation's reinsurers.",
    )


class CapitalModels(Keys):
    """Puts the capital by the standard formula, by the internal models and by older models side by side, for the own
    risk and solvency assessment. It changes no provision.
    """

    section = "capital_models"
    expenses: dict[Year, Money] = Field(
        default={},
        description="The insurer's operating expenses in each financial year, in the valuation's currency, such as "
        "`{ 2025 = 3_000_000 }`, for the combined ratios and the GDV's model.",
    )
    premium_loading: Annotated[Share, Field(lt=1)] | None = Field(
        default=None,
        description="The share of the earned premium that is a loading and is not meant for claims (0.25 is 25%); the "
        "technical result compares the claims with the rest of the premium.",
    )
    solvency_i: SolvencyOne = Field(
        default_factory=SolvencyOne, description="The inputs to the required solvency margin of Solvency I."
    )
    campagne: Campagne | None = Field(
        default=None,
        description="The market's loss and expense ratios for Campagne's model of premium risk, which is left out "
        "without them.",
    )
    gdv: Gdv = Field(
        default_factory=Gdv, description="The parameters of the German Insurance Association's model of premium risk."
    )
    cea: Cea | None = Field(
        default=None,
        description="The factors of the CEA's model of premium risk and reserve risk, which is left out without them.",
    )
    mortality: Mortality | None = Field(
        default=None,
        description="The insured lives for the International Actuarial Association's model of mortality risk, which "
        "is left out without them.",
    )
    common_shock: CommonShockKeys = Field(
        default_factory=CommonShockKeys,
        description="The parameters of the model in which one shock makes several counterparties default together.",
    )
