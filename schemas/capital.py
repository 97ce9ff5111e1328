"""The insurer's own capital, by the standard formula and by other models. Null is a figure that doesn't exist."""

from pandera.polars import Field

from .descriptions import SEGMENT
from .table import Table, table


@table("own_scr", public=True)
class OwnScr(Table):
    """One row is a part of the insurer's own SCR by the standard formula, or the total.

    The table appears with `[scr]`.
    """

    part: str = Field(
        description="The module or sub-module, such as `non_life`, `type_1` for type 1 default risk or `basic` for "
        "the basic SCR, and last the total, which is `scr` if `scr.market` is set and otherwise `without_market_risk`."
    )
    amount: float = Field(
        description="The capital charge in the valuation's currency, net of reinsurance; the rows overlap, so they "
        "don't add up to the total."
    )


@table("usp", key=("segment", "method"), public=True)
class Usp(Table):
    """One row is a segment's undertaking-specific standard deviation (sigma) by one method of Annex XVII.

    The figures are for comparison, and change no provision. The table appears with `[capital_models]`.
    """

    segment: str = Field(description=SEGMENT)
    method: str = Field(
        isin=("premium", "reserve_1", "reserve_2"),
        description="The method of Annex XVII: `premium` for premium risk, or `reserve_1` or `reserve_2` for the two "
        "methods for reserve risk.",
    )
    years: int = Field(
        nullable=True,
        description="The number of years of data that the estimate rests on, or null if there is no estimate.",
    )
    estimate: float = Field(
        nullable=True,
        description="The sigma that the segment's own data gives, as a decimal, before the factor for a small sample "
        "and before the blend with the standard sigma, or null if there is no estimate.",
    )
    credibility: float = Field(
        nullable=True,
        description="The credibility factor for the number of years of data, which is the weight of the segment's own "
        "estimate, as a decimal, or null if there is no estimate.",
    )
    standard: float = Field(
        description="The standard formula's sigma for the segment's main line of business, as a decimal."
    )
    sigma: float = Field(
        nullable=True,
        description="The undertaking-specific sigma, as a decimal: the estimate, times any factor for a small sample, "
        "blended with the standard sigma by the credibility factor, or null if there is no estimate.",
    )
    note: str = Field(
        nullable=True, description="The reason why the method gives no estimate, or null if it gives one."
    )


@table("premium_risk", key=("segment",), public=True)
class PremiumRiskFigures(Table):
    """One row is a segment's internal model of next year's claims, from their number and their sizes.

    The amounts are undiscounted. The net figures allow for one excess of loss layer per claim, and for no other treaty.
    A segment has a row if it has the key `premium_risk`.
    """

    segment: str = Field(description=SEGMENT)
    expected: float = Field(
        nullable=True,
        description="The mean of the year's total gross claims, in the segment's currency, or null if the mean is "
        "infinite.",
    )
    var: float = Field(
        description="The value at risk, which is the 99.5% quantile of the year's total gross claims, in the "
        "segment's currency."
    )
    tvar: float = Field(
        nullable=True,
        description="The tail value at risk, which is the mean of the total gross claims in the worst 0.5% of years, "
        "in the segment's currency, or null if that mean is infinite.",
    )
    capital: float = Field(
        nullable=True,
        description="The gross capital, in the segment's currency: `var` or `tvar`, as `premium_risk.measure` "
        "selects, less the technical premium or else the expected claims, and at least zero, or null if it is not "
        "finite.",
    )
    technical_premium: float = Field(
        nullable=True,
        description="The premium that is available to pay the year's claims, as `premium_risk.technical_premium` "
        "gives it, in the segment's currency, or null if that key is not set.",
    )
    simulated_var: float = Field(
        description="The 99.5% quantile of the total gross claims in simulated years, as a check on `var`, in the "
        "segment's currency."
    )
    simulated_var_error: float = Field(
        description="The standard error of `simulated_var` that is due to sampling, in the segment's currency."
    )
    net_expected: float = Field(
        nullable=True,
        description="The mean of the year's total claims net of the layer, in the segment's currency, or null if the "
        "mean is infinite.",
    )
    net_var: float = Field(
        description="The 99.5% quantile of the year's total claims net of the layer, in the segment's currency."
    )
    net_tvar: float = Field(
        nullable=True,
        description="The mean of the total claims net of the layer in the worst 0.5% of years, in the segment's "
        "currency, or null if that mean is infinite.",
    )
    net_capital: float = Field(
        nullable=True,
        description="The capital on the claims net of the layer, worked out like `capital` but with the layer's price "
        "taken off any technical premium, in the segment's currency, or null if it is not finite.",
    )
    net_simulated_var: float = Field(
        description="The 99.5% quantile of the total net claims in simulated years, as a check on `net_var`, in the "
        "segment's currency."
    )
    net_simulated_var_error: float = Field(
        description="The standard error of `net_simulated_var` that is due to sampling, in the segment's currency."
    )
    frequency: str = Field(
        description="The distribution of the number of claims in a year, with its parameters, such as "
        "`poisson: mean = 300, variance = 300`."
    )
    severity: str = Field(
        description="The distribution of the size of one claim, with its parameters, such as "
        "`lognormal: mu = 8.1, sigma = 0.9`."
    )
    note: str = Field(
        nullable=True,
        description="A warning about the model, such as that the size of a claim has no finite variance, or null if "
        "there is none.",
    )


@table("loss_distribution", key=("segment", "level"), public=True)
class LossDistribution(Table):
    """One row is a quantile of a segment's total claims of next year, by the model in `premium_risk`.

    A segment has rows if it has the key `premium_risk`.
    """

    segment: str = Field(description=SEGMENT)
    level: float = Field(
        description="The probability that the year's total claims are at most the quantile, as a decimal from 0.005 "
        "to 0.995."
    )
    gross: float = Field(
        description="The quantile of the year's total gross claims, undiscounted and in the segment's currency."
    )
    net: float = Field(
        description="The quantile of the year's total claims net of the excess of loss layer, undiscounted and in the "
        "segment's currency."
    )


@table("claim_fits", key=("segment", "kind", "rank", "distribution"), public=True)
class ClaimFits(Table):
    """One row is a distribution that was fitted to the number or the sizes of a segment's claims.

    A segment has rows if it has the key `premium_risk`, unless that key states the parameters of both distributions.
    """

    segment: str = Field(description=SEGMENT)
    kind: str = Field(
        isin=("frequency", "severity"),
        description="What the distribution was fitted to: `frequency` for the number of claims in a year, or "
        "`severity` for the size of a claim.",
    )
    distribution: str = Field(description="The name of the distribution, such as `poisson` or `lognormal`.")
    rank: int = Field(
        description="The rank by Akaike's criterion among the segment's fits of this kind, counted from 1 for the "
        "best, with those that failed last."
    )
    parameters: str = Field(
        nullable=True,
        description="The fitted parameters as text, such as `mu = 8.1, sigma = 0.9`, or null if the fit failed.",
    )
    aic: float = Field(
        nullable=True,
        description="Akaike's information criterion, a number without a unit that is lower for a better fit, or null "
        "if the fit failed.",
    )
    ks_statistic: float = Field(
        nullable=True,
        description="The Kolmogorov-Smirnov statistic, which is the largest gap between the fitted and the observed "
        "distribution function, as a decimal, or null for a frequency or a failed fit.",
    )
    ks_p_value: float = Field(
        nullable=True,
        description="The p-value of the Kolmogorov-Smirnov test, as a decimal, or null for a frequency or a failed "
        "fit; the test is too lenient, since the parameters come from the same claims.",
    )
    note: str = Field(
        nullable=True,
        description="The reason why the fit failed, or a warning about the fit, or null if there is neither.",
    )


@table("underwriting_ratios", key=("year",), public=True)
class UnderwritingRatios(Table):
    """One row is a whole origin year of all the segments whose premium for that year is known, gross of reinsurance.

    The table appears with `[capital_models]`. A year's expenses come from `capital_models.expenses`, and count as
    unknown if some segment has claims but no premium in that year.
    """

    year: int = Field(description="The number of the financial year that the origins belong to, such as 2025.")
    earned_premium: float = Field(
        description="The gross earned premium, or for a segment on the underwriting basis the whole premium of the "
        "year's policies, in the valuation's currency."
    )
    claims: float = Field(
        description="The selected gross ultimate claims, undiscounted and in the valuation's currency."
    )
    loss_ratio: float = Field(description="The ultimate claims as a share of the premium.")
    expense_ratio: float = Field(
        nullable=True, description="The year's expenses as a share of the premium, or null if the expenses are unknown."
    )
    combined_ratio: float = Field(
        nullable=True,
        description="The ultimate claims and the expenses together as a share of the premium, or null if the expenses "
        "are unknown.",
    )
    technical_result: float = Field(
        nullable=True,
        description="The ultimate claims as a share of the premium less its loading for expenses, or null if "
        "`capital_models.premium_loading` is not set.",
    )
    real_technical_result: float = Field(
        nullable=True,
        description="The ultimate claims as a share of the premium less the actual expenses, or null if the expenses "
        "are unknown or use up the whole premium.",
    )


@table("common_shock", public=True)
class CommonShockFigures(Table):
    """The one row describes the total loss from counterparties that default within a year, under a common shock.

    The table appears with `[capital_models]`, and is empty if no counterparty's default would bring a loss.
    """

    mean: float = Field(description="The expected loss from defaults within a year, in the valuation's currency.")
    deviation: float = Field(description="The standard deviation of the loss, in the valuation's currency.")
    normal_var: float = Field(
        description="The 99.5% quantile of a normal distribution with the loss's mean and standard deviation, in the "
        "valuation's currency."
    )
    var: float = Field(
        description="The value at risk, which is the 99.5% quantile of the loss with no deduction of the mean, in the "
        "valuation's currency."
    )
    expected_shortfall: float = Field(
        description="The mean loss in the worst 0.5% of outcomes, in the valuation's currency."
    )


@table("default_distribution", key=("loss",), public=True)
class DefaultDistribution(Table):
    """One row is a possible total loss from counterparties that default within a year, by the model in `common_shock`.

    With more than 14 names, the losses may be put on a grid. The table appears with `[capital_models]`.
    """

    loss: float = Field(
        description="The total loss from the defaults, as a positive amount in the valuation's currency."
    )
    probability: float = Field(description="The probability of exactly this total loss, as a decimal.")
    cumulative: float = Field(description="The probability of this total loss or a smaller one, as a decimal.")


@table("capital_comparison", public=True)
class CapitalComparison(Table):
    """One row is the capital that one model asks for one risk, for comparison in the ORSA.

    The table appears with `[capital_models]`.
    """

    risk: str = Field(
        description="The risk that the capital is held for: `All`, `Underwriting`, `Premium`, `Reserve`, `Default` or "
        "`Mortality`."
    )
    model: str = Field(description="The name of the model and of its figure, such as `Solvency I, required margin`.")
    capital: float = Field(
        nullable=True,
        description="The model's capital for the risk, in the valuation's currency, or null if the model lacks an "
        "input or has no result.",
    )
    note: str = Field(
        nullable=True,
        description="What the model lacks, or a remark on how to read its figure, or null if there is neither.",
    )
