"""Moves the salvage and the allocated expenses that are projected with the claims into their own kinds of cash flow.

It is done for a year's end, so a future year is also a financial year. The formulas are in `methods/payment_types.py`.
"""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from ...methods.arrays import Index, Mask, Matrix, Vector, ratio, years_begun
from ...methods.payment_types import future_expenses, future_recoveries, rates_by_development
from ...params.valuation import CalendarKeys
from ...schemas.cash_flows import CLAIM_KINDS, PremiumProvision
from ..shared.cash_flow import CashFlow, Provision, flow_table
from ..shared.frames import summed, vector
from .figures import Results, origin_years

IS_PROJECTED = pl.col("kind").is_in(CLAIM_KINDS) & pl.col("adjustment").is_null()
YEAR_KEY = ["segment", "origin", "year"]
ROUNDING = 1e-6  # a smaller amount is float error


def with_payment_types(
    results: Results, claims_by_year: pl.DataFrame, payment_types: pl.DataFrame, calendar: CalendarKeys
) -> Results:
    """The results with further flows, which add up to nil at every time."""
    histories = claims_by_year.join(payment_types, on=YEAR_KEY, maintain_order="left")
    moves = []
    for (name,), history in histories.partition_by("segment", as_dict=True).items():
        flows = results.gross.filter(IS_PROJECTED, segment=name)
        if flows.height:
            moves.append(_moves_of_segment(str(name), flows, history, results, calendar))
    if not moves:
        return results
    gross_moves = results.market.discounted(pl.concat(moves))
    gross = pl.concat([results.gross, PremiumProvision.of(gross_moves)])
    ceded = pl.concat([results.ceded, _ceded_moves(results, gross_moves)])
    return replace(results, gross=gross, ceded=ceded)


@dataclass(frozen=True)
class _Grid:
    """A row for each origin year, and a column for each development year."""

    first_origin: int
    shape: tuple[int, int]

    def cells(self, origin: Index, year: Index) -> tuple[Index, Index]:
        return origin - self.first_origin, np.maximum(year - origin, 0)

    def total(self, cells: tuple[Index, Index], amounts: Vector) -> Matrix:
        totals = np.zeros(self.shape)
        np.add.at(totals, cells, amounts)
        return totals


def _moves_of_segment(
    name: str, flows: pl.DataFrame, history: pl.DataFrame, results: Results, calendar: CalendarKeys
) -> pl.DataFrame:
    this_year = calendar.date.year
    first_origin = int(history["origin"][0])
    origin = np.maximum(origin_years(flows, results.segments, calendar), first_origin)
    year = this_year + years_begun(vector(flows["time"]))
    last_origin = max(this_year, int(origin.max()))
    grid = _Grid(first_origin, shape=(last_origin - first_origin + 1, int(year.max()) - first_origin + 1))

    flow_cells = grid.cells(origin, year)
    past_cells = grid.cells(history["origin"].to_numpy(), history["year"].to_numpy())
    amount = vector(flows["undiscounted"])
    is_undivided = (flows["kind"] == "claims").to_numpy()
    undivided = grid.total(flow_cells, amount * is_undivided)

    def past(amounts: pl.Expr) -> Matrix:
        """In the reporting currency. It is unknown where the payments have no types."""
        typed = history.select(pl.when(~pl.col("is_from_file")).then(amounts)).to_series()
        cells = np.full(grid.shape, np.nan)
        cells[past_cells] = vector(typed) * results.market.exchange_rate[name]
        return cells

    paid = grid.total(past_cells, vector(history["paid"].fill_null(0.0))) * results.market.exchange_rate[name]
    ultimates = paid.sum(axis=1) + grid.total(flow_cells, amount).sum(axis=1)

    def divided(net: pl.Expr, expenses: pl.Expr, recoveries: pl.Expr) -> tuple[Matrix, Matrix]:
        net_rates = rates_by_development(past(net), ultimates)
        recovery_rates = rates_by_development(past(recoveries), ultimates)
        expense_rates = rates_by_development(past(expenses), ultimates)
        recovered = future_recoveries(undivided, ultimates, net_rates, recovery_rates)
        return recovered, future_expenses(undivided - recovered, net_rates - recovery_rates, expense_rates)

    # A past origin has flows of their own kind for the types that are reserved apart. A loss ratio is of all types.
    of_all = divided(pl.col("paid"), pl.col("expenses_paid"), pl.col("recoveries_paid"))
    of_the_rest = divided(
        net=pl.col("paid") - pl.col("expenses_apart") - pl.col("recoveries_apart"),
        expenses=pl.col("expenses_paid") - pl.col("expenses_apart"),
        recoveries=pl.col("recoveries_paid") - pl.col("recoveries_apart"),
    )
    row, development = np.indices(grid.shape)
    is_past_origin = first_origin + row <= this_year
    years_ahead = first_origin + row + development - this_year
    has_flows = grid.total(flow_cells, np.abs(amount)).sum(axis=1, keepdims=True) > 0
    is_to_come = (years_ahead > 0) & has_flows

    # A cell's amount is paid with its flows. In a cell without any, payments and recoveries offset each other mid-year.
    size = np.abs(amount) * is_undivided
    size_of_cell = grid.total(flow_cells, size)
    share_of_cell = pl.Series(ratio(size, size_of_cell[flow_cells]))
    origins_by_provision: dict[Provision, Mask] = {"claims": is_past_origin, "premium": ~is_past_origin}
    moves = []
    for kind, in_all, in_the_rest in zip(("recoveries", "allocated_expenses"), of_all, of_the_rest, strict=True):
        amounts = np.where(is_past_origin, in_the_rest, in_all) * is_to_come
        with_flows = flows.with_columns(kind=pl.lit(kind), undiscounted=share_of_cell * pl.Series(amounts[flow_cells]))
        moves.append(with_flows.drop("discounted"))
        for provision, of_provision in origins_by_provision.items():
            cells = of_provision & (size_of_cell == 0) & (amounts != 0)
            offsetting = CashFlow(
                segment=name,
                provision=provision,
                kind=kind,
                origin=_label_of_each_year(first_origin + row[cells], flows, origin),
                time=years_ahead[cells] - 0.5,
                undiscounted=amounts[cells],
                incurred_by=None,
            )
            moves.append(flow_table([offsetting]))
    into_own_kinds = pl.concat(moves).filter(pl.col("undiscounted").abs() > ROUNDING)
    out_of_claims = into_own_kinds.with_columns(-pl.col("undiscounted"), kind=pl.lit("claims"))
    return pl.concat([into_own_kinds, out_of_claims])


def _label_of_each_year(years: Index, flows: pl.DataFrame, origin_year: Index) -> pl.Series:
    """For each of the origin years, the label of one of its origins that has a flow."""
    with_flows, first_flow = np.unique(origin_year, return_index=True)
    return flows["origin"][first_flow[np.searchsorted(with_flows, years)]]


def _ceded_moves(results: Results, gross_moves: pl.DataFrame) -> pl.DataFrame:
    """The reinsurers owe the same share of an origin's allocated expenses as of its claims."""
    origin = ["segment", "origin"]
    is_undivided = IS_PROJECTED & (pl.col("kind") == "claims") & (pl.col("provision") == "claims")
    expenses = summed(gross_moves.filter(kind="allocated_expenses", provision="claims"), origin, ["undiscounted"])
    claims = summed(results.gross.filter(is_undivided), origin, ["undiscounted"])
    both = expenses.join(claims, on=origin, suffix="_claims", maintain_order="left")
    shares = both.select(origin).with_columns(
        share=ratio(vector(both["undiscounted"]), vector(both["undiscounted_claims"])).clip(0.0, 1.0)
    )
    ceded = results.ceded.filter(is_undivided).join(shares, on=origin, maintain_order="left")
    moved = ceded.with_columns(pl.col("undiscounted", "discounted") * pl.col("share")).drop("share")
    into_expenses = moved.with_columns(kind=pl.lit("allocated_expenses"))
    return pl.concat([into_expenses, moved.with_columns(-pl.col("undiscounted", "discounted"))])
