"""The report's sections on the figures of the valuation as a whole. Each function gives one section."""

import polars as pl

from ...errors import counted, some
from ...params import rules
from ..comparison import methods_shown
from ..stored import Stored
from . import charts
from .blocks import BulletList, Paragraphs, PrintedColumn, Section, SectionItem, table
from .formats import number, percent, reworded, signed_percent, words
from .segments import HALF_A_CENT, method_name
from .summary import amounts_table, money_format

LINES_SIDE_BY_SIDE = 6  # as many as fit a page
EXPERIENCE_STEPS = {
    "run_off_loss": "Run-off loss, or gain if negative",
    "paid_less_than_expected": "Expected less actual payments",
    "corrections": "Payments that the corrected data would have expected",
    "future_accidents": "Less the run-off on accidents since the opening",
    "assumptions": "Less the run-off from changed assumptions",
    "loadings_and_expenses": "Loadings and expenses",
    "other_origins_and_annuities": "Origins that can't be compared, and annuities",
    "discounting": "Discounting",
    "experience": "Experience",
}


def movement(version: Stored) -> Section:
    items = _steps_table(version, "analysis_of_change", title="From the opening best estimate to today's")
    items += _walk_by_line(version)
    caveats = version.frame("notices", step="analysis_of_change")["message"].to_list()
    if caveats:
        items.append(Paragraphs(caveats))
    items += _experience_table(version)
    items += amounts_table(
        version,
        "The risk margin beside it",
        version.frame("risk_margin_movement"),
        labels={"line": "Line"},
        amounts={"opening": "Opening", "change": "Change", "closing": "Closing"},
    )
    items += _uncertainty_table(version)
    items += _sensitivities_table(version)
    return Section("Movement, range and sensitivities", items, new_page=True)


def _walk_by_line(version: Stored) -> list[SectionItem]:
    """The gross walk with a column for each line. A book of one line has it in the table above."""
    steps = version.frame("analysis_of_change")
    lines = steps["line"].unique().sort().to_list()
    if len(lines) < 2:
        return []
    has_amount = pl.col("amount").abs().max().over("position") > HALF_A_CENT
    shown = steps.filter(has_amount | (pl.col("position") == pl.max("position"))).sort("position")
    by_line = reworded(shown.pivot("line", index=["position", "step"], values="amount"), "step", words)

    items: list[SectionItem] = []
    for first in range(0, len(lines), LINES_SIDE_BY_SIDE):
        headings = {
            str(line): f"{line} {rules.lines()[line].name}" for line in lines[first : first + LINES_SIDE_BY_SIDE]
        }
        title = "The gross walk of each line"
        items += amounts_table(version, title, by_line, labels={"step": "Step"}, amounts=headings, with_total=False)
    return items


def _experience_table(version: Stored) -> list[SectionItem]:
    """How the segments' actual against expected leads to the walk's experience, summed over the lines."""
    if not version.has("experience_reconciliation"):
        return []
    steps = version.frame("experience_reconciliation").group_by("position", "step").agg(pl.sum("amount"))
    is_always_shown = pl.col("step").is_in(["run_off_loss", "paid_less_than_expected", "experience"])
    shown = steps.filter(is_always_shown | (pl.col("amount").abs() > HALF_A_CENT)).sort("position")
    return amounts_table(
        version,
        "From actual against expected to experience",
        shown.with_columns(pl.col("step").replace(EXPERIENCE_STEPS)),
        labels={"step": "Step"},
        amounts={"amount": "Gross"},
        with_total=False,
        note="The run-off counts the payments made and the reserve that is left. Experience is the change in that "
        "reserve alone.",
    )


def _steps_table(version: Stored, name: str, title: str) -> list[SectionItem]:
    """The steps from one level to another, summed over the lines. A step that is nil is left out, unless it is last."""
    headings = {"amount": "Gross", "recoverables": "Recoverables", "net": "Net"}
    steps = version.frame(name).group_by("position", "step").agg(pl.sum(*headings)).sort("position")
    has_amount = pl.any_horizontal(pl.col(*headings).abs() > HALF_A_CENT)
    is_last = pl.col("position") == pl.max("position")
    shown = reworded(steps.filter(has_amount | is_last), "step", words)
    return amounts_table(version, title, shown, labels={"step": "Step"}, amounts=headings, with_total=False)


def _uncertainty_table(version: Stored) -> list[SectionItem]:
    all_segments = version.frame("reserve_risk_total", stated=True).with_columns(
        segment=pl.format("All, correlated by {}", "correlation")
    )
    risks = pl.concat([version.frame("reserve_risk"), all_segments], how="diagonal")
    items = amounts_table(
        version,
        "Uncertainty of the undiscounted reserves",
        risks,
        labels={"segment": "Segment"},
        amounts={
            "reserve": "Reserve",
            "p05": "5%",
            "p95": "95%",
            "p995": "99.5%",
            "mack_reserve": "Chain ladder",
            "mack_p05": "Mack's 5%",
            "mack_p95": "Mack's 95%",
        },
        with_total=False,
        note="The range around the reserve allows for model error. It is calibrated on the outcomes of US companies' "
        "accident years 1988 to 1997, and may not hold for this book. Mack's own interval lies around the chain "
        "ladder, rests on the book's own triangle, and has no model error. A segment is in its own currency.",
    )
    errors = {"mack_se": "Mack's error", "one_year_se": "One-year error"}
    items += amounts_table(
        version,
        "Standard errors of the chain ladder",
        risks.filter(pl.col("mack_se").is_not_null()),
        labels={"segment": "Segment"},
        amounts=errors,
        with_total=False,
    )
    notes = version.frame("reserve_risk").drop_nulls("note")
    if notes.height:
        caveats = _by_note(notes)
        items.append(BulletList("Caveats of the range", caveats))
    return items


def _by_note(notes: pl.DataFrame) -> list[str]:
    """A note that several segments share is given once, after their names."""
    shared = notes.group_by("note", maintain_order=True).agg("segment")
    return [f"{some(segments, 5)}: {note}" for note, segments in shared.rows()]


def caveat_of_range(version: Stored) -> str:
    """What stands beneath the first page's chart of the range."""
    sentences = ["The range is calibrated on US companies."]
    money = money_format(version)
    for low, high in version.frame("reserve_risk_total", stated=True)["mack_p05", "mack_p95"].drop_nulls().rows():
        sentences.append(f"Mack's own 5% to 95% is {money(low)} to {money(high)}.")
    with_notes = version.frame("reserve_risk").drop_nulls("note")["segment"].to_list()
    if with_notes:
        sentences.append(f"Read the caveats of the range for {some(with_notes, 3)}, in the next section.")
    return " ".join(sentences)


def _sensitivities_table(version: Stored) -> list[SectionItem]:
    headings = {
        "best_estimate": "Best estimate",
        "risk_margin": "Risk margin",
        "change": "Change, gross",
        "net_change": "Change, net",
    }
    by_scenario = version.frame("sensitivities").group_by("scenario").agg(pl.sum(*headings))
    largest_first = by_scenario.sort(-pl.col("change").abs(), "scenario")
    return amounts_table(
        version, "Sensitivities", largest_first, labels={"scenario": "Scenario"}, amounts=headings, with_total=False
    )


def curve(version: Stored) -> Section:
    return Section("The curve", charts.in_pairs({"Risk-free rates": charts.curve(version)}))


def premium_provision(version: Stored) -> Section:
    headings = {
        "unearned_premium": "To be earned",
        "premium_due": "Still to come in",
        "premium_provision": "Premium provision",
        "epifp": "Profit in future premiums",
    }
    with_cover = version.frame("unexpired_cover").filter(pl.any_horizontal(pl.col(*headings) != 0))
    items = amounts_table(version, "", with_cover, labels={"segment": "Segment"}, amounts=headings)
    return Section("Premium provision", items)


def reinsurers(version: Stored) -> Section:
    rows = version.frame("counterparty_adjustment")
    by_counterparty = rows.group_by("counterparty").agg(
        claims=pl.col("recoverable").filter(provision="claims").sum(),
        premium=pl.col("recoverable").filter(provision="premium").sum(),
        adjustment=pl.sum("adjustment"),
    )
    with_net = by_counterparty.with_columns(net=pl.sum_horizontal("claims", "premium", "adjustment"))
    items = amounts_table(
        version,
        "",
        with_net.sort("counterparty"),
        labels={"counterparty": "Counterparty"},
        amounts={
            "claims": "Claims provision",
            "premium": "Premium provision",
            "adjustment": "Expected default",
            "net": "Recoverable",
        },
    )
    return Section("Reinsurers", items)


def risk_margin(version: Stored) -> Section:
    chart_title = "The reference undertaking's SCR, and its modules before diversification"
    items = charts.in_pairs({chart_title: charts.scr(version)})

    remark = pl.when("selected").then(pl.lit("selected")).otherwise("reason")
    methods = version.frame("risk_margin_methods").with_columns(remark=remark)
    columns = {
        "method": PrintedColumn("Method", words),
        "remark": PrintedColumn("", words),
        "risk_margin": PrintedColumn("Risk margin", money_format(version)),
    }
    items += table("The margin by each method", methods, columns)
    return Section("SCR run-off and risk margin", items)


def bridge(version: Stored) -> Section:
    items = charts.in_pairs({"From the booked provisions to Solvency II, gross": charts.bridge(version)})
    items += _steps_table(version, "bridge", title="")
    items += amounts_table(
        version,
        "Adequacy of the booked unearned premium",
        version.frame("liability_adequacy"),
        labels={"line": "Line"},
        amounts={
            "unearned_premium": "Unearned, less deferred costs",
            "expected_cost": "Expected cost",
            "risk_margin": "Margin",
            "unexpired_risk_reserve": "Shortfall",
        },
    )
    return Section("Bridge from the accounts", items)


def backtest(version: Stored) -> Section:
    is_selection = pl.col("kind") == "selection"
    is_best = pl.int_range(pl.len()).over("segment") == 0  # a segment's rows are in the order of their ranks
    segments = version.frame("backtest")["segment"].unique(maintain_order=True)
    contenders = pl.concat(
        [version.frame("backtest").clear(), *(methods_shown(version, "backtest", name) for name in segments)]
    )
    rows = reworded(contenders.filter(is_selection | is_best), "method", method_name)

    money = money_format(version)
    columns = {
        "segment": PrintedColumn("Segment"),
        "method": PrintedColumn("Method"),
        "rank": PrintedColumn("Rank", number(0)),
        "forecast": PrintedColumn("Forecast", money),
        "actual": PrintedColumn("Paid", money),
        "error": PrintedColumn("Error", percent),
        "bias": PrintedColumn("Bias", signed_percent),
        "steady": PrintedColumn("Every year", words),
    }
    settings = version.settings["backtest"]
    years = counted(settings["years"] if settings else 0, "year")
    title = f"Payments of the last {years}, as forecast before them: the best method, and our selection"
    return Section("Back-test", table(title, rows, columns))


def capital_models(version: Stored) -> Section:
    columns = {
        "risk": PrintedColumn("Risk"),
        "model": PrintedColumn("Model"),
        "capital": PrintedColumn("Capital", money_format(version)),
        "note": PrintedColumn(""),
    }
    items = table("", version.frame("capital_comparison").drop_nulls("capital"), columns)
    simulated_segments = version.frame("premium_risk")["segment"]
    items += charts.in_pairs(
        {f"A year's claims of {segment}": charts.loss_distribution(version, segment) for segment in simulated_segments}
    )
    return Section("Capital by other models", items)
