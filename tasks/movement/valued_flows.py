"""A valuation's cash flows, and their worth by line at another date or on other terms.

`then` is the opening valuation, `now` is today's, and `passed` is the time between them in years.
The formulas are in `methods/movement.py`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from ...methods.arrays import Index, Matrix, Vector
from ...methods.inflation import excess_inflation_growth
from ...methods.movement import forward_discount
from ...methods.periods import Periods
from ...params.segments import BridgeKeys, GrainKeys, MovementKeys
from ...params.valuation import CalendarKeys
from ...readers.tabular.labels import calendar_label
from ...schemas.cash_flows import CLAIM_KINDS
from ..shared.cash_flow import IS_FOR_PAST_COVER
from ..shared.frames import vector
from ..shared.lines_of_business import Lines
from ..shared.market import Market

IS_CLAIMS = (pl.col("provision") == "claims") & ~IS_FOR_PAST_COVER  # that premium has no accidents to follow
IS_MODELLED = pl.col("adjustment").is_null()
ORIGIN = ["segment", "origin"]
AMOUNTS = ["undiscounted", "discounted", "payment", "reserved"]  # the columns of `flows_of` that hold money

Segments = Mapping[str, MovementKeys]
GrossAndCeded = Matrix  # a row of gross amounts and a row of recoverables, with a column per line


def flows_of(claims: pl.DataFrame, premium: pl.DataFrame, ceded: pl.DataFrame, segments: Segments) -> pl.DataFrame:
    """All cash flows of a valuation in one table, whose column `ceded` marks the reinsurers'.

    Two further columns have the gross claims alone. `payment` is without the loading for events not in the data, and
    `reserved` is without excess inflation too, as the reserves are.
    """
    gross = pl.concat([claims, premium]).with_columns(lag=0.0, follows=pl.lit(None, pl.String))
    flows = pl.concat([gross.with_columns(ceded=False), ceded.select(gross.columns).with_columns(ceded=True)])
    is_claim = pl.col("kind").is_in(CLAIM_KINDS) & ~pl.col("ceded")
    claims_paid = vector(flows.select(pl.when(is_claim).then("undiscounted").otherwise(0.0)).to_series())
    loadings = loadings_in(flows, segments)
    payment = claims_paid / loadings.events_not_in_data
    return flows.with_columns(payment=payment, reserved=payment / loadings.excess_inflation)


class Loadings(NamedTuple):
    """What each flow of claims has been multiplied by."""

    events_not_in_data: Vector
    excess_inflation: Vector


def loadings_in(flows: pl.DataFrame, segments: Mapping[str, BridgeKeys | MovementKeys]) -> Loadings:
    """Annuities and adjustments bear no loading. A recovery has the inflation of its claim, which is `lag` earlier."""
    loaded = {name: keys for name, keys in segments.items() if not keys.is_annuity}

    def rate(by_segment: dict[str, float]) -> Vector:
        of_segment = pl.col("segment").replace_strict(by_segment, default=0.0, return_dtype=pl.Float64)
        return vector(flows.select(pl.when(IS_MODELLED).then(of_segment).otherwise(0.0)).to_series())

    inflation = rate({name: keys.excess_inflation for name, keys in loaded.items()})
    return Loadings(
        events_not_in_data=1 + rate({name: keys.enid for name, keys in loaded.items()}),
        excess_inflation=excess_inflation_growth(inflation, vector(flows["time"] - flows["lag"])),
    )


@dataclass(frozen=True)
class TotalsByLine:
    """Lays out the amounts of both dates on the same lines. A line that a date doesn't have is nil."""

    numbers: Sequence[int]  # of the lines of either date, in order

    def column(self, by_line: pl.DataFrame, name: str) -> Vector:
        """One column of a table that has a row per line."""
        return self._on_all_lines(by_line["line"].to_list(), vector(by_line[name]))

    def gross_and_ceded(self, by_line: pl.DataFrame, gross: str, ceded: str) -> GrossAndCeded:
        return np.stack([self.column(by_line, gross), self.column(by_line, ceded)])

    def worth(self, flows: pl.DataFrame, segments: Segments) -> GrossAndCeded:
        """The present value of these segments' flows."""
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


def months_since_origin_began(
    rows: pl.DataFrame, segments: Mapping[str, GrainKeys], calendar: CalendarKeys, month: int
) -> Index:
    """For each row, the months from the start of its origin to the end of the month that has this number."""
    origins = rows.select("segment", "origin").unique()
    first_months = [
        _first_month(origin, calendar.periods(segments[segment].months)) for segment, origin in origins.rows()
    ]
    origins = origins.with_columns(first_month=pl.Series(first_months, dtype=pl.Int64))
    by_row = rows.select("segment", "origin").join(
        origins, on=["segment", "origin"], how="left", nulls_equal=True, maintain_order="left"
    )
    return np.asarray(month + 1 - by_row["first_month"].to_numpy())


def _first_month(origin: str | None, periods: Periods) -> int:
    """An origin that names no period of the calendar counts as long past."""
    label = calendar_label(origin or "")
    if label is None:
        return 0
    return label.period(periods) * periods.months - periods.shift


def scaled(flows: pl.DataFrame, factor: Vector) -> pl.DataFrame:
    """The flows with each one's amounts multiplied by its factor."""
    return flows.with_columns(pl.col(AMOUNTS) * pl.Series(factor, dtype=pl.Float64))


def by_origin_of_flow(flows: pl.DataFrame, origins: pl.DataFrame, column: str, default: float) -> Vector:
    """For each flow, a figure of its origin."""
    by_flow = flows.select(ORIGIN).join(origins.select(*ORIGIN, column), on=ORIGIN, how="left", maintain_order="left")
    return vector(by_flow[column].fill_null(default))
