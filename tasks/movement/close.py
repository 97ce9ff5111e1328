"""One valuation, as the analysis of change reads it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...methods.arrays import Index, Mask
from ...methods.periods import month_number
from ...params.adjustments import Adjustment
from ...params.segments import MovementKeys
from ...params.valuation import CalendarKeys
from ..shared.market import Market
from .valued_flows import Segments, months_since_origin_began


@dataclass(frozen=True)
class Close:
    """The valuation of one date."""

    calendar: CalendarKeys
    segments: Segments
    adjustments: Sequence[Adjustment]  # which the flows name by their places
    market: Market
    flows: pl.DataFrame
    ultimates: pl.DataFrame
    parts: pl.DataFrame  # its rows of `ReserveParts`
    to_pay: pl.DataFrame  # of `ReservesToPay`
    by_month: pl.DataFrame  # of `PaymentsByMonth`
    by_treaty: pl.DataFrame  # of `CededByTreaty`
    opening_cover: pl.DataFrame  # of `OpeningCover`
    incurred_ahead: pl.DataFrame | None  # of `IncurredAhead`, which a version of an earlier release lacks
    incurred_by_month: pl.DataFrame  # of `IncurredByMonth`

    @property
    def month(self) -> int:
        return month_number(self.calendar.date)

    def months_run(self, rows: pl.DataFrame, at: "Close") -> Index:
        """The months that each row's origin had run at the date of `at`. The origins are this valuation's."""
        return months_since_origin_began(rows, self.segments, self.calendar, at.month)

    def months_in_origin(self, rows: pl.DataFrame) -> Index:
        months = {name: keys.months for name, keys in self.segments.items()}
        return np.asarray(rows["segment"].replace_strict(months, return_dtype=pl.Int64).to_numpy(), dtype=np.int64)

    def had_ended(self, rows: pl.DataFrame) -> Mask:
        """Whether each row's origin had ended by this date, so that it has had no new accidents or policies since."""
        return self.months_run(rows, at=self) >= self.months_in_origin(rows)


def continued_segments(then: Close, now: Close) -> dict[str, MovementKeys]:
    """The segments that mean the same claims at both dates, with today's settings."""
    return {
        name: keys
        for name, keys in now.segments.items()
        if name in then.segments and keys.continues(then.segments[name], now.market.currency[None])
    }
