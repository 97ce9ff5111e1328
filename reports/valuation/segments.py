"""A section for each segment: its evidence, and the judgements on it."""

import polars as pl

from ...errors import some
from ...params import rules
from ...params.method_names import spelled
from ...schemas.evidence import WHOLE_DISTANCE
from ..comparison import methods_shown
from ..stored import Stored
from . import charts
from .blocks import ChartRow, Paragraphs, PrintedColumn, Section, SectionItem, TitledChart, commentary, table
from .formats import number, percent, reworded, signed_percent, words
from .summary import money_format
from .triangle_tables import triangle_tables
from .ultimates import against_opening, selected_reserves

HALF_A_CENT = 0.005  # a smaller amount is shown as nil
MOST_CLAIMS = 5
# What each reserving method does, in the order in which the report lists them.
METHODS = {
    "chain_ladder": "Develops each origin as the earlier ones did",
    "expected_loss_ratio": "Premium times a prior loss ratio",
    "bornhuetter_ferguson": "Claims so far, and a prior for the rest",
    "benktander": "Between a prior and the chain ladder",
    "cape_cod": "As Bornhuetter-Ferguson, with the history's prior",
    "additive": "Each period's increments per unit of volume",
    "average_cost": "The number of claims times their mean cost",
    "munich": "Corrects the factors by paid over incurred",
    "separation": "Separates calendar effects from development",
    "case_by_case": "The case reserves alone",
    "ibnr_ratio": "Case reserves and a fixed share of them",
    "late_claims": "Case reserves, and late claims at a mean cost",
    "roll_forward": "An earlier version's ultimates, less payments",
    "coefficient": "Serbia's statutory formula; no best estimate",
    "auto_chain_ladder": "The chain ladder, leaning to recent years",
    "auto_cape_cod": "Cape Cod, leaning to recent years",
}


def section(version: Stored, segment: str) -> Section:
    items: list[SectionItem] = [Paragraphs([_introduction(version, segment)])]
    items += commentary(version.settings["segments"][segment]["commentary"])
    items += selected_reserves(version, segment)
    items += against_opening(version, segment)
    items += _net_reserves(version, segment)
    items += triangle_tables(version, segment)
    items += charts.in_pairs(
        {
            "Development": charts.development(version, segment),
            "Undiscounted cash flows": charts.cash_flows(version, segment),
        }
    )
    items += _methods_side_by_side(version, segment)
    items += _against_expected(version, segment)
    items += _largest_movements(version, segment)
    items += _judgements(version, segment)
    has_origins = not version.frame("ultimates", segment=segment).is_empty()
    return Section(f"Segment {segment}", items, new_page=has_origins)


def method_name(name: str) -> str:
    """A method and its variant in words: `chain_ladder paid` becomes "Chain ladder, paid"."""
    method, _, variant = name.partition(" ")
    comma = "," if method in METHODS else ""
    return f"{spelled(method)}{comma} {variant.replace('_', ' ')}".strip()


def _introduction(version: Stored, segment: str) -> str:
    """The segment's lines of business, how it is valued, and its currency."""
    settings = version.settings["segments"][segment]
    stated_line = settings["line"]
    lines = [int(line) for line in stated_line] if isinstance(stated_line, dict) else [stated_line]
    named_lines = " and ".join(f"line {line}, {rules.lines()[line].name.lower()}" for line in lines)

    annuities = version.frame("annuities", segment=segment)
    if annuities.height:
        money = money_format(version)
        about = f"{annuities.height:,} annuities, whose payments are worth {money(annuities['discounted'].sum())}."
    else:
        about = f"By {settings['basis']} {settings['grain'].replace('_', ' ')}."
    return f"{words(named_lines)}. {about} Amounts are in {version.currency(segment)}."


def _net_reserves(version: Stored, segment: str) -> list[SectionItem]:
    """What is ceded of the selected reserves, and what is left. A segment that cedes nothing has neither table."""
    origins = version.frame("net_ultimates", segment=segment)
    if not (origins["ceded_paid"].abs() + origins["ceded_reserve"].abs()).sum():
        return []
    money = money_format(version)
    headings = {
        "paid": "Paid",
        "case_reserve": "Case reserve",
        "ibnr": "IBNR",
        "reserve": "Reserve",
        "ultimate": "Ultimate",
    }
    if _total(origins, "gross_expected_paid"):
        headings = {"paid": "Paid", "expected_paid": "Expected, not in the data"} | headings
    titles = {"ceded": "Ceded, before default and reinstatement premiums", "net": "Net of reinsurance"}
    if version.settings["segments"][segment]["basis"] == "underwriting":
        titles = {"gross": "Gross, of the accidents so far"} | titles

    items: list[SectionItem] = []
    for side, title in titles.items():
        amounts = {f"{side}_{name}": PrintedColumn(heading, money) for name, heading in headings.items()}
        items += table(title, origins, {"origin": PrintedColumn("Origin"), **amounts}, totalled=amounts)
    return items


def _total(rows: pl.DataFrame, column: str) -> float:
    """A column's sum, to the cent. A version of an earlier release may lack the column."""
    if column not in rows.columns:
        return 0.0
    return round(float(rows[column].sum()), 2)


def _methods_side_by_side(version: Stored, segment: str) -> list[SectionItem]:
    """Each method's reserve against the selected reserve of the same origins.

    A method that lacks some origins is shown only if it has a weight in the selection.
    """
    selected = version.frame("ultimates", segment=segment).filter(pl.col("method") != "case_reserve")
    results = methods_shown(version, "method_results", segment)
    beside_selected = results.join(selected.select("origin", selected="reserve"), on="origin")
    totals = beside_selected.group_by("method", "measure").agg(
        pl.sum("reserve", "selected"),
        pl.first("r_squared"),
        mean_weight=pl.sum("weight") / selected.height,
        origins=pl.len(),
    )
    has_every_origin = pl.col("origins") == selected.height
    has_weight = pl.col("mean_weight") > 0
    place_in_list = pl.col("method").replace_strict(list(METHODS), range(len(METHODS)), default=len(METHODS))
    shown = totals.filter(has_every_origin | has_weight).sort(place_in_list, "measure")

    name = pl.format("{} {}", "method", "measure")
    idea = pl.col("method").replace_strict(METHODS, default="")
    idea_with_limit = idea + pl.format(". Only for {} of the origins", "origins")
    backtest_errors = dict(version.frame("backtest", segment=segment, kind="method").select("method", "error").rows())
    rows = shown.with_columns(
        name=name,
        idea=pl.when(has_every_origin).then(idea).otherwise(idea_with_limit),
        gap=pl.when(pl.col("selected") != 0).then(pl.col("reserve") / pl.col("selected") - 1),
        mean_weight=pl.when(has_weight).then("mean_weight"),
        error=name.replace_strict(backtest_errors, default=None, return_dtype=pl.Float64),
    )
    columns = {
        "name": PrintedColumn("Method"),
        "idea": PrintedColumn("What it does"),
        "reserve": PrintedColumn("Reserve", money_format(version)),
        "gap": PrintedColumn("Against selected", signed_percent),
        "mean_weight": PrintedColumn("Mean weight", percent),
        "r_squared": PrintedColumn("Fit, R²", number(3)),
        "error": PrintedColumn("Back-test error", percent),
    }
    note = "The fit is that of each method's ultimates, on the paid pattern, to the payments so far."
    return table("The methods side by side", reworded(rows, "name", method_name), columns, note=note)


def _against_expected(version: Stored, segment: str) -> list[SectionItem]:
    chart = charts.actual_vs_expected(version, segment)
    if chart is None:
        return []
    titled = TitledChart("Actual against expected payments", chart.svg())
    return [ChartRow([titled], beside=_run_off_in_words(version, segment))]


def _run_off_in_words(version: Stored, segment: str) -> str:
    """How the origins of the opening valuation have run off since."""
    money = money_format(version)
    origins = version.frame("actual_vs_expected", segment=segment)
    compared = origins.drop_nulls("actual")
    totals = compared.select("expected", "actual", "run_off", "opening_reserve", "corrections").sum().row(0, named=True)

    if round(totals["run_off"], 2) == 0:
        result = "nil"
    elif totals["run_off"] > 0:
        result = f"a gain of {money(totals['run_off'])}"
    else:
        result = f"a loss of {money(-totals['run_off'])}"
    sentences = [
        f"On the origins of the opening valuation, {money(totals['actual'])} was paid against "
        f"{money(totals['expected'])} expected.",
        f"Their run-off is {result}, on opening reserves of {money(totals['opening_reserve'])}.",
    ]
    on_incurred = origins.drop_nulls("actual_incurred")
    if on_incurred.height:
        sentences.append(
            f"Their incurred claims moved by {money(_total(on_incurred, 'actual_incurred'))}, against "
            f"{money(_total(on_incurred, 'expected_incurred'))} expected."
        )
    if round(totals["corrections"], 2) != 0:
        sentences.append(
            f"Corrected data changes those reserves by {money(totals['corrections'])}, which is not counted as run-off."
        )
    if _total(compared, "transferred"):
        sentences.append(f"{money(_total(compared, 'transferred'))} has gone to annuities, which is no run-off either.")
    if _total(compared, "expected_paid"):
        sentences.append(
            f"A further {money(_total(compared, 'expected_paid'))} is only expected by the valuation date, and is in "
            "neither figure."
        )
    left_out = origins.filter(pl.col("actual").is_null(), pl.col("opening_reserve") != 0)
    if left_out.height:
        sentences.append(
            f"This leaves out {some(left_out['origin'].to_list(), 4)}, with opening reserves of "
            f"{money(left_out['opening_reserve'].sum())}. Such an origin is no longer in the triangle, or has had new "
            "accidents since the opening."
        )
    return " ".join(sentences)


def _largest_movements(version: Stored, segment: str) -> list[SectionItem]:
    """The claims behind actual against expected that moved most: by their incurred amounts, or else by payments."""
    compared = version.frame("actual_vs_expected", segment=segment).drop_nulls("actual")
    claims = version.frame("largest_movements", segment=segment).join(compared, on="origin", how="semi").sort("rank")
    if claims.is_empty():
        return []
    measure = "incurred" if "incurred" in claims["measure"] else "paid"
    money = money_format(version)
    columns = {
        "claim_id": PrintedColumn("Claim"),
        "origin": PrintedColumn("Origin"),
        "paid": PrintedColumn("Paid", money),
        "incurred": PrintedColumn("Incurred", money),
    }
    title = f"The largest {measure} movements on the origins of the opening valuation"
    return table(title, claims.filter(measure=measure).head(MOST_CLAIMS), columns)


def _judgements(version: Stored, segment: str) -> list[SectionItem]:
    """Every judgement, apart from an automatic choice that is known to have no effect."""
    may_have_effect = pl.col("effect").is_null() | (pl.col("effect").abs() > HALF_A_CENT)
    judgements = version.frame("judgements", segment=segment).filter((pl.col("kind") != "auto") | may_have_effect)
    of_first_release = pl.col("detail").str.replace_all("_", " ").str.replace_all(" = ", " ")
    is_decision = pl.col("kind") != WHOLE_DISTANCE
    in_words = judgements.sort(~is_decision, maintain_order=True).with_columns(
        detail=pl.coalesce("in_words", of_first_release),
        reason=pl.when(is_decision).then(pl.col("reason").fill_null("No reason is given.")),
    )
    columns = {
        "kind": PrintedColumn("Kind", words),
        "origin": PrintedColumn("Origin"),
        "detail": PrintedColumn("Decision"),
        "reason": PrintedColumn("Reason"),
        "effect": PrintedColumn("Effect", money_format(version)),
    }
    note = (
        "An effect is the reserve with the judgement, less the reserve without it alone, so the effects don't add up."
    )
    return table("Judgements", in_words, columns, note=note)
