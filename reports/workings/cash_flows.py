"""The sheet of a segment's claims provision: its payments with their loadings and expenses, and their present value."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import polars as pl

from ...methods.pattern import payment_times
from .curve import Discounting
from .factors import FactorSheet
from .payments import Patterns, Spread, adjustments_to_pay, future_periods, reserves_to_pay, spread
from .reserves import ReserveSheet
from .segment import WorkedSegment
from .sheet import RATIO, Book, Cell, Cells, Content, Formula, Grid, Result, Sheet, marked


@dataclass(frozen=True)
class _Valuing:
    """What gives an amount of the segment its present value in the reporting currency."""

    sheet: Sheet
    discounting: Discounting
    exchange_rate: Cell

    def present_values(self, amounts: Cells, time: Cells, years: Sequence[float]) -> Cells:
        """Two more lines beneath a line of amounts. A payment beyond the curve's end gives an error."""
        factors = [self.discounting.at(year, time[column]) for column, year in enumerate(years)]
        discount = self.sheet.line("Discount factor", factors, RATIO)
        values = [
            Formula(
                f"{amounts[column]}*{discount[column]}*{self.exchange_rate}"
                if factor
                else f"IF({amounts[column]}=0,0,NA())"
            )
            for column, factor in enumerate(factors)
        ]
        return self.sheet.line("Present value", values, look="result")


def cash_flow_sheet(
    book: Book,
    segment: WorkedSegment,
    discounting: Discounting,
    reserves: ReserveSheet | None,
    live_factors: FactorSheet | None,
) -> Result:
    """A segment of annuities, or one without claims, has no `reserves`."""
    version = segment.version
    sheet = segment.new_sheet(book, "flows", "the cash flows of the claims provision")
    sheet.remark(f"Amounts are in {version.currency(segment.name)}, and present values in {version.currency()}.")
    exchange_rate = sheet.figure("Exchange rate", segment.frame("currencies")["exchange_rate"].item(), RATIO)
    valuing = _Valuing(sheet, discounting, exchange_rate)

    present_values = []
    spread_adjustments: Collection[int] = ()
    if reserves:
        patterns = Patterns(sheet, segment, live_factors)
        to_pay = reserves_to_pay(segment, reserves, patterns)
        adjustments = adjustments_to_pay(segment, patterns)
        periods = max(entry.periods for entry in to_pay)
        payments = spread(sheet, "reserves", to_pay, periods)
        adjusted = spread(sheet, "adjustments", list(adjustments.values()), periods) if adjustments else None
        present_values += _loaded_flows(valuing, segment, payments, adjusted)
        spread_adjustments = adjustments.keys()
    present_values += _other_flows(
        valuing, segment, has_reserves=reserves is not None, spread_adjustments=spread_adjustments
    )

    as_stored = version.total("cash_flows", "discounted", segment=segment.name, provision="claims")
    return sheet.close("Claims provision", f"SUM({','.join(map(str, present_values)) or 0})", as_stored)


def _loaded_flows(
    valuing: _Valuing, segment: WorkedSegment, reserves: Spread, adjustments: Spread | None
) -> list[Cells]:
    """The lines of present values. `tasks/claims_flows/cash_flow_pattern.py` has the same order of loadings."""
    sheet = valuing.sheet
    keys = segment.keys
    periods = len(reserves.payments.rows[0])
    earned = _earned_shares(sheet, segment, reserves)

    sheet.heading("Loadings and expenses")
    is_enid_stated = isinstance(keys.enid_loading, float)
    enid = sheet.figure("Events not in the data", keys.enid if is_enid_stated else marked(keys.enid), RATIO)
    handling_ratio = sheet.figure("Claims handling, per unit of claims", _handling_ratio(segment), RATIO)
    overhead_ratio = sheet.figure("Overheads, per unit of claims", keys.overhead_expense_ratio, RATIO)
    inflation = sheet.figure("Excess inflation a year", keys.excess_inflation, RATIO)
    handling_by_origin = _handling_by_origin(sheet, segment, reserves, earned, enid, handling_ratio)

    def line(label: str, formula: Callable[[int], str]) -> Cells:
        return sheet.line(label, [Formula(formula(period)) for period in range(periods)])

    def payments_of(period: int) -> str:
        column = reserves.payments.column(period)
        return f"SUMPRODUCT({column},{earned})" if earned else f"SUM({column})"

    sheet.heading("The cash flows")
    sheet.headings("Future period", future_periods(periods))
    years = payment_times(periods, keys.per_year, segment.settings.curve.within_period).tolist()
    time = sheet.line("Time in years", years, RATIO)
    payments = line("Payments of the reserves", payments_of)
    claims = line("Claims, with events not in the data", lambda period: f"{payments[period]}*(1+{enid})")
    if handling_by_origin:
        handling = line("Claims handling", lambda period: f"SUM({handling_by_origin.column(period)})")
    else:
        handling = line("Claims handling", lambda period: f"{claims[period]}*{handling_ratio}")
    overheads = line("Overheads", lambda period: f"{claims[period]}*{overhead_ratio}")
    flows = line(
        "All these, with excess inflation",
        lambda period: f"({claims[period]}+{handling[period]}+{overheads[period]})*(1+{inflation})^{time[period]}",
    )
    if adjustments:
        inflated = flows
        flows = line(
            "With the adjustments", lambda period: f"{inflated[period]}+SUM({adjustments.payments.column(period)})"
        )

    present_values = [valuing.present_values(flows, time, years)]
    if keys.investment_expense_ratio:
        present_values.append(_investment_expenses(valuing, keys.investment_expense_ratio, claims, time, years[-1]))
    return present_values


def _earned_shares(sheet: Sheet, segment: WorkedSegment, reserves: Spread) -> Cells | None:
    """On the underwriting basis, a reserve's future accidents belong to the premium provision (Art. 36(2))."""
    if segment.keys.basis != "underwriting":
        return None
    rows = segment.frame("reserves_to_pay")
    table = sheet.table("The part of each reserve that is for past accidents", "Origin", rows["origin"].to_list())
    unearned = table.add("For future accidents", lambda row: marked(rows["unearned"][row]))
    amounts = reserves.amounts
    return table.add(
        "Share for past accidents",
        lambda row: Formula(f"IF({amounts[row]}=0,1,1-{unearned[row]}/{amounts[row]})"),
        RATIO,
    )


def _handling_ratio(segment: WorkedSegment) -> Content:
    handling = segment.keys.claims_handling
    if handling and handling.expenses_paid:
        return marked(segment.frame("handling_ratios")["ratio"].item())
    return segment.keys.claims_expense_ratio


def _handling_by_origin(
    sheet: Sheet, segment: WorkedSegment, reserves: Spread, earned: Cells | None, enid: Cell, handling_ratio: Cell
) -> Grid | None:
    """R x (IBNR + a x case reserves), paid like the claims. None if the share a is 1."""
    handling = segment.keys.claims_handling
    if handling is None or handling.on_case_reserves == 1:
        return None
    case_share = sheet.figure("Share of that ratio on case reserves", handling.on_case_reserves, RATIO)
    origins = segment.ultimates["origin"].to_list()
    origin_of_reserve = segment.frame("reserves_to_pay")["origin"]
    periods = future_periods(len(reserves.payments.rows[0]))

    def claims_of_origin(row: int, period: int) -> Formula:
        parts = (origin_of_reserve == origins[row]).arg_true()
        terms = [f"{reserves.payments[part, period]}*{earned[part] if earned else 1}" for part in parts]
        return Formula(f"({'+'.join(terms)})*(1+{enid})")

    claims = sheet.grid("Each origin's claims, with events not in the data", origins, periods, claims_of_origin)
    table = sheet.table("Each origin's claims handling", "Origin", origins)
    case_reserves = table.add("Case reserves", lambda row: float(segment.ultimates["case_reserve"][row]))
    ibnr = table.add("IBNR", lambda row: Formula(f"SUM({claims.rows[row]})-{case_reserves[row]}"))
    expenses = table.add(
        "Expenses", lambda row: Formula(f"MAX({handling_ratio}*({ibnr[row]}+{case_share}*{case_reserves[row]}),0)")
    )
    positive = table.add("Sum of the positive payments", lambda row: Formula(f'SUMIF({claims.rows[row]},">0")'))

    def expense(row: int, period: int) -> Formula:
        in_proportion = f"{expenses[row]}*MAX({claims[row, period]},0)/{positive[row]}"
        return Formula(f"IF({positive[row]}>0,{in_proportion},{expenses[row] if period == 0 else 0})")

    return sheet.grid("That handling, by future period", origins, periods, expense)


def _investment_expenses(
    valuing: _Valuing, expense_ratio: float, claims: Cells, time: Cells, last_time: float
) -> Cells:
    """Each payment costs the ratio for the part of each year in which its assets are held, in that year's middle."""
    sheet = valuing.sheet
    starts = range(math.ceil(last_time))
    sheet.heading("Managing the investments")
    ratio = sheet.figure("A year's cost per unit of unpaid claims", expense_ratio, RATIO)
    sheet.headings("Future year", future_periods(len(starts)))

    def held(start: int) -> Formula:
        whole_year = f"({time}>={start + 1})"
        part_of_year = f"({time}>{start})*({time}<{start + 1})*({time}-{start})"
        return Formula(f"SUMPRODUCT({claims}*({whole_year}+{part_of_year}))")

    years = [start + 0.5 for start in starts]
    middles = sheet.line("Time in years", years, RATIO)
    assets = sheet.line("Mean assets held", [held(start) for start in starts])
    expenses = sheet.line("Expenses", [Formula(f"{assets[start]}*{ratio}") for start in starts])
    return valuing.present_values(expenses, middles, years)


def _other_flows(
    valuing: _Valuing, segment: WorkedSegment, has_reserves: bool, spread_adjustments: Collection[int]
) -> list[Cells]:
    """Annuities, premium for cover that has run, and adjustments with a pattern of their own. No factor moves these."""
    of_claims = segment.frame("claims_provision_flows")
    if has_reserves:
        of_claims = of_claims.drop_nulls("adjustment").filter(~pl.col("adjustment").is_in(list(spread_adjustments)))
    flows = pl.concat([of_claims, segment.frame("premium_provision_flows", provision="claims")])
    if flows.is_empty():
        return []
    is_stated = pl.col("adjustment").is_not_null()
    by_time = (
        flows.group_by("kind", "time", is_stated=is_stated)
        .agg(pl.sum("undiscounted"))
        .sort("is_stated", "kind", "time")
    )
    rows = by_time.to_dicts()

    def amount(row: int) -> Content:
        undiscounted: float = rows[row]["undiscounted"]
        return undiscounted if rows[row]["is_stated"] else marked(undiscounted)

    labels = ["Adjustment" if row["is_stated"] else row["kind"].replace("_", " ").capitalize() for row in rows]
    table = valuing.sheet.table(f"Other cash flows, in {segment.version.currency()}", "Kind", labels)
    time = table.add("Time in years", lambda row: float(rows[row]["time"]), RATIO)
    amounts = table.add("Amount", amount)
    discount = table.add("Discount factor", lambda row: valuing.discounting.at(rows[row]["time"], time[row]), RATIO)
    return [table.add("Present value", lambda row: Formula(f"{amounts[row]}*{discount[row]}"))]
