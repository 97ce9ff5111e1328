"""One segment, as its treaties see it."""

from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from ...methods.arrays import Vector, ratio
from ...methods.periods import Periods
from ...params.reinsurance import Treaty
from ...readers.tabular.labels import calendar_label
from ...schemas.cash_flows import CLAIM_KINDS
from ..shared.frames import summed, vector
from .attachment import months_covered

AMOUNT = pl.col("undiscounted")
IS_CLAIM, IS_PREMIUM = pl.col("kind").is_in(CLAIM_KINDS), pl.col("kind").is_in(["premium", "refunds"])


@dataclass(frozen=True)
class CoveredSegment:
    segment: str
    periods: Periods
    day: date
    basis: str
    gross: pl.DataFrame  # the flows that can be ceded
    ultimates: pl.DataFrame
    earning: pl.DataFrame
    so_far: pl.DataFrame  # its rows of `treaty_claims`
    booked_share: float | None  # of the premium, by its newest origin
    exchange_rate: float  # flows and earning are converted already, and claims so far are not

    def numbers(self, origins: pl.Series) -> np.ndarray:
        labels = (calendar_label(label) if label else None for label in origins)
        return np.array(
            [it.period(self.periods) if it else self.periods.containing(self.day) for it in labels], dtype=np.int64
        )

    def future_cover(self, treaty: Treaty) -> Vector:
        """Of each row of the earning."""
        return months_covered(
            treaty, self.earning["inception_month" if treaty.attaches == "inception" else "month"].to_numpy()
        )

    def taken(self, treaty: int, within: int | None = None) -> pl.DataFrame:
        return self.so_far.filter(pl.col("within").eq_missing(within), treaty=treaty)

    def recovery_ratio(self, number: int, treaty: Treaty, measure: str) -> float:
        """What a layer recovers per unit of gross claims: as set, else what it would have on all the origins."""
        if treaty.recovery_ratio is not None:
            return treaty.recovery_ratio
        gross = self.ultimates.select(pl.col("paid") + pl.col("case_reserve").fill_null(0.0)).to_series()
        as_if = self.taken(number).filter(pl.col("origin").is_in(self.ultimates["origin"].to_list()))[measure]
        return float(ratio(vector(as_if).sum(), vector(gross).sum()))

    def treaty_year(self, treaty: Treaty, origins: pl.Series) -> pl.Series:
        lasts_longer = (treaty.last_day - treaty.first_day).days > 366
        return pl.Series(self.numbers(origins) // self.periods.per_year * lasts_longer, dtype=pl.Int64)


def within_annual_limit(
    treaty: Treaty, rows: pl.DataFrame, column: str, used: pl.DataFrame, rate: float = 1.0
) -> pl.DataFrame:
    """A year's expected recoveries, over all the treaty's segments, take no more than its `used` amounts leave."""
    if treaty.annual_limit is None or rows.is_empty():
        return rows
    years = summed(rows, ["year"], [column]).join(summed(used, ["year"], ["used"]), on="year", how="left")
    room = rate * np.maximum(0.0, treaty.annual_limit * treaty.placed - vector(years["used"].fill_null(0.0)))
    fits = np.where(vector(years[column]) > room, ratio(room, vector(years[column])), 1.0)
    return rows.with_columns(pl.col(column) * pl.col("year").replace_strict(years["year"], pl.Series(fits)))


def delay(treaty: Treaty) -> float:
    """A layer pays the last of a claim, so by default a year after the gross payments."""
    return float(treaty.type == "excess_of_loss") if treaty.delay_years is None else treaty.delay_years
