"""What the additive method measures a segment's ceded increments against: its exposure, premium or gross ultimate."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...methods.arrays import Mask, Vector, floats, ratio
from ...methods.ceded_ibnr import rates_by_position, share_of_volume_so_far
from ...methods.premium import trend_factors
from ...params.reinsurance import IbnrVolume
from .timeline import DatedTriangle

FAR_APART = 0.25  # two shares of a period are, if one is this much above or below the other


@dataclass(frozen=True)
class ShareSoFar:
    """How much of its whole volume the current origin has."""

    share: float
    is_in_doubt: bool = False


@dataclass(frozen=True)
class Volumes:
    so_far: Mapping[IbnrVolume, Vector]  # by origin, in the order of preference. NaN is unknown
    history: DatedTriangle  # of the gross claims
    counted: Mask  # its increments that count, by origin and development period
    trend: float
    price_levels: Vector  # by age. Empty without a price index

    @property
    def default(self) -> IbnrVolume:
        """The first that every origin has."""
        return next((name for name, amounts in self.so_far.items() if amounts.sum() > 0), "gross_ultimate")

    def comparable(self, name: IbnrVolume) -> Vector:
        """Each origin's volume for its whole period, with the trend and the prices of its own time."""
        timeline = self.history.timeline
        volume = self.so_far[name] / np.where(timeline.ages == 0, self.share_so_far(name).share, 1.0)
        if name == "gross_ultimate":
            return volume
        volume = volume * trend_factors(self.trend, -timeline.ages / timeline.periods.per_year)
        if name == "exposure" and len(self.price_levels):
            volume = volume * self.price_levels[np.minimum(timeline.ages, len(self.price_levels) - 1)]
        return floats(volume)

    def share_so_far(self, name: IbnrVolume) -> ShareSoFar:
        """An ultimate comes in with the claims. A premium or an exposure may come with the claims, or with time."""
        timeline = self.history.timeline
        periods = timeline.periods
        by_months = periods.elapsed(timeline.valuation_date)
        if by_months == 1:
            return ShareSoFar(1.0)
        by_claims = self._share_of_claims(name)
        if name == "gross_ultimate":
            return ShareSoFar(by_claims if by_claims > 0 else by_months)

        previous_end = periods.last_day(timeline.current_origin - 1)
        by_days = (timeline.valuation_date - previous_end) / (periods.last_day(timeline.current_origin) - previous_end)
        of_last_year = self._of_last_year(name)
        is_seasonal = by_claims > 0 and abs(by_claims / by_months - 1) > FAR_APART
        growth = self._of_last_year("gross_ultimate") / by_claims if is_seasonal else 1.0
        # The two shares of a seasonal book lie far apart, so the book's growth must not be taken for its season.
        without_growth = of_last_year / growth if growth > 0 else of_last_year
        share = share_of_volume_so_far(floats([by_months, by_days, by_claims]), without_growth)
        is_unlike_last_year = abs(of_last_year / share - 1) > FAR_APART
        return ShareSoFar(share, is_in_doubt=is_unlike_last_year or (is_seasonal and abs(growth - 1) > FAR_APART / 2))

    def _share_of_claims(self, name: IbnrVolume) -> float:
        """Of the earlier origins' claims, the share that stems from the months that the current origin has had."""
        history = self.history
        timeline = history.timeline
        of_earlier_origins = self.counted & (timeline.ages > 0)[:, None]
        rates = rates_by_position(history.increments, history.development, self.so_far[name], of_earlier_origins)
        has_passed = history.month_in_origin < timeline.periods.months_passed(timeline.valuation_date)
        return float(ratio(rates @ has_passed, rates.sum()))

    def _of_last_year(self, name: IbnrVolume) -> float:
        """The current origin's volume so far, over that of the whole origin a year earlier. NaN if there is none."""
        timeline = self.history.timeline
        volume = self.so_far[name]
        return float(ratio(volume[-1], volume[timeline.ages == timeline.periods.per_year].sum(), where_nil=np.nan))
