"""The sheet of the risk-free rates, and the formula that discounts on them."""

import math
from dataclasses import dataclass

from ..stored import Stored
from .sheet import RATIO, Book, Cell, Cells, Formula, Result, Sheet, Table


@dataclass(frozen=True)
class Discounting:
    """One curve's discount factors, by whole years from 0."""

    factors: Cells

    def at(self, time: float, cell: Cell) -> Formula | None:
        """The factor for the time that a cell holds, as `methods/curve.py` has it. None beyond the curve's end."""
        years = round(time, 9)
        if math.ceil(years) >= len(self.factors):
            return None
        before = self.factors[math.floor(years)].far
        after = self.factors[math.ceil(years)].far
        return Formula(f"{before}*({after}/{before})^({cell}-{math.floor(years)})")


@dataclass(frozen=True)
class CurveSheet:
    result: Result
    by_currency: dict[str, Discounting]  # for the best estimate
    basic: Discounting  # of the reporting currency, for the risk margin


def curve_sheet(book: Book, version: Stored) -> CurveSheet:
    sheet = Sheet(book, "Curve", "The risk-free rates")
    sheet.remark("Between whole years the forward rate is constant, so the discount factors are joined geometrically.")
    rates = version.frame("curve").sort("currency", "maturity")
    maturities = range(max(rates["maturity"]) + 1)
    table = sheet.table(
        "Spot rates, compounded yearly", "Maturity in years", [str(maturity) for maturity in maturities]
    )

    by_currency = {}
    rate_columns = []
    for (currency,), of_currency in rates.partition_by("currency", as_dict=True).items():
        column, by_currency[currency] = _curve(table, currency, of_currency["rate"].to_list())
        rate_columns.append(column)
    basic_rates = rates.filter(currency=version.currency())["basic_rate"]
    column, basic = _curve(table, f"{version.currency()} basic", basic_rates.to_list())

    sum_of_rates = f"SUM({','.join(map(str, [*rate_columns, column]))})"
    result = sheet.close("Sum of the rates", sum_of_rates, float(rates["rate"].sum()) + float(basic_rates.sum()), RATIO)
    return CurveSheet(result, by_currency, basic)


def _curve(table: Table, name: str, spot_rates: list[float]) -> tuple[Cells, Discounting]:
    by_maturity = dict(enumerate(spot_rates, start=1))
    rates = table.add(f"{name} rate", by_maturity.get, RATIO)
    factors = table.add(
        f"{name} discount factor",
        lambda maturity: Formula(f"(1+{rates[maturity]})^-{maturity}") if maturity <= len(spot_rates) else None,
        RATIO,
    )
    return rates, Discounting(factors.up_to(len(spot_rates)))
