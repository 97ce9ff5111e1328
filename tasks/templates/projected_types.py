"""The salvage and the allocated expenses within one segment's projected claims, by `methods/payment_types.py`."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl

from ...methods.arrays import Index, Matrix, Vector, ratio, years_begun
from ...methods.payment_types import (
    by_past_pattern,
    future_expenses,
    future_recoveries,
    rates_by_development,
    share_of_future_accidents,
)
from ..shared.frames import vector

ROUNDING = 1e-6  # a smaller amount is float error
Cells = tuple[Index, Index]  # rows and columns


@dataclass(frozen=True)
class SegmentHistory:
    rows: pl.DataFrame  # by origin year and financial year: the payments, those of each type, and those that are apart
    exchange_rate: float
    this_year: int


@dataclass(frozen=True)
class _Grid:
    """A row for each origin year, and a column for each development year."""

    first_origin: int
    shape: tuple[int, int]

    def cells(self, origin: Index, year: Index) -> Cells:
        return origin - self.first_origin, np.maximum(year - origin, 0)

    def total(self, cells: Cells, amounts: Vector) -> Matrix:
        totals = np.zeros(self.shape)
        np.add.at(totals, cells, amounts)
        return totals


class _Division(NamedTuple):
    """What one type has of the projected payments."""

    to_come: Matrix
    lifetime_share: float  # of a claim's whole net cost


def projected_by_type(flows: pl.DataFrame, origin_year: Index, history: SegmentHistory) -> list[pl.DataFrame]:
    """Flows of the kinds `recoveries` and `allocated_expenses`. Each given flow's share `held` is not projected."""
    first_origin = int(history.rows["origin"][0])
    origin = np.maximum(origin_year, first_origin)
    year = history.this_year + years_begun(vector(flows["time"]))
    last_origin = max(history.this_year, int(origin.max()))
    grid = _Grid(first_origin, shape=(last_origin - first_origin + 1, int(year.max()) - first_origin + 1))
    row, development = np.indices(grid.shape)
    years_ahead = first_origin + row + development - history.this_year
    is_past_origin = first_origin + row <= history.this_year

    cells = grid.cells(origin, year)
    amount = vector(flows["undiscounted"])
    projected = amount * (flows["kind"] == "claims").to_numpy() * (1 - vector(flows["held"]))
    is_premium = (flows["provision"] == "premium").to_numpy()
    has_projection = grid.total(cells, np.abs(projected)).sum(axis=1, keepdims=True) > ROUNDING
    is_to_come = (years_ahead > 0) & has_projection
    on_future_accidents = grid.total(cells, projected * is_premium).sum(axis=1)

    all_to_pay = grid.total(cells, amount).sum(axis=1)
    projected_by_cell = grid.total(cells, projected)
    of_past_origins = _divide(projected_by_cell, all_to_pay, grid, history, is_future=False)
    of_future_origins = _divide(projected_by_cell, all_to_pay, grid, history, is_future=True)

    typed_flows = []
    for kind, past in of_past_origins.items():
        to_come = np.where(is_past_origin, past.to_come, of_future_origins[kind].to_come) * is_to_come
        share_of_past_origin = share_of_future_accidents(to_come, on_future_accidents, past.lifetime_share)
        in_premium_provision = to_come * np.where(is_past_origin, share_of_past_origin[:, None], 1.0)
        by_provision = {"premium": in_premium_provision, "claims": to_come - in_premium_provision}
        for provision, amounts in by_provision.items():
            size = np.abs(projected) * (flows["provision"] == provision).to_numpy()
            timed = _timed(amounts, flows, cells, size, grid, years_ahead)
            typed_flows.append(timed.with_columns(provision=pl.lit(provision), kind=pl.lit(kind)))
    return typed_flows


def _divide(
    projected: Matrix, all_to_pay: Vector, grid: _Grid, history: SegmentHistory, is_future: bool
) -> dict[str, _Division]:
    """By the kind of cash flow. A past origin is projected without the parts that are apart, and a future one whole."""
    rows = history.rows
    past_cells = grid.cells(rows["origin"].to_numpy(), rows["year"].to_numpy())
    paid = grid.total(past_cells, vector(rows["paid"].fill_null(0.0))).sum(axis=1)
    ultimates = paid * history.exchange_rate + all_to_pay

    def rates(column: str) -> Vector:
        amounts = vector(rows[column])
        if not is_future:
            amounts = amounts - vector(rows[f"{column}_apart"])
        payments = np.full(grid.shape, np.nan)
        payments[past_cells] = np.where(rows["is_typed"].to_numpy(), amounts * history.exchange_rate, np.nan)
        return rates_by_development(np.round(payments, 6), ultimates)

    net_rates = rates("paid")
    recovery_rates = rates("recoveries_paid")
    expense_rates = rates("expenses_paid")
    if is_future:
        projected = by_past_pattern(projected, net_rates, recovery_rates)
    recoveries = future_recoveries(projected, ultimates, net_rates, recovery_rates)
    expenses = future_expenses(projected - recoveries, net_rates - recovery_rates, expense_rates)
    return {
        "recoveries": _Division(recoveries, float(ratio(recovery_rates.sum(), net_rates.sum()))),
        "allocated_expenses": _Division(expenses, float(ratio(expense_rates.sum(), net_rates.sum()))),
    }


def _timed(
    amounts: Matrix, flows: pl.DataFrame, cells: Cells, size: Vector, grid: _Grid, years_ahead: Index
) -> pl.DataFrame:
    """A cell's amount is paid with its flows, by their sizes. In a cell without any, it is paid in mid-year."""
    size_of_cell = grid.total(cells, size)
    with_flows = flows.with_columns(undiscounted=amounts[cells] * ratio(size, size_of_cell[cells]))

    row, development = np.nonzero((size_of_cell == 0) & (amounts != 0))
    rows_with_flows, first_flow = np.unique(cells[0], return_index=True)
    of_same_origin_year = flows[first_flow[np.searchsorted(rows_with_flows, row)]]
    without_flows = of_same_origin_year.with_columns(
        time=years_ahead[row, development] - 0.5, undiscounted=amounts[row, development]
    )
    return pl.concat([with_flows, without_flows])
