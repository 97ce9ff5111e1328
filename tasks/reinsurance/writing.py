"""When a segment's policies were written, which says how much of an origin a treaty covers where no claim does.

An origin for which the policies are complete goes by their premium. Any other origin takes the days of the year on
which the policies in the file begin. Without policies, yearly policies are taken to be written evenly.
"""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from ...methods.arrays import Index, Mask, Matrix, Vector, floats, ratio
from ..shared.frames import summed
from .cover import Cover
from .timeline import DECIMALS_OF_A_SHARE, WHOLE_MONTH, DatedTriangle, Timeline

POLICY_MONTHS = 12
PATTERN = ["month_of_year", "months_in_force", "inception_day"]


@dataclass(frozen=True)
class Writing:
    timeline: Timeline
    policies: pl.DataFrame  # the segment's rows of `DatedPremium`
    complete_from: date | None

    @property
    def has_policies(self) -> bool:
        return not self.policies.is_empty()

    @cached_property
    def is_complete(self) -> Mask:
        """The origins of which the policies hold all the cover."""
        if not self.has_policies or self.complete_from is None:
            return np.zeros(self.timeline.size, dtype=bool)
        first_days = [self.timeline.periods.first_day(origin) for origin in self.timeline.origins.tolist()]
        return np.array([day >= self.complete_from for day in first_days])

    @cached_property
    def by_policies(self) -> DatedTriangle:
        """The premium that each origin earns, by the month of the cover and the policies' inception."""
        rows = self.policies.with_columns(
            self._origin,
            month_of_year=self._month_of_origin % 12,
            months_in_force=pl.col("accident_month") - pl.col("inception_month"),
        )
        # Each month of the year counts once: with its latest policies that have begun, or else with its next ones.
        inception = pl.col("inception_month")
        latest_begun = inception.filter(inception <= self.timeline.valuation_month).max()
        is_typical = inception == pl.coalesce(latest_begun, inception.min()).over(inception % 12)
        usual = self._in_every_month(summed(rows.filter(is_typical), PATTERN, ["earned"]))
        is_complete = pl.col("origin").is_in(self.timeline.origins[self.is_complete].tolist())
        own = rows.filter(is_complete).select(usual.columns)
        return DatedTriangle.of(pl.concat([own, usual.filter(~is_complete)]), "earned", self.timeline)

    @cached_property
    def evenly(self) -> DatedTriangle:
        """A yearly policy is in force in thirteen calendar months, of which the first and the last count half."""
        months_in_force = np.arange(POLICY_MONTHS + 1)
        one_policy = pl.DataFrame(
            {
                "months_in_force": months_in_force,
                "inception_day": np.full(len(months_in_force), WHOLE_MONTH),
                "earned": np.where(months_in_force % POLICY_MONTHS == 0, 0.5, 1.0),
            }
        )
        pattern = pl.DataFrame({"month_of_year": np.arange(12)}).join(one_policy, how="cross")
        return DatedTriangle.of(self._in_every_month(pattern), "earned", self.timeline)

    def share(self, cover: Cover) -> Vector:
        """The share of each origin's accidents up to the valuation date that lies within the cover."""
        today = np.full((self.timeline.size, 1), self.timeline.valuation_month)
        return self.share_until(cover, today)[:, 0]

    def share_until(self, cover: Cover, months: Index) -> Matrix:
        """The same, of the accidents up to the end of some months. `months` has a row per origin."""
        if cover.is_everything:
            return np.ones(months.shape)

        def share_of(premium: DatedTriangle) -> Matrix:
            has_happened = premium.months_of("accident")[:, None, :] <= months[:, :, None]
            total = np.einsum("omp,op->om", has_happened, premium.increments)
            within = np.einsum("omp,op->om", has_happened, premium.increments * premium.covered(cover))
            return ratio(within, np.maximum(total, 0.0), where_nil=np.nan)

        share = np.nan_to_num(share_of(self.evenly))
        if self.has_policies and cover.depends_on_writing(self.timeline.basis):
            by_policies = share_of(self.by_policies)
            share = np.where(np.isnan(by_policies), share, by_policies)
        return floats(np.round(np.clip(share, 0.0, 1.0), DECIMALS_OF_A_SHARE))

    def covered(self, claims: DatedTriangle, cover: Cover) -> Matrix:
        """For each origin and position of some claims, the share within the cover.

        A claim without an inception date goes by the policies that are in force in the month of its accident.
        """
        if cover.inceptions.is_unbounded or not claims.lacks_inceptions.any():
            return claims.covered(cover)
        by_month = self._inceptions_within(self.evenly, cover)
        if self.has_policies:
            by_policies = self._inceptions_within(self.by_policies, cover)
            by_month = np.where(np.isnan(by_policies), by_month, by_policies)
        by_writing = claims.share_within("accident", cover.accidents) * by_month[:, claims.month_in_origin]
        return np.where(claims.lacks_inceptions, by_writing, claims.covered(cover))

    def _inceptions_within(self, premium: DatedTriangle, cover: Cover) -> Matrix:
        """For each origin and each of its months, the share of the premium whose policies begin within the cover."""
        is_of_month = premium.month_in_origin[:, None] == np.arange(self.timeline.periods.months)
        within = (premium.increments * premium.share_within("inception", cover.inceptions)) @ is_of_month
        total = np.maximum(premium.increments @ is_of_month, 0.0)
        return floats(np.clip(ratio(within, total, where_nil=np.nan), 0.0, 1.0))

    @property
    def _month_of_origin(self) -> pl.Expr:
        return pl.col("inception_month" if self.timeline.basis == "underwriting" else "accident_month")

    @property
    def _origin(self) -> pl.Expr:
        periods = self.timeline.periods
        return ((self._month_of_origin + periods.shift) // periods.months).alias("origin")

    def _in_every_month(self, pattern: pl.DataFrame) -> pl.DataFrame:
        """Repeats a year's pattern of premium over the months of all origins."""
        timeline = self.timeline
        month = timeline.first_months[0] + np.arange(timeline.size * timeline.periods.months)
        months = pl.DataFrame({"month": month, "month_of_year": month % 12})
        rows = months.join(pattern, on="month_of_year", maintain_order="left_right")
        if timeline.basis == "underwriting":
            dates = {"inception_month": pl.col("month"), "accident_month": pl.col("month") + pl.col("months_in_force")}
        else:
            dates = {"inception_month": pl.col("month") - pl.col("months_in_force"), "accident_month": pl.col("month")}
        dated = rows.with_columns(**dates, accident_day=pl.lit(WHOLE_MONTH, pl.Int64)).with_columns(self._origin)
        return dated.select("origin", "accident_month", "accident_day", "inception_month", "inception_day", "earned")
