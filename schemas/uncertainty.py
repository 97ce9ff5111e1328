"""How far a reserve may be out, and how far such reserves have been. Null is a figure that can't be estimated."""

from pandera.polars import Field

from .descriptions import ORIGIN, SEGMENT
from .table import Table, table

# The columns of reserve risk serve the tables by segment, by origin and in total.
IN_CURRENCY = "in the segment's currency, or in the valuation's currency for all segments together"


class RiskColumns(Table):
    reserve: float = Field(description=f"The selected gross reserve, undiscounted and before loadings, {IN_CURRENCY}.")
    mack_se: float = Field(
        nullable=True,
        description=f"Mack's standard error of the chain ladder's reserve over the whole run-off, {IN_CURRENCY}.",
    )
    one_year_se: float = Field(
        nullable=True,
        description="Merz and Wüthrich's standard error of the claims development result of the next twelve months, "
        f"{IN_CURRENCY}.",
    )
    bootstrap_mean: float = Field(
        nullable=True,
        description="The mean of the undiscounted future payments in the over-dispersed Poisson bootstrap of the paid "
        f"triangle, {IN_CURRENCY}.",
    )
    bootstrap_sd: float = Field(
        nullable=True,
        description=f"The standard deviation of the undiscounted future payments in the bootstrap, {IN_CURRENCY}.",
    )
    p05: float = Field(
        nullable=True,
        description="The 5% quantile of the undiscounted future payments in the calibrated range around the selected "
        f"reserve, which includes model error, {IN_CURRENCY}.",
    )
    p95: float = Field(
        nullable=True,
        description=f"The 95% quantile of the undiscounted future payments in the calibrated range, {IN_CURRENCY}.",
    )
    p995: float = Field(
        nullable=True,
        description=f"The 99.5% quantile of the undiscounted future payments in the calibrated range, {IN_CURRENCY}.",
    )
    note: str = Field(
        nullable=True,
        description="The reasons why any figures are null, and the caveats on the others, or null if there are none.",
    )
    bootstrap_p995: float = Field(
        nullable=True,
        description=f"The 99.5% quantile of the undiscounted future payments in the bootstrap, {IN_CURRENCY}.",
    )
    bootstrap_one_year_sd: float = Field(
        nullable=True,
        description="The bootstrap's standard deviation of next year's payments plus the undiscounted reserve that is "
        f"set at that year's end, {IN_CURRENCY}.",
    )
    bootstrap_one_year_p995: float = Field(
        nullable=True,
        description="The bootstrap's 99.5% quantile of next year's payments plus the undiscounted reserve that is set "
        f"at that year's end, {IN_CURRENCY}.",
    )
    discounted_mean: float = Field(
        nullable=True,
        description=f"The mean of the present value of the future payments in the bootstrap, {IN_CURRENCY}.",
    )
    discounted_p75: float = Field(
        nullable=True,
        description=f"The 75% quantile of the present value of the future payments in the bootstrap, {IN_CURRENCY}.",
    )
    discounted_p995: float = Field(
        nullable=True,
        description=f"The 99.5% quantile of the present value of the future payments in the bootstrap, {IN_CURRENCY}.",
    )
    one_year_sigma: float = Field(
        nullable=True,
        description="The standard deviation over one year as a share of the ordinary claims' reserve, from "
        "`one_year_se` or, if `uncertainty.sigma_from` says so, from the past years' run-off.",
    )
    one_year_var: float = Field(
        nullable=True,
        description="The capital for reserve risk as the 99.5% quantile of a lognormal loss over one year, beyond the "
        f"reserve, {IN_CURRENCY}.",
    )
    one_year_es: float = Field(
        nullable=True,
        description="The capital for reserve risk as the mean of the worst 0.5% of lognormal losses over one year, "
        f"beyond the reserve, {IN_CURRENCY}.",
    )
    mack_reserve: float = Field(
        nullable=True,
        description="The reserve around which Mack's own interval lies, which is that of the chain ladder on the "
        f"segment's measure plus anything reserved apart, {IN_CURRENCY}.",
    )
    mack_p05: float = Field(
        nullable=True,
        description=f"The 5% quantile of Mack's own lognormal interval, which has no model error, {IN_CURRENCY}.",
    )
    mack_p95: float = Field(
        nullable=True, description=f"The 95% quantile of Mack's own lognormal interval, {IN_CURRENCY}."
    )


class OfSegment(Table):
    segment: str = Field(description=SEGMENT)


class OfOrigin(OfSegment):
    origin: str = Field(description=ORIGIN)


class OfAll(Table):
    correlation: float = Field(
        description="The correlation that is assumed between any two segments, as a decimal: 0 for independent "
        "segments, the value of `uncertainty.correlation`, or 1 for segments that move as one."
    )
    stated: bool = Field(description="Whether this row has the correlation that `uncertainty.correlation` states.")


@table("reserve_risk", key=("segment",), public=True)
class ReserveRisk(RiskColumns, OfSegment):
    """One row is the uncertainty of a segment's gross reserve.

    Mack's error, the bootstrap and the one-year figures leave out any parts that are reserved apart. A figure that
    can't be estimated is null, and `note` says why. The table appears with `[uncertainty]`.
    """


@table("reserve_risk_by_origin", key=("segment", "origin"), public=True)
class OriginRisk(RiskColumns, OfOrigin):
    """One row is the uncertainty of the gross reserve of an origin in a segment's triangle.

    The models are those of `reserve_risk`. A figure that can't be estimated is null, and `note` says why. The table
    appears with `[uncertainty]`.
    """


@table("reserve_risk_total", key=("correlation",), public=True)
class TotalRisk(RiskColumns, OfAll):
    """One row is the uncertainty of the gross reserves of all segments together, at one correlation between them.

    The amounts are in the valuation's currency. A figure is null if any segment lacks it in `reserve_risk`. The table
    appears with `[uncertainty]`.
    """


class Tried(OfSegment):
    kind: str = Field(
        isin=("selection", "method", "grid"),
        description="What was tried: `selection` for the actuary's own selection, `method` for one method on the "
        "segment's settings, or `grid` for the paid chain ladder with one average and one tail.",
    )
    method: str = Field(
        description="The name of what was tried, such as `own selection`, `cape_cod incurred` or "
        "`volume average, exponential tail`."
    )


@table("backtest_periods", key=("segment", "kind", "method", "year"), public=True)
class BacktestPeriods(Tried):
    """One row is a year of the back-test, with the payments that a method forecast and those that were made.

    The back-test cuts the last years off the triangles, and forecasts the payments of those years on the ordinary
    claims of the origins that are left. The table appears with `[backtest]`.
    """

    year: int = Field(ge=1, description="The number of the year after the cut, counted from 1.")
    ends: str = Field(description="The last calendar period of the year that is tested, such as `2025` or `2025Q4`.")
    forecast: float = Field(
        description="The gross payments that the method forecast at the cut for the year that is tested, in the "
        "segment's currency."
    )
    actual: float = Field(
        description="The gross payments that were made in the year that is tested, on the origins that the forecast "
        "covers, in the segment's currency."
    )


@table("backtest", key=("segment", "rank", "kind", "method"), public=True)
class Backtest(Tried):
    """One row is a method's result in the back-test, over all the years in `backtest_periods`.

    The table appears with `[backtest]`.
    """

    rank: int = Field(
        ge=1,
        description="The rank among all that was tried on the segment, counted from 1 for the smallest sum of the "
        "yearly misses without their signs.",
    )
    forecast: float = Field(
        description="The gross payments that the method forecast for all the years after the cut, in the segment's "
        "currency."
    )
    actual: float = Field(
        description="The gross payments that were made in all the years after the cut, on the origins that the "
        "forecast covers, in the segment's currency."
    )
    error: float = Field(
        nullable=True,
        description="The sum of the yearly misses without their signs, as a share of the payments made, or null if "
        "nothing was paid.",
    )
    bias: float = Field(
        nullable=True,
        description="The forecast less the actual payments, as a share of the payments made, and so positive if the "
        "forecast was too high, or null if nothing was paid.",
    )
    steady: str = Field(
        nullable=True,
        isin=("too high", "too low"),
        description="`too high` or `too low` if the forecast missed on that side in every year and by over 5% in all, "
        "also within the development periods of the cut triangle, or else null.",
    )
