"""A section for each segment: its evidence, and the judgements on it."""

import polars as pl

from ...errors import some
from ...params import rules
from ..stored import Stored
from . import charts
from .blocks import Block, Cell, Charts, Section, Table, Words, number, percent, signed_percent, table, text, words
from .drawing import Chart
from .summary import money

MOST_ORIGINS, MOST_PERIODS = 16, 14
METHODS = {
    "chain_ladder": "Develops each origin as the earlier ones did",
    "expected_loss_ratio": "Premium times a prior loss ratio",
    "bornhuetter_ferguson": "Claims so far, and a prior for the rest",
    "benktander": "Between a prior and the chain ladder",
    "cape_cod": "As Bornhuetter-Ferguson, with the history's prior",
    "average_cost": "The number of claims times their mean cost",
    "munich": "Corrects the factors by paid over incurred",
    "separation": "Separates calendar effects from development",
    "case_by_case": "The case reserves alone",
    "ibnr_ratio": "Case reserves and a fixed share of them",
    "late_claims": "Case reserves, and late claims at a mean cost",
    "roll_forward": "An earlier version's ultimates, less payments",
    "coefficient": "Serbia's statutory formula; no best estimate",
}
NAMES = {"bornhuetter_ferguson": "Bornhuetter-Ferguson", "cape_cod": "Cape Cod", "ibnr_ratio": "IBNR ratio"}


def method_name(name: str) -> str:
    method, _, rest = name.partition(" ")
    return (NAMES.get(method, words(method)) + "," * (method in METHODS) + " " + rest.replace("_", " ")).strip()


def side_by_side(titled: dict[str, Chart | None]) -> list[Block]:
    drawn = [(title, chart.svg()) for title, chart in titled.items() if chart]
    return [Charts(drawn[at : at + 2]) for at in range(0, len(drawn), 2)]


def section(version: Stored, segment: str) -> Section:
    keys, amount = version.settings["segments"][segment], money(version)
    lines = " and ".join(
        f"line {it}, {rules.lines()[int(it)].name.lower()}"
        for it in (keys["line"] if isinstance(keys["line"], dict) else [keys["line"]])
    )
    origins, annuities = version.frame("ultimates", segment=segment), version.frame("annuities", segment=segment)
    about = (
        f"{annuities.height:,} annuities, whose payments are worth {amount(annuities['discounted'].sum())}."
        if annuities.height
        else f"By {keys['basis']} {keys['grain'].replace('_', ' ')}."
    )
    figures = {
        it: ("IBNR" if it == "ibnr" else words(it), amount)
        for it in ("paid", "case_reserve", "ibnr", "reserve", "ultimate")
    }
    decided = version.frame("judgements", segment=segment).filter(
        (pl.col("kind") != "auto") | (pl.col("effect").abs().fill_null(1) > 0.005)
    )
    decided = decided.with_columns(pl.col("detail").str.replace_all("_", " ").str.replace_all(" = ", " "))
    return Section(
        f"Segment {segment}",
        [
            Words("", [f"{words(lines)}. {about} Amounts are in {version.currency(segment)}."], "text"),
            *table(
                "Selected reserves, before loadings and expenses",
                origins,
                {
                    "origin": ("Origin", text),
                    "method": ("Method", words),
                    **figures,
                    "loss_ratio": ("Loss ratio", percent),
                },
                figures,
            ),
            *(
                block
                for measure in dict.fromkeys(("paid", keys["measure"]))
                for block in _ratios(version, segment, measure)
            ),
            *side_by_side(
                {
                    "Development": charts.development(version, segment),
                    "Undiscounted cash flows": charts.cash_flows(version, segment),
                }
            ),
            *_methods(version, segment),
            *_against_expected(version, segment),
            *table(
                "Judgements",
                decided.with_columns(pl.col("reason").fill_null("No reason is given.")),
                {
                    "kind": ("Kind", words),
                    "origin": ("Origin", text),
                    "detail": ("Decision", text),
                    "reason": ("Reason", text),
                    "effect": ("Effect", amount),
                },
            ),
        ],
        new_page=bool(origins.height),
    )


def _ratios(version: Stored, segment: str, measure: str) -> list[Block]:
    ratios = version.frame("ratios", segment=segment, measure=measure).drop_nulls("ratio")
    if ratios.is_empty():
        return []
    every, cells = ratios["origin"].unique().sort(), {(it["origin"], it["development"]): it for it in ratios.to_dicts()}
    periods = range(min(MOST_PERIODS, max(ratios["development"]) + 1))

    def cell(origin: str, period: int) -> Cell:
        if (it := cells.get((origin, period))) is None:
            return Cell("")
        residual = it["residual"] or 0.0
        shade = f"{'high' if residual > 0 else 'low'}{min(3, int(abs(residual) / 0.6))}"
        return Cell(f"{it['ratio']:.3f}", f"figure {shade}{' excluded' * bool(it['left_out'])}", it["left_out"] or "")

    selected = dict(
        version.frame("development_factors", segment=segment, measure=measure)["development", "factor"].rows()
    )
    tail = version.frame("tails", segment=segment, measure=measure)
    rows = [[Cell(origin), *(cell(origin, it) for it in periods), Cell("")] for origin in every[-MOST_ORIGINS:]]
    rows.append(
        [
            Cell("Selected"),
            *(
                Cell("" if it is None else f"{it:.3f}", "figure")
                for it in (*map(selected.get, periods), next(iter(tail["tail"]), None))
            ),
        ]
    )
    notes = [
        "Shading shows a ratio's distance from its factor: orange and bold above, blue below. A ratio that is struck "
        "out doesn't count."
    ]
    if len(every) > MOST_ORIGINS or max(ratios["development"]) >= MOST_PERIODS:
        notes.append("Only the newest origins and the first periods are shown.")
    for fit in version.frame("tail_fits", segment=segment, measure=measure, selected=True).to_dicts():
        notes.append(
            f"The tail is {fit['method'].replace('_', ' ')}"
            + (f", with an R² of {fit['r_squared']:.3f}." if fit["r_squared"] else ".")
        )
    headings = [Cell("Origin"), *(Cell(f"{it}–{it + 1}", "figure") for it in periods), Cell("Tail", "figure")]
    return [Table(f"Ratios of {measure} claims", headings, rows, True, " ".join(notes))]


def _methods(version: Stored, segment: str) -> list[Block]:
    results = version.frame("method_results", segment=segment)
    selected = version.frame("ultimates", segment=segment).filter(pl.col("method") != "case_reserve")
    totals = (
        results.join(selected.select("origin", selected="reserve"), on="origin")
        .group_by("method", "measure")
        .agg(pl.sum("reserve", "selected"), pl.sum("weight") / selected.height, pl.first("r_squared"), pl.len())
        .filter((pl.col("len") == selected.height) | (pl.col("weight") > 0))
    )
    name = pl.format("{} {}", "method", "measure")
    extent = pl.when(pl.col("len") < selected.height).then(pl.format(". Only for {} of the origins", "len"))
    tested = dict(version.frame("backtest", segment=segment, kind="method")["method", "error"].rows())
    rows = totals.sort(
        pl.col("method").replace_strict(list(METHODS), range(len(METHODS)), default=len(METHODS)), "measure"
    ).with_columns(
        name=name,
        idea=pl.col("method").replace_strict(METHODS, default="") + extent.otherwise(pl.lit("")),
        gap=pl.when(pl.col("selected") != 0).then(pl.col("reserve") / pl.col("selected") - 1),
        weight=pl.when(pl.col("weight") > 0).then("weight"),
        error=name.replace_strict(tested, default=None, return_dtype=pl.Float64),
    )
    rows = rows.with_columns(name=pl.Series([*map(method_name, rows["name"])], dtype=pl.String))
    columns = {
        "name": ("Method", text),
        "idea": ("What it does", text),
        "reserve": ("Reserve", money(version)),
        "gap": ("Against selected", signed_percent),
    }
    columns |= {
        "weight": ("Mean weight", percent),
        "r_squared": ("Fit, R²", number(3)),
        "error": ("Back-test error", percent),
    }
    return table(
        "The methods side by side",
        rows,
        columns,
        note="The fit is that of each method's ultimates, on the paid pattern, to the payments so far.",
    )


def _against_expected(version: Stored, segment: str) -> list[Block]:
    every, amount = version.frame("actual_vs_expected", segment=segment), money(version)
    rows = every.drop_nulls("actual")
    left_out = every.filter(pl.col("actual").is_null(), pl.col("opening_reserve") != 0)
    if rows.is_empty():
        return []
    expected, actual, run_off = (float(rows[it].sum()) for it in ("expected", "actual", "run_off"))
    verdict = f"On the origins of the opening valuation, {amount(actual)} was paid against {amount(expected)} expected."
    result = f"a {'gain' if run_off > 0 else 'loss'} of {amount(abs(run_off))}" if round(run_off, 2) else "nil"
    verdict += f" Their run-off is {result}, on opening reserves of {amount(rows['opening_reserve'].sum())}."
    if round(corrections := float(rows["corrections"].sum()), 2):
        verdict += f" Corrected data changes those reserves by {amount(corrections)}, which is not counted as run-off."
    if left_out.height:
        verdict += (
            f" This leaves out {some(left_out['origin'].to_list(), 4)}, with opening reserves of "
            f"{amount(left_out['opening_reserve'].sum())}, as gone or having taken on new accidents."
        )
    chart = charts.actual_vs_expected(version, segment)
    return [Charts([("Actual against expected payments", chart.svg() if chart else "")], beside=verdict)]
