"""A segment's cover that is still to run, and the future periods in which it is earned."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from ...methods.arrays import Index, Vector, floats, ratio, sum_by
from ...methods.periods import DAYS_IN_YEAR, Periods, month_end, month_number
from ...params.segments import PremiumKeys
from ...schemas.cash_flows import PremiumToEarn
from ...schemas.table import Frame
from ..shared.cash_flow import CashFlow


@dataclass(frozen=True)
class SegmentCover:
    """The assumptions on which a segment's unexpired cover is valued."""

    segment: str
    keys: PremiumKeys
    valuation_date: date
    periods: Periods
    payment_pattern: Vector  # the share of a claim that is paid in each development period
    loss_ratio: float | None
    handling_ratio: float
    unearned_claims: Mapping[str, float]  # by origin, the future claims that its ultimate already holds

    def flow(
        self,
        kind: str,
        time: Vector,
        amounts: Vector,
        origin: pl.Series | None = None,
        incurred_by: Vector | None = None,
    ) -> CashFlow:
        """A cash flow of this segment's premium provision."""
        return CashFlow(
            segment=self.segment,
            provision="premium",
            kind=kind,
            origin=origin,
            time=time,
            undiscounted=amounts,
            incurred_by=incurred_by,
        )


class EarningPeriods:
    """Groups rows, each with a future `month` and an `inception_month`, into the periods in which claims happen.

    The periods have the segment's length and count from the valuation date. Within one, each origin is a period of
    its own. `origin` and `ends` have an entry for each period, and `period_of_row` has one for each row.
    """

    def __init__(self, cover: SegmentCover, months: pl.DataFrame) -> None:
        self._segment = cover.segment
        self._months = months
        length = cover.periods.months
        shift = cover.periods.shift
        valuation_month = month_number(cover.valuation_date)
        by_inception = cover.keys.basis == "underwriting"

        month = months["month"].to_numpy()
        origin_month = months["inception_month"].to_numpy() if by_inception else month
        ahead_of_row = (month - valuation_month - 1) // length + 1  # 1 in the first period after the valuation date
        origin_of_row = (origin_month + shift) // length
        pairs, self.period_of_row = np.unique(np.stack([ahead_of_row, origin_of_row]), axis=1, return_inverse=True)
        periods_ahead, origin = pairs
        self.origin = pl.Series([cover.periods.label(int(number)) for number in origin], dtype=pl.String)
        self.ends = periods_ahead / cover.periods.per_year  # in years from the valuation date

        month_before = valuation_month + (periods_ahead - 1) * length
        last_month = valuation_month + periods_ahead * length
        if not by_inception:  # an accident period is earned only within its own months
            month_before = np.maximum(month_before, origin * length - shift - 1)
            last_month = np.minimum(last_month, (origin + 1) * length - shift - 1)
        self._middle_of_first_day = _days_until_end_of(month_before, cover.valuation_date) + 0.5
        self._middle_of_last_day = _days_until_end_of(last_month, cover.valuation_date) - 0.5

    def total(self, by_row: Vector) -> Vector:
        """The sum of each period's rows."""
        return sum_by(self.period_of_row, by_row, len(self.ends))

    def mean_time(self, amounts: Vector, amounts_times_day: Vector) -> Vector:
        """The mean time of each period's amounts, in years.

        Cancellations can nearly offset a period's premium, and must not throw its mean time out of the period.
        """
        mean_day = ratio(self.total(amounts_times_day), self.total(amounts))
        return np.clip(mean_day, self._middle_of_first_day, self._middle_of_last_day) / DAYS_IN_YEAR

    def earning(
        self, *, premium: Vector, claims: Vector, due: Vector, ceded_as_booked: pl.Series | None = None
    ) -> Frame[PremiumToEarn]:
        """The rows with these amounts, each with its period's origin and end."""
        columns = {
            "segment": self._segment,
            "month": self._months["month"],
            "inception_month": self._months["inception_month"],
            "origin": self.origin[self.period_of_row],
            "ends": self.ends[self.period_of_row],
            "premium": premium,
            "claims": claims,
            "due": due,
            "ceded_as_booked": ceded_as_booked,
        }
        return PremiumToEarn.stack([columns])


def _days_until_end_of(months: Index, valuation_date: date) -> Vector:
    return floats([(month_end(int(month)) - valuation_date).days for month in months])
