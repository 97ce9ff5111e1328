"""A valuation's cash flows, and their worth by line at another date or on other terms.

`then` is the opening valuation, `now` is today's, and `passed` is the time between them in years.
The formulas are in `methods/movement.py`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from ...methods.arrays import Matrix, Vector, floats, ratio
from ...methods.movement import forward_discount, run_off_within_period, share_on_earlier_accidents
from ...methods.periods import Periods, month_number
from ...params.segments import MovementKeys
from ...params.valuation import CalendarKeys
from ...readers.tabular.labels import calendar_label
from ..shared.frames import summed, vector
from ..shared.lines_of_business import Lines
from ..shared.market import Market

IS_CLAIMS = pl.col("provision") == "claims"
Segments = Mapping[str, MovementKeys]
GrossAndCeded = Matrix  # a row of gross amounts and a row of recoverables, with a column per line


def flows_of(claims: pl.DataFrame, premium: pl.DataFrame, ceded: pl.DataFrame) -> pl.DataFrame:
    """All cash flows of a valuation in one table, whose column `ceded` marks the reinsurers'."""
    gross = pl.concat([claims, premium]).with_columns(lag=0.0)
    return pl.concat([gross.with_columns(ceded=False), ceded.select(gross.columns).with_columns(ceded=True)])


@dataclass(frozen=True)
class TotalsByLine:
    """Lays out the amounts of both dates on the same lines. A line that a date doesn't have is nil."""

    numbers: Sequence[int]  # of the lines of either date, in order

    def column(self, by_line: pl.DataFrame, name: str) -> Vector:
        """One column of a table that has a row per line."""
        return self._on_all_lines(by_line["line"].to_list(), vector(by_line[name]))

    def gross_and_ceded(self, by_line: pl.DataFrame, gross: str, ceded: str) -> GrossAndCeded:
        return np.stack([self.column(by_line, gross), self.column(by_line, ceded)])

    def worth(self, flows: pl.DataFrame, segments: Segments, values: Vector | None = None) -> GrossAndCeded:
        """The present value of these segments' flows. `values` stand in for the flows' own present values."""
        if values is not None:
            flows = flows.with_columns(discounted=values)
        flows = flows.filter(pl.col("segment").is_in(list(segments)))
        lines = Lines(segments)
        gross = lines.total(flows.filter(ceded=False), "discounted")
        ceded = lines.total(flows.filter(ceded=True), "discounted")
        return np.stack([self._on_all_lines(lines.numbers, gross), self._on_all_lines(lines.numbers, ceded)])

    def _on_all_lines(self, lines: Sequence[int], amounts: Vector) -> Vector:
        totals = np.zeros(len(self.numbers))
        totals[np.searchsorted(self.numbers, lines)] = amounts
        return totals


def foreseen_discount(flows: pl.DataFrame, time_from_then: Vector, then: Market, now: Market, passed: float) -> Vector:
    """Each flow's discount factor today, as the opening curve of its currency foresaw it.

    A currency that had no curve at the opening takes today's.
    """
    opening_curves = {currency: then.curve(segment) for segment, currency in then.currency.items()}
    factors = np.ones(flows.height)
    for segment in flows["segment"].unique():
        rows = (flows["segment"] == segment).to_numpy()
        currency = now.currency[segment]
        if currency in opening_curves:
            factors[rows] = forward_discount(opening_curves[currency], time_from_then[rows], passed)
        else:
            factors[rows] = now.curve(segment).discount(time_from_then[rows] - passed)
    return factors


def share_due(flows: pl.DataFrame, segments: Segments, passed: float) -> Vector:
    """The share of each opening flow that was expected to be paid by today."""
    periods_passed = passed * _periods_per_year(flows, segments)
    period = _payment_period(flows, segments)
    elapsed = np.clip(np.round(periods_passed - period + 1, 9), 0.0, 1.0)  # of each flow's own period
    reserve_key = ["segment", "provision", "origin", "kind", "ceded"]
    left_unpaid = _left_unpaid(flows, reserve_key, period, at=np.ceil(periods_passed))
    # A manual adjustment follows no payment pattern, and runs off in a straight line.
    is_adjustment = flows["adjustment"].is_not_null().to_numpy()
    return np.where(is_adjustment, elapsed, run_off_within_period(elapsed, left_unpaid))


def share_on_old_accidents(flows: pl.DataFrame, segments: Segments, then: CalendarKeys, now: CalendarKeys) -> Vector:
    """The share of each of today's flows that is for accidents up to the opening date. A premium flow has none."""
    # All flows of an origin take the rate at which the origin's gross claims provision falls in the coming period.
    is_gross_claims = IS_CLAIMS & ~pl.col("ceded")
    gross_claims = flows.with_columns(undiscounted=pl.when(is_gross_claims).then("undiscounted").otherwise(0.0))
    left_unpaid = _left_unpaid(gross_claims, ["segment", "origin"], _payment_period(flows, segments), at=1)
    share = share_on_earlier_accidents(
        elapsed_then=origin_elapsed(flows, segments, now, at=then),
        elapsed_now=origin_elapsed(flows, segments, now, at=now),
        left_unpaid=left_unpaid,
    )
    return np.where(flows.select(IS_CLAIMS).to_series().to_numpy(), share, 0.0)


def origin_elapsed(rows: pl.DataFrame, segments: Segments, calendar: CalendarKeys, at: CalendarKeys) -> Vector:
    """The share of each row's origin period that had passed at the date of `at`. `calendar` defines the periods."""
    origins = rows.select("segment", "origin").unique()
    shares = [
        _share_elapsed(origin, calendar.periods(segments[segment].months), at) for segment, origin in origins.rows()
    ]
    origins = origins.with_columns(elapsed=floats(shares))
    by_row = rows.select("segment", "origin").join(
        origins, on=["segment", "origin"], how="left", nulls_equal=True, maintain_order="left"
    )
    return vector(by_row["elapsed"])


def _share_elapsed(origin: str | None, periods: Periods, at: CalendarKeys) -> float:
    """An origin that names no period of the calendar counts as wholly past."""
    label = calendar_label(origin or "")
    if label is None:
        return 1.0
    first_month = label.period(periods) * periods.months - periods.shift
    months_elapsed = month_number(at.date) + 1 - first_month
    return float(np.clip(months_elapsed / periods.months, 0, 1))


def share_earned_then(flows: pl.DataFrame, then: pl.DataFrame, now: pl.DataFrame) -> Vector:
    """The share of each claims flow that was earned at the opening, by the two dates' tables of ultimates.

    An underwriting year has accidents after its end, so the origin period alone doesn't tell old accidents from new.
    """
    key = ["segment", "origin"]
    earned = 1 - pl.col("unearned") / pl.col("reserve")
    for name, ultimates in (("earned_then", then), ("earned_now", now)):
        shares = ultimates.filter(pl.col("reserve") > 0).select(*key, earned.alias(name))
        flows = flows.join(shares, on=key, how="left", maintain_order="left")
    share = pl.col("earned_then").fill_null(1.0) / pl.col("earned_now").fill_null(1.0)
    return vector(flows.select(share.fill_nan(1.0).clip(0.0, 1.0)).to_series())


def _periods_per_year(flows: pl.DataFrame, segments: Segments) -> Vector:
    per_year = {name: keys.payments_a_year if keys.is_annuity else keys.per_year for name, keys in segments.items()}
    return vector(flows["segment"].replace_strict(per_year, default=1))


def _payment_period(flows: pl.DataFrame, segments: Segments) -> Vector:
    """The period in which each flow leaves the provisions, from 1. A recovery leaves them when its claim is paid."""
    time_of_claim = vector(flows["time"] - flows["lag"])
    return np.ceil(np.round(time_of_claim * _periods_per_year(flows, segments), 9))


def _left_unpaid(flows: pl.DataFrame, by: list[str], period: Vector, at: Vector | float) -> Vector:
    """For each flow, the share of its group's reserve at the start of the period `at` that is left at its end."""
    size = np.abs(vector(flows["undiscounted"]))
    groups = flows.select(by)
    reserves = groups.with_columns(at_start=np.where(period >= at, size, 0.0), at_end=np.where(period > at, size, 0.0))
    by_group = summed(reserves, by, ["at_start", "at_end"])
    by_flow = groups.join(by_group, by, how="left", nulls_equal=True, maintain_order="left")
    return ratio(vector(by_flow["at_end"]), vector(by_flow["at_start"]))
