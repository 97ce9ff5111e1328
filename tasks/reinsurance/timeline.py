"""A segment's origins in time, and amounts that are placed within them by their dates."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from ...methods.arrays import Index, Mask, Matrix, Vector, floats, ratio
from ...methods.periods import Periods, month_number
from ...methods.reinsurance import share_of_months_covered
from ..shared.frames import vector
from .cover import ONE_DAY, Cover, Days

WHOLE_MONTH = 0  # as a day of the month: the amount is spread over the month
UNKNOWN = -1  # as the day of an inception
POSITION = ["development", "accident_month", "accident_day", "inception_month", "inception_day"]
DECIMALS_OF_A_SHARE = 12  # so that a whole origin is exactly 1


@dataclass(frozen=True)
class Timeline:
    """Every origin from the first to the current one. A vector has an entry for each of them."""

    periods: Periods
    valuation_date: date
    basis: str  # "accident" or "underwriting"
    first_origin: int

    @property
    def current_origin(self) -> int:
        return self.periods.containing(self.valuation_date)

    @property
    def valuation_month(self) -> int:
        return month_number(self.valuation_date)

    @cached_property
    def origins(self) -> Index:
        return np.arange(self.first_origin, self.current_origin + 1)

    @property
    def size(self) -> int:
        return len(self.origins)

    @property
    def ages(self) -> Index:
        return self.current_origin - self.origins

    @property
    def first_months(self) -> Index:
        return self.origins * self.periods.months - self.periods.shift

    @cached_property
    def labels(self) -> pl.Series:
        return pl.Series("origin", [self.periods.label(origin) for origin in self.origins.tolist()], pl.String)

    def labels_of(self, origins: Mask) -> list[str]:
        return self.labels.filter(origins).to_list()

    def has(self, rows: pl.DataFrame) -> Mask:
        """The origins that a table has a row for."""
        return np.asarray(self.labels.is_in(rows["origin"].to_list()).to_numpy())

    def lay_out(self, rows: pl.DataFrame, amount: str | pl.Expr, default: float = 0.0) -> Vector:
        """An amount of a table that has at most one row for each origin's label. A null takes the default too."""
        amounts = rows.select("origin", amount=amount)
        by_origin = self.labels.to_frame().join(amounts, on="origin", how="left", maintain_order="left")
        return vector(by_origin["amount"].cast(pl.Float64).fill_null(default))


@dataclass(frozen=True)
class DatedTriangle:
    """Increments, with a row per origin and a column per position.

    A position is a development period, with an accident date and an inception date that count from the start of the
    origin. So what one origin has had in a position shows what another will have, and which treaties will cover it.
    """

    timeline: Timeline
    increments: Matrix
    positions: pl.DataFrame

    @classmethod
    def of(cls, rows: pl.DataFrame, amount: str | pl.Expr, timeline: Timeline) -> "DatedTriangle":
        """From rows of `DatedColumns`. Without `periods_back`, all amounts count in the first development period."""
        periods = timeline.periods
        first_month = pl.col("origin") * periods.months - periods.shift
        development: pl.Expr = pl.lit(0, pl.Int64)
        if "periods_back" in rows.columns:
            development = timeline.current_origin - pl.col("origin") - pl.col("periods_back")
        placed = rows.filter(pl.col("origin").is_between(timeline.first_origin, timeline.current_origin)).with_columns(
            amount=amount,
            development=development,
            accident_month=pl.col("accident_month") - first_month,
            inception_month=(pl.col("inception_month") - first_month).fill_null(0),
            inception_day=pl.col("inception_day").fill_null(UNKNOWN),
        )
        positions = placed.select(POSITION).unique().sort(POSITION)
        column = placed.join(positions.with_row_index("column"), on=POSITION, maintain_order="left")["column"]
        row = placed["origin"].to_numpy() - timeline.first_origin
        increments = np.zeros((timeline.size, positions.height))
        np.add.at(increments, (row, column.to_numpy()), vector(placed["amount"]))
        return cls(timeline, increments, positions)

    @property
    def development(self) -> Index:
        return np.asarray(self.positions["development"].to_numpy())

    @property
    def to_date(self) -> Vector:
        return floats(self.increments.sum(axis=1))

    @property
    def lacks_inceptions(self) -> Mask:
        """For each position."""
        return np.asarray(self.positions["inception_day"].to_numpy() == UNKNOWN)

    @property
    def month_in_origin(self) -> Index:
        """For each position, the month that places it in its origin, from 0."""
        column = "inception_month" if self.timeline.basis == "underwriting" else "accident_month"
        return np.asarray(self.positions[column].to_numpy())

    @property
    def is_to_come(self) -> Mask:
        """The positions whose development period an origin has yet to reach."""
        return np.asarray(self.development > self.timeline.ages[:, None])

    @property
    def has_happened(self) -> Mask:
        """The positions whose accidents lie on or before the valuation date."""
        return np.asarray(self.months_of("accident") <= self.timeline.valuation_month)

    @property
    def has_begun(self) -> Mask:
        """The positions that an origin's gross ultimate holds. On the underwriting basis, some are still to happen."""
        return np.asarray(self.timeline.first_months[:, None] + self.month_in_origin <= self.timeline.valuation_month)

    def by_development(self, positions: Mask | None = None) -> Matrix:
        """The increments of some positions, by default of all, with a column per development period."""
        increments = self.increments if positions is None else self.increments * positions
        return floats(increments @ (self.development[:, None] == np.arange(self.timeline.size)))

    def months_of(self, date_name: str) -> Index:
        """The month of the "accident" or of the "inception", for each origin and position."""
        return np.asarray(self.timeline.first_months[:, None] + self.positions[f"{date_name}_month"].to_numpy())

    def share_within(self, date_name: str, days: Days) -> Matrix:
        """For each origin and position, the share whose "accident" or "inception" lies within some days."""
        if days.is_unbounded:
            return np.ones_like(self.increments)
        months = self.months_of(date_name)
        day = self.positions[f"{date_name}_day"].to_numpy()
        place = _place_of(months, day)
        after_last = days.last + ONE_DAY
        has_started = place >= _place_of(month_number(days.first), days.first.day)
        has_ended = place >= _place_of(month_number(after_last), after_last.day)
        share = floats(has_started & ~has_ended)

        is_spread = day == WHOLE_MONTH
        if is_spread.any():
            spread_months = months[:, is_spread]
            by_days = share_of_months_covered(spread_months.ravel(), days.first, days.last)
            share[:, is_spread] = by_days.reshape(spread_months.shape)
        return share

    def covered(self, cover: Cover) -> Matrix:
        """For each origin and position, the share within the cover. It needs the inceptions, if the cover does."""
        return self.share_within("accident", cover.accidents) * self.share_within("inception", cover.inceptions)

    def own_and_usual_share(self, cover: Cover, is_known: Mask) -> tuple[Vector, Vector]:
        """The share of each origin's amounts within the cover, and the share that the earlier origins would have.

        The earlier origins are taken at the same age, and moved to the origin's dates. Only those count that are known.
        """
        known = np.where(is_known[:, None], self.increments, 0.0)
        earlier = np.cumsum(known, axis=0) - known
        covered = self.covered(cover)
        so_far = self.has_happened & ~self.is_to_come

        def share_of(amounts: Matrix) -> Vector:
            total = np.round((amounts * so_far).sum(axis=1), 6)
            share = ratio(np.round((amounts * so_far * covered).sum(axis=1), 6), total, where_nil=np.nan)
            return floats(np.clip(share, 0.0, 1.0))

        return share_of(known), share_of(earlier)


def _place_of(month: Index | int, day: Index | int) -> Index:
    """A number that puts dates in their order."""
    return np.asarray(month * 32 + day)
