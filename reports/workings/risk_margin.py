"""The sheet of the risk margin, from the SCR of each future year (Art. 37(1))."""

from dataclasses import dataclass

import polars as pl

from ...methods.risk_margin import MarginRule
from ...params import rules
from ...params.settings import Settings
from ..stored import Stored
from .curve import Discounting
from .sheet import RATIO, Book, Cell, Cells, Formula, Result, Sheet, Table, marked, stored

ON_A_PATH = ("full", "by_module", "proportional")  # the methods that have an SCR for each year


def risk_margin_sheet(book: Book, version: Stored, settings: Settings, discounting: Discounting) -> Result:
    """Under a method that has no path, the sheet works the full method beside the selected figure."""
    method = settings.risk_margin.method
    sheet = Sheet(book, "Risk margin", "The risk margin")
    sheet.remark(f"Amounts are in {version.currency()}. The SCR is that of the reference undertaking (Art. 38).")
    margin = version.total("risk_margin", "risk_margin")
    on_path = _margin_on_path(sheet, version, settings, discounting, method if method in ON_A_PATH else "full")
    if method in ON_A_PATH:
        return sheet.close("Risk margin", on_path, margin)

    sheet.heading("The full method, for comparison")
    sheet.figure("Its risk margin", Formula(on_path))
    sheet.figure("As stored", stored(version.total("risk_margin_methods", "risk_margin", method="full")))
    sheet.heading(f"The selected method: {method.replace('_', ' ')}")
    if method != "percentage":
        return sheet.close("Risk margin", str(sheet.figure("Its risk margin", marked(margin))), margin)
    provisions = version.frame("technical_provisions")
    net = sheet.figure(
        "Net best estimate", marked(float((provisions["best_estimate"] - provisions["recoverables"]).sum()))
    )
    percentage = sheet.figure("Percentage", settings.risk_margin.percentage, RATIO)
    return sheet.close("Risk margin", f"{net}*{percentage}", margin)


def _margin_on_path(sheet: Sheet, version: Stored, settings: Settings, discounting: Discounting, method: str) -> str:
    """Writes a row for each year, and gives the formula of the margin."""
    path = version.frame("scr_projection").sort("year")
    if path.is_empty():
        return "0"
    general_rule, annuity_rule = settings.risk_margin.margin_rules(settings.valuation.regime_in_force)
    has_annuities = version.frame("stand_alone_charges")["line"].is_in(rules.ANNUITY_LINES).any()
    general = _rule(sheet, "The regime's figures", general_rule)
    of_annuities = (
        _rule(sheet, "Those for annuities", annuity_rule) if has_annuities and annuity_rule != general_rule else None
    )

    table = sheet.table("The cost of holding each year's SCR", "Year", [str(year) for year in path["year"]])
    scr = _scr(table, path, method)
    discount = table.add("Discount factor at the year's end", lambda year: discounting.factors[year + 1].link, RATIO)
    rate = table.add("Cost of capital, after the taper", lambda year: Formula(general.tapered(year)), RATIO)
    if of_annuities:
        general_rate = rate
        share = _annuity_share(table, version)
        rate = table.add(
            "The same, with the annuities' own taper",
            lambda year: Formula(f"(1-{share[year]})*{general_rate[year]}+{share[year]}*{of_annuities.tapered(year)}"),
            RATIO,
        )
    cost = table.add("Present value of the cost", lambda year: Formula(f"{scr[year]}*{rate[year]}*{discount[year]}"))
    return f"SUM({cost})"


@dataclass(frozen=True)
class _RuleCells:
    cost_of_capital: Cell
    decay: Cell
    floor: Cell

    def tapered(self, year: int) -> str:
        taper = f"MAX({self.decay}^{year},{self.floor})" if year else "1"
        return f"{self.cost_of_capital}*{taper}"


def _rule(sheet: Sheet, title: str, rule: MarginRule) -> _RuleCells:
    sheet.heading(title)
    return _RuleCells(
        cost_of_capital=sheet.figure("Cost-of-capital rate", rule.cost_of_capital, RATIO),
        decay=sheet.figure("Yearly taper", rule.decay, RATIO),
        floor=sheet.figure("Floor of the taper", rule.decay_floor, RATIO),
    )


def _scr(table: Table, path: pl.DataFrame, method: str) -> Cells:
    if method != "proportional":
        return table.add("SCR", lambda year: marked(path["by_module" if method == "by_module" else "scr"][year]))
    at_start = table.add("SCR at the start", lambda year: None if year else marked(path["scr"][0]))[0]
    net = table.add("Net best estimate", lambda year: marked(path["net_best_estimate"][year]))
    return table.add("SCR", lambda year: Formula(f"{at_start}*MAX({net[year]},0)/{net[0]}"))


def _annuity_share(table: Table, version: Stored) -> Cells:
    is_annuity = pl.col("line").is_in(rules.ANNUITY_LINES)
    by_year = (
        version.frame("stand_alone_charges")
        .group_by("year")
        .agg(all=pl.sum("charge"), annuities=pl.col("charge").filter(is_annuity).sum())
        .sort("year")
    )
    of_all = table.add("The lines' stand-alone charges", lambda year: marked(by_year["all"][year]))
    of_annuities = table.add("Those of the annuities", lambda year: marked(by_year["annuities"][year]))
    return table.add(
        "The annuities' share",
        lambda year: Formula(f"IF({of_all[year]}=0,0,{of_annuities[year]}/{of_all[year]})"),
        RATIO,
    )
