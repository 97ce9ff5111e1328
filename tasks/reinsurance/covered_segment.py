"""One segment as its treaties see it: its gross claims, its cash flows and the cover that is still to run."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from ...methods.arrays import Index, Vector, ratio, sum_by
from ...methods.inflation import excess_inflation_growth
from ...methods.periods import Periods
from ...methods.reinsurance import share_of_months_covered
from ...params.reinsurance import Treaty
from ...params.segments import LoadingKeys
from ...readers.tabular.labels import calendar_label
from ...schemas.cash_flows import CLAIM_KINDS
from ..shared.frames import summed, vector
from .cover import Cover
from .gross_claims import GrossClaims
from .timeline import Timeline

AMOUNT = pl.col("undiscounted")
IS_CLAIM = pl.col("kind").is_in(CLAIM_KINDS)
IS_MODELLED = pl.col("adjustment").is_null()
IS_PREMIUM = pl.col("kind").is_in(["premium", "refunds"])

# How long a layer's recoveries lag the gross payments, unless `delay_years` is set. It is an assumption, not a rule.
LAYER_DELAY_YEARS = 1.0


@dataclass(frozen=True)
class CoveredSegment:
    """The flows and the earning are in the reporting currency. The other amounts are in the segment's own."""

    name: str
    keys: LoadingKeys
    gross: GrossClaims
    gross_flows: pl.DataFrame  # the flows that can be ceded
    earning: pl.DataFrame
    past_cover: pl.DataFrame  # its rows of `UnpaidPastCover`
    treaty_claims: pl.DataFrame  # what the treaties have taken of each origin so far
    booked_shares: Vector  # the ceded share of each origin's premium. NaN unless a source gives it
    exchange_rate: float

    @property
    def timeline(self) -> Timeline:
        return self.gross.timeline

    @property
    def periods(self) -> Periods:
        return self.timeline.periods

    @property
    def valuation_date(self) -> date:
        return self.timeline.valuation_date

    @property
    def booked_share(self) -> float | None:
        """The ceded share of the premium of the newest origin that has one, if a source gives it."""
        shares = self.booked_shares[self.timeline.has(self.gross.premiums)]
        if not len(shares) or np.isnan(shares[-1]):
            return None
        return float(shares[-1])

    def taken_so_far(self, number: int) -> pl.DataFrame:
        """What a treaty has taken of each origin."""
        return self.treaty_claims.filter(treaty=number)

    def earning_covered(self, cover: Cover) -> Vector:
        """The share of each row of the earning that lies within the cover."""
        return months_covered(self.earning, cover)

    # The claims provision

    @cached_property
    def past_flows(self) -> pl.DataFrame:
        """The gross claims of the claims provision, each with the `row` of its origin on the timeline."""
        flows = self.gross_flows.filter(IS_CLAIM, provision="claims")
        rows = origin_numbers(flows["origin"], self.periods, self.valuation_date) - self.timeline.first_origin
        return flows.with_columns(lag=0.0, follows=pl.lit(None, pl.String), row=rows)

    def before_excess_inflation(self, flows: pl.DataFrame) -> Vector:
        """The total of some gross flows on each origin, in the segment's own currency."""
        is_inflated = flows.select(IS_MODELLED).to_series().to_numpy()
        growth = np.where(is_inflated, self._inflation(vector(flows["time"])), 1.0)
        amounts = vector(flows["undiscounted"]) / growth / self.exchange_rate
        return sum_by(flows["row"].to_numpy(), amounts, self.timeline.size)

    @cached_property
    def payment_times(self) -> pl.DataFrame:
        """For each `row`, the `weight` of each time among the origin's positive gross claims payments.

        An origin without any counts as paid in the middle of the next period.
        """
        by_time = summed(self._positive_payments, ["row", "time"], ["undiscounted"])
        totals = sum_by(by_time["row"].to_numpy(), vector(by_time["undiscounted"]), self.timeline.size)
        weights = vector(by_time["undiscounted"]) / totals[by_time["row"].to_numpy()]
        without_payments = pl.DataFrame({"row": np.flatnonzero(totals == 0)})
        return pl.concat(
            [
                by_time.select("row", "time").with_columns(weight=weights),
                without_payments.with_columns(time=self._middle_of_next_period, weight=1.0),
            ]
        )

    @cached_property
    def excess_inflation(self) -> Vector:
        """What excess inflation multiplies each origin's reserve by, up to the times of the gross payments."""
        if not self.keys.excess_inflation:
            return np.ones(self.timeline.size)
        payments = self._positive_payments
        inflated = sum_by(payments["row"].to_numpy(), vector(payments["undiscounted"]), self.timeline.size)
        of_next_period = float(self._inflation(np.array([self._middle_of_next_period]))[0])
        return ratio(inflated / self.exchange_rate, self.before_excess_inflation(payments), where_nil=of_next_period)

    @property
    def _positive_payments(self) -> pl.DataFrame:
        return self.past_flows.filter(IS_CLAIM, IS_MODELLED, AMOUNT > 0)

    @property
    def _middle_of_next_period(self) -> float:
        return 0.5 / self.periods.per_year

    def _inflation(self, time: Vector) -> Vector:
        return excess_inflation_growth(np.full(len(time), self.keys.excess_inflation), time)


def months_covered(rows: pl.DataFrame, cover: Cover) -> Vector:
    """For rows with a `month` of cover and an `inception_month`, the share of each that lies within the cover."""
    accidents = cover.accidents
    inceptions = cover.inceptions
    by_accident = share_of_months_covered(rows["month"].to_numpy(), accidents.first, accidents.last)
    by_inception = share_of_months_covered(rows["inception_month"].to_numpy(), inceptions.first, inceptions.last)
    return by_accident * by_inception


def origin_numbers(labels: pl.Series, periods: Periods, valuation_date: date) -> Index:
    """The numbers of the origins with these labels. One that names no past period counts as the current period."""
    current = periods.containing(valuation_date)
    numbers = {}
    for text in labels.drop_nulls().unique():
        label = calendar_label(text)
        numbers[text] = min(label.period(periods), current) if label else current
    if not numbers:
        return np.full(len(labels), current)
    return np.asarray(labels.replace_strict(numbers, default=current, return_dtype=pl.Int64).to_numpy())


def recovery_delay(treaty: Treaty) -> float:
    """The years from a gross payment to its recovery. A layer pays the last part of a claim, so by default it lags."""
    if treaty.delay_years is not None:
        return treaty.delay_years
    return LAYER_DELAY_YEARS if treaty.type == "excess_of_loss" else 0.0
