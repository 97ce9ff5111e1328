"""The keys of `[uncertainty]` and `[backtest]`."""

from typing import Annotated, Literal

from pydantic import Field

from .keys import Count, Keys, Number, Positive, Share, Whole


class UncertaintyKeys(Keys):
    section = "uncertainty"
    simulations: Annotated[Whole, Field(ge=100, le=1_000_000)] = 10_000
    seed: Count = 0
    correlation: Share = 0.25  # between any two segments
    sigma_from: Literal["one_year_error", "run_off"] = "one_year_error"


class MackTail(Keys):
    sigma: Positive
    standard_error: Annotated[Number, Field(ge=0)]


class BacktestKeys(Keys):
    section = "backtest"
    years: Annotated[Whole, Field(ge=1)] = 3
