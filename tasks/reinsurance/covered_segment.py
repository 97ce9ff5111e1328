"""One segment as its treaties see it, and the terms of a treaty that apply to past and future claims alike."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

import numpy as np
import polars as pl

from ...methods.arrays import Vector
from ...methods.periods import Periods
from ...methods.reinsurance import recovery_ratio_of_layer, share_within_annual_limit
from ...params.reinsurance import Treaty
from ...readers.tabular.labels import calendar_label
from ...schemas.cash_flows import CLAIM_KINDS
from ..shared.frames import summed, vector
from .attachment import OriginPeriods, months_covered

AMOUNT = pl.col("undiscounted")
IS_CLAIM = pl.col("kind").is_in(CLAIM_KINDS)
IS_PREMIUM = pl.col("kind").is_in(["premium", "refunds"])

# How long a layer's recoveries lag the gross payments, unless `delay_years` is set. It is an assumption, not a rule.
LAYER_DELAY_YEARS = 1.0


@dataclass(frozen=True)
class CoveredSegment:
    """The flows and the earning are in the reporting currency. The other amounts are in the segment's own."""

    name: str
    periods: Periods
    valuation_date: date
    basis: str
    gross_flows: pl.DataFrame  # the flows that can be ceded
    ultimates: pl.DataFrame
    earning: pl.DataFrame
    treaty_claims: pl.DataFrame  # what the treaties have taken of each origin so far
    booked_share: float | None  # the ceded share of the newest origin's premium, if a source gives it
    exchange_rate: float

    def origin_periods(self, labels: pl.Series) -> OriginPeriods:
        """The origins with these labels. A flow without a calendar origin counts in the current period."""
        current_period = self.periods.containing(self.valuation_date)
        numbers = []
        for label in labels:
            origin = calendar_label(label) if label else None
            numbers.append(origin.period(self.periods) if origin else current_period)
        return OriginPeriods(np.array(numbers, dtype=np.int64), self.periods, self.valuation_date, self.basis)

    def earning_covered(self, treaty: Treaty) -> Vector:
        """The share of each row of the earning that lies within the treaty's period."""
        attaching_month = "inception_month" if treaty.attaches == "inception" else "month"
        return months_covered(treaty, self.earning[attaching_month].to_numpy())

    def taken_so_far(self, number: int, within: int | None = None) -> pl.DataFrame:
        """What a treaty has taken of each origin. With `within`, only of the claims in that other treaty's period."""
        return self.treaty_claims.filter(pl.col("within").eq_missing(within), treaty=number)

    def recovery_ratio(self, number: int, treaty: Treaty, measure: Literal["as_if", "ahead"]) -> float:
        """What a layer recovers per unit of gross claims.

        Unless it is set, this is what the layer would have taken of all origins' incurred claims, divided by those
        claims. The measure "as_if" is for past claims and "ahead" for future claims, as `layer_sql.py` explains.
        """
        if treaty.recovery_ratio is not None:
            return treaty.recovery_ratio
        gross_incurred = self.ultimates["paid"] + self.ultimates["case_reserve"].fill_null(0.0)
        is_reserved = pl.col("origin").is_in(self.ultimates["origin"].to_list())
        layer_incurred = self.taken_so_far(number).filter(is_reserved)[measure]
        return recovery_ratio_of_layer(vector(layer_incurred), vector(gross_incurred))

    def treaty_year(self, treaty: Treaty, origins: pl.Series) -> pl.Series:
        """The year whose annual limit each origin draws on, for the ceded IBNR and the recoveries on future claims.

        A treaty that ends at most 366 days after its start has only one year, numbered 0. For any other treaty, the
        year is the origin's financial year, whenever the treaty starts. `layer_sql.py` counts the years of the known
        claims differently: from one anniversary of the layer's start to the next.
        """
        if (treaty.last_day - treaty.first_day).days <= 366:
            return pl.Series(np.zeros(len(origins), dtype=np.int64))
        return pl.Series(self.origin_periods(origins).numbers // self.periods.per_year, dtype=pl.Int64)


def within_annual_limit(
    treaty: Treaty, expected: pl.DataFrame, column: str, used: pl.DataFrame, exchange_rate: float = 1.0
) -> pl.DataFrame:
    """Scales down the expected recoveries in `column` to what is left of each treaty year's limit.

    Both tables span all the treaty's segments and have a column `year`. The amounts already used are in `used`.
    """
    if treaty.annual_limit is None or expected.is_empty():
        return expected
    years = summed(expected, ["year"], [column]).join(summed(used, ["year"], ["used"]), on="year", how="left")
    share_that_fits = share_within_annual_limit(
        expected=vector(years[column]),
        used=vector(years["used"].fill_null(0.0)),
        annual_limit=treaty.annual_limit * treaty.placed,
        exchange_rate=exchange_rate,
    )
    share_of_row = pl.col("year").replace_strict(years["year"], pl.Series(share_that_fits))
    return expected.with_columns(pl.col(column) * share_of_row)


def recovery_delay(treaty: Treaty) -> float:
    """The years from a gross payment to its recovery. A layer pays the last part of a claim, so by default it lags."""
    if treaty.delay_years is not None:
        return treaty.delay_years
    return LAYER_DELAY_YEARS if treaty.type == "excess_of_loss" else 0.0
