"""The keys of `[uncertainty]` and `[backtest]`."""

from typing import Annotated, Literal

from pydantic import Field

from .keys import SEED, Count, Keys, Number, Positive, Share, Whole


class UncertaintyKeys(Keys):
    """Measures the uncertainty of the claims reserves by Mack's method, the one-year error and a bootstrap.

    It changes no provision.
    """

    section = "uncertainty"
    simulations: Annotated[Whole, Field(ge=100, le=1_000_000)] = Field(
        default=10_000, description="The number of scenarios that the bootstrap draws for each segment."
    )
    seed: Count = Field(default=0, description=SEED)
    correlation: Share = Field(
        default=0.25,
        description="The correlation between the reserves of any two segments, from 0 to 1, with which their errors "
        "and ranges are added up.",
    )
    sigma_from: Literal["one_year_error", "run_off"] = Field(
        default="one_year_error",
        description="Where the volatility for the one-year reserve risk capital comes from: `one_year_error` takes "
        "Merz and Wüthrich's standard error, and `run_off` takes the run-off ratios of past years.",
    )


class MackTail(Keys):
    """The uncertainty of the tail factor in Mack's model, for the triangle of the segment's `measure`."""

    sigma: Positive = Field(
        description="Mack's sigma for the tail, in the square root of the segment's currency: the tail's process "
        "variance is sigma squared times the amount before the tail."
    )
    standard_error: Annotated[Number, Field(ge=0)] = Field(
        description="The standard error of the estimated tail factor, on the scale of the factor (0.02 for a tail of "
        "1.05 ± 0.02)."
    )


class BacktestKeys(Keys):
    """Cuts the latest years off the triangles, and ranks the reserving methods by how well they forecast the payments
    of those years. It changes no provision.
    """

    section = "backtest"
    years: Annotated[Whole, Field(ge=1)] = Field(
        default=3, description="The number of most recent years that are cut off the triangles and then forecast."
    )
