"""A version's charts, by name. Each is None where the version lacks its data."""

from collections.abc import Callable, Mapping

import polars as pl

from ..stored import Stored
from . import drawing
from .blocks import ChartRow, SectionItem, TitledChart
from .drawing import HALF_PAGE, WHOLE_PAGE, Bar, Chart, Points
from .formats import words

MOST_SENSITIVITIES = 5
MOST_YEARS = 30
MOST_ORIGINS = 12
LONGEST_MATURITY = 40
SCR_MODULES = {"scr": "SCR", "non_life": "Non-life", "health": "Health", "life": "Life", "default": "Default"}


def movement(version: Stored) -> Chart | None:
    """From the opening best estimate to the closing one."""
    return _waterfall(version, "analysis_of_change")


def bridge(version: Stored) -> Chart | None:
    """From the booked provisions to those of Solvency II."""
    return _waterfall(version, "bridge")


def _waterfall(version: Stored, table: str) -> Chart | None:
    totals = version.frame(table).group_by("position", "step").agg(pl.sum("amount")).sort("position")
    if totals.is_empty():
        return None
    bars = [Bar(words(step), amount) for step, amount in totals.select("step", "amount").rows()]
    rounding_error = 1e-9 * max(abs(bar.amount) for bar in bars)
    changes = [bar for bar in bars[1:-1] if abs(bar.amount) > rounding_error]
    return drawing.waterfall([bars[0], *changes, bars[-1]], version.currency())


def reserve_range(version: Stored) -> Chart | None:
    """The reserves of all segments among their percentiles, at the stated correlation."""
    labels = {"p05": "5%", "reserve": "Reserve", "p95": "95%", "p995": "99.5%"}
    marks = version.frame("reserve_risk_total", stated=True).select(list(labels)).drop_nulls()
    if marks.is_empty():
        return None
    return drawing.spread(marks.rename(labels).row(0, named=True), version.currency())


def sensitivities(version: Stored) -> Chart | None:
    """The scenarios that move the provisions most."""
    changes = version.frame("sensitivities").group_by("scenario").agg(pl.sum("change"))
    if changes.is_empty():
        return None
    largest = changes.sort(-pl.col("change").abs(), "scenario").head(MOST_SENSITIVITIES)
    bars = [Bar(scenario, change) for scenario, change in largest.rows()]
    return drawing.ranked(bars, version.currency(), x_label="Change")


def curve(version: Stored) -> Chart | None:
    """Each currency's basic spot rates, and the rates with the volatility adjustment where they differ."""
    shown = version.frame("curve").filter(pl.col("maturity") <= LONGEST_MATURITY)
    series = {}
    for (currency,), rates in shown.partition_by("currency", as_dict=True).items():
        name = currency or version.currency()
        series[f"{name} basic"] = _points(rates["maturity"], 100 * rates["basic_rate"])
        if (rates["rate"] != rates["basic_rate"]).any():
            series[f"{name} with volatility adjustment"] = _points(rates["maturity"], 100 * rates["rate"])
    return drawing.lines(series, x_label="Maturity in years", y_label="Spot rate, %", width=WHOLE_PAGE)


def scr(version: Stored) -> Chart | None:
    """The run-off of the reference undertaking's SCR, and of each module that is not nil."""
    years = version.frame("scr_projection")
    series = {
        label: _points(years["year"], years[column]) for column, label in SCR_MODULES.items() if years[column].sum()
    }
    if not series:
        return None
    return drawing.lines(series, x_label="Years from the valuation date", currency=version.currency(), width=WHOLE_PAGE)


def development(version: Stored, segment: str) -> Chart | None:
    """The selected payment pattern and its tail, against the payments of the newest origins."""
    pattern = version.frame("cash_flow_pattern", segment=segment).with_columns(paid=100 * pl.col("share").cum_sum())
    paid_cells = version.frame("triangles", segment=segment, measure="paid")
    cells = paid_cells.join(version.frame("ultimates", segment=segment), on="origin")
    if pattern.is_empty() or cells.is_empty():
        return None

    by_origin = cells.filter(pl.col("ultimate") > 0).sort("origin", "development").partition_by("origin")
    origins = [
        _points(origin["development"], 100 * origin["value"] / origin["ultimate"])
        for origin in by_origin[-MOST_ORIGINS:]
    ]

    last_period = max(cells["development"])
    within_triangle = pattern[: last_period + 1]
    series = {"Selected": _points(within_triangle["development"], within_triangle["paid"])}
    # The tail starts at the triangle's last point, and is shown for five periods more than the triangle spans.
    tail = pattern[last_period : 2 * last_period + 6]
    if tail.height > 1:
        tail_method = version.frame("tails", segment=segment, measure="paid")["method"].first()
        tail_name = f"{words(str(tail_method))} tail" if tail_method else "Tail"
        series[tail_name] = _points(tail["development"], tail["paid"])

    grain = version.settings["segments"][segment]["grain"].replace("_", " ")
    return drawing.lines(series, x_label=f"Development {grain}", y_label="Paid, % of ultimate", origins=origins)


def cash_flows(version: Stored, segment: str | None = None) -> Chart | None:
    """The undiscounted cash flows of each future year, of one segment or of all."""
    flows = version.frame("cash_flows", segment=segment) if segment else version.frame("cash_flows")
    if flows.is_empty():
        return None
    flows = flows.with_columns(pl.col("year").clip(upper_bound=MOST_YEARS))
    years = range(1, max(flows["year"]) + 1)
    totals = flows.group_by("provision", "year").agg(pl.sum("undiscounted"))

    series = {}
    for provision in flows["provision"].unique().sort():
        by_year = dict(totals.filter(provision=provision).select("year", "undiscounted").rows())
        series[f"{words(provision)} provision"] = [by_year.get(year, 0.0) for year in years]
    x_label = "Future year"
    if len(years) == MOST_YEARS:
        x_label += ", the last with all later ones"
    return drawing.columns(
        [str(year) for year in years],
        series,
        currency=version.currency(),
        x_label=x_label,
        stacked=True,
        width=HALF_PAGE if segment else WHOLE_PAGE,
    )


def actual_vs_expected(version: Stored, segment: str) -> Chart | None:
    """What was paid on the newest origins since the opening valuation, beside what that valuation expected."""
    origins = version.frame("actual_vs_expected", segment=segment).drop_nulls("actual").tail(MOST_ORIGINS)
    if origins.is_empty():
        return None
    series = {"Expected": origins["expected"].to_list(), "Actual": origins["actual"].to_list()}
    return drawing.columns(origins["origin"].to_list(), series, currency=version.currency(segment), x_label="Origin")


def loss_distribution(version: Stored, segment: str) -> Chart | None:
    """The percentiles of a year's claims: gross, and net where reinsurance changes them."""
    percentiles = version.frame("loss_distribution", segment=segment)
    if percentiles.is_empty():
        return None
    level = 100 * percentiles["level"]
    series = {"Gross": _points(level, percentiles["gross"])}
    if (percentiles["gross"] != percentiles["net"]).any():
        series["Net"] = _points(level, percentiles["net"])
    return drawing.lines(series, x_label="Chance that the year costs less, %", currency=version.currency(segment))


def _points(x: pl.Series, y: pl.Series) -> Points:
    return Points(x.to_list(), y.to_list())


def in_pairs(charts: Mapping[str, Chart | None]) -> list[SectionItem]:
    """The charts that have data, each under its title and two to a row."""
    drawn = [TitledChart(title, chart.svg()) for title, chart in charts.items() if chart is not None]
    return [ChartRow(drawn[start : start + 2]) for start in range(0, len(drawn), 2)]


# The names that `Version.chart` takes.
OF_ALL: dict[str, Callable[[Stored], Chart | None]] = {
    "movement": movement,
    "reserve_range": reserve_range,
    "sensitivities": sensitivities,
    "curve": curve,
    "scr": scr,
    "bridge": bridge,
}
OF_A_SEGMENT: dict[str, Callable[[Stored, str], Chart | None]] = {
    "development": development,
    "cash_flows": cash_flows,
    "actual_vs_expected": actual_vs_expected,
    "loss_distribution": loss_distribution,
}
