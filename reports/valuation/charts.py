"""A version's charts, by name. Each is None where the version lacks its data."""

from collections.abc import Callable

import polars as pl

from ..stored import Stored
from . import drawing
from .blocks import words
from .drawing import Chart

LARGEST = 5
MOST_YEARS = 30


def _walk(version: Stored, table: str) -> Chart | None:
    steps = (
        version.frame(table).group_by("position", "step").agg(pl.sum("amount")).sort("position").drop("position").rows()
    )
    if not steps:
        return None
    dust = 1e-9 * max(abs(it) for _, it in steps)
    shown = [steps[0], *(it for it in steps[1:-1] if abs(it[1]) > dust), steps[-1]]
    return drawing.waterfall([(words(name), amount) for name, amount in shown], version.currency())


def movement(version: Stored) -> Chart | None:
    return _walk(version, "analysis_of_change")


def bridge(version: Stored) -> Chart | None:
    return _walk(version, "bridge")


def reserve_range(version: Stored) -> Chart | None:
    for marks in (
        version.frame("reserve_risk_total", stated=True).select("p05", "reserve", "p95", "p995").drop_nulls().rows()
    ):
        return drawing.spread(dict(zip(("5%", "Reserve", "95%", "99.5%"), marks, strict=True)), version.currency())
    return None


def sensitivities(version: Stored) -> Chart | None:
    changes = (
        version.frame("sensitivities")
        .group_by("scenario")
        .agg(pl.sum("change"))
        .sort(-pl.col("change").abs(), "scenario")
    )
    return drawing.ranked(changes.head(LARGEST).rows(), version.currency(), "Change") if changes.height else None


def curve(version: Stored) -> Chart | None:
    series = {}
    for (currency,), rows in (
        version.frame("curve").filter(pl.col("maturity") <= 40).partition_by("currency", as_dict=True).items()
    ):
        has_both = (rows["rate"] != rows["basic_rate"]).any()
        for column, name in (("basic_rate", "basic"), ("rate", "with volatility adjustment"))[: 1 + has_both]:
            series[f"{currency or version.currency()} {name}"] = (
                rows["maturity"].to_list(),
                (100 * rows[column]).to_list(),
            )
    return drawing.lines(series, "Maturity in years", "Spot rate, %", width=drawing.WHOLE)


def scr(version: Stored) -> Chart | None:
    rows = version.frame("scr_projection")
    modules = [it for it in ("scr", "non_life", "health", "life", "default") if rows[it].sum()]
    series = {
        "SCR" if it == "scr" else words(it).replace("n l", "n-l"): (rows["year"].to_list(), rows[it].to_list())
        for it in modules
    }
    return (
        drawing.lines(series, "Years from the valuation date", "", version.currency(), drawing.WHOLE)
        if series
        else None
    )


def development(version: Stored, segment: str) -> Chart | None:
    pattern = version.frame("cash_flow_pattern", segment=segment).with_columns(paid=100 * pl.col("share").cum_sum())
    cells = version.frame("triangles", segment=segment, measure="paid").join(
        version.frame("ultimates", segment=segment), on="origin"
    )
    if pattern.is_empty() or cells.is_empty():
        return None
    last = max(cells["development"])
    origins = cells.filter(pl.col("ultimate") > 0).sort("origin", "development").partition_by("origin")[-12:]
    faint = [(it["development"].to_list(), (100 * it["value"] / it["ultimate"]).to_list()) for it in origins]
    method = next(iter(version.frame("tails", segment=segment, measure="paid")["method"]), None)
    parts = {
        "Selected": pattern[: last + 1],
        f"{words(method)} tail" if method else "Tail": pattern[last : 2 * last + 6],
    }
    series = {
        name: (it["development"].to_list(), it["paid"].to_list())
        for name, it in parts.items()
        if it.height > (name != "Selected")
    }
    grain = version.settings["segments"][segment]["grain"].replace("_", " ")
    return drawing.lines(series, f"Development {grain}", "Paid, % of ultimate", faint=faint)


def cash_flows(version: Stored, segment: str | None = None) -> Chart | None:
    flows = version.frame("cash_flows", **({"segment": segment} if segment else {})).with_columns(
        pl.col("year").clip(upper_bound=MOST_YEARS)
    )
    if flows.is_empty():
        return None
    years = list(range(1, max(flows["year"]) + 1))
    sums = {
        (provision, year): amount
        for provision, year, amount in flows.group_by("provision", "year").agg(pl.sum("undiscounted")).rows()
    }
    series = {
        f"{words(it)} provision": [sums.get((it, year), 0.0) for year in years]
        for it in flows["provision"].unique().sort()
    }
    return drawing.columns(
        years,
        series,
        version.currency(),
        "Future year" + ", the last with all later ones" * (len(years) == MOST_YEARS),
        True,
        drawing.HALF if segment else drawing.WHOLE,
    )


def actual_vs_expected(version: Stored, segment: str) -> Chart | None:
    rows = version.frame("actual_vs_expected", segment=segment).drop_nulls("actual").tail(12)
    series = {words(it): rows[it].to_list() for it in ("expected", "actual")}
    return (
        drawing.columns(rows["origin"].to_list(), series, version.currency(segment), "Origin") if rows.height else None
    )


def loss_distribution(version: Stored, segment: str) -> Chart | None:
    rows = version.frame("loss_distribution", segment=segment)
    sides = ("gross", "net")[: 1 + (rows["gross"] != rows["net"]).any()]
    series = {words(it): ((100 * rows["level"]).to_list(), rows[it].to_list()) for it in sides}
    return (
        drawing.lines(series, "Chance that the year costs less, %", "", version.currency(segment))
        if rows.height
        else None
    )


OF_ALL: dict[str, Callable[[Stored], Chart | None]] = {
    it.__name__: it for it in (movement, reserve_range, sensitivities, curve, scr, bridge)
}
OF_A_SEGMENT: dict[str, Callable[[Stored, str], Chart | None]] = {
    it.__name__: it for it in (development, cash_flows, actual_vs_expected, loss_distribution)
}
