"""The insurer's own capital, by the standard formula and by other models. Null is a figure that doesn't exist."""

from pandera.polars import Field

from .table import Table, table


@table("own_scr", public=True)
class OwnScr(Table):
    """One row is a part of the insurer's SCR by the standard formula."""

    part: str
    amount: float


@table("usp", key=("segment", "method"), public=True)
class Usp(Table):
    """One row is an undertaking-specific sigma. `estimate` is before the factor for a small sample, and the blend."""

    segment: str
    method: str = Field(isin=("premium", "reserve_1", "reserve_2"))
    years: int = Field(nullable=True)
    estimate: float = Field(nullable=True)
    credibility: float = Field(nullable=True)
    standard: float
    sigma: float = Field(nullable=True)
    note: str = Field(nullable=True)


@table("premium_risk", key=("segment",), public=True)
class PremiumRiskFigures(Table):
    """One row is a segment's claims of one year, at 99.5%, in its own currency."""

    segment: str
    expected: float = Field(nullable=True)
    var: float
    tvar: float = Field(nullable=True)
    capital: float = Field(nullable=True)
    technical_premium: float = Field(nullable=True)
    simulated_var: float
    simulated_var_error: float
    net_expected: float = Field(nullable=True)
    net_var: float
    net_tvar: float = Field(nullable=True)
    net_capital: float = Field(nullable=True)
    net_simulated_var: float
    net_simulated_var_error: float
    frequency: str
    severity: str
    note: str = Field(nullable=True)


@table("loss_distribution", key=("segment", "level"), public=True)
class LossDistribution(Table):
    """One row is a quantile of a segment's claims of one year."""

    segment: str
    level: float
    gross: float
    net: float


@table("claim_fits", key=("segment", "kind", "rank", "distribution"), public=True)
class ClaimFits(Table):
    """One row is a distribution that was fitted to the claims, ranked by Akaike's criterion."""

    segment: str
    kind: str = Field(isin=("frequency", "severity"))
    distribution: str
    rank: int
    parameters: str = Field(nullable=True)
    aic: float = Field(nullable=True)
    ks_statistic: float = Field(nullable=True)
    ks_p_value: float = Field(nullable=True)
    note: str = Field(nullable=True)


@table("underwriting_ratios", key=("year",), public=True)
class UnderwritingRatios(Table):
    """One row is an accident year of the segments whose premium is known, gross."""

    year: int
    earned_premium: float
    claims: float
    loss_ratio: float
    expense_ratio: float = Field(nullable=True)
    combined_ratio: float = Field(nullable=True)
    technical_result: float = Field(nullable=True)  # claims over the premium less its loading
    real_technical_result: float = Field(nullable=True)  # and less the real expenses


@table("common_shock", public=True)
class CommonShockFigures(Table):
    """Its one row is the loss from the counterparties' default within a year, at 99.5%."""

    mean: float
    deviation: float
    normal_var: float
    var: float
    expected_shortfall: float


@table("default_distribution", key=("loss",), public=True)
class DefaultDistribution(Table):
    """One row is a total loss that those defaults can bring."""

    loss: float
    probability: float
    cumulative: float


@table("capital_comparison", public=True)
class CapitalComparison(Table):
    """One row is a model's capital for a risk, in the reporting currency."""

    risk: str
    model: str
    capital: float = Field(nullable=True)
    note: str = Field(nullable=True)
