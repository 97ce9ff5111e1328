"""The sheet of a segment's reserves: each method's, the weights and overrides, and the selected reserve."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import polars as pl

from ...params.method_names import method_in_words
from ...readers.tabular.labels import periods_named
from ...schemas.reserving import ORDINARY_CLAIMS
from .factors import FactorSheet
from .segment import WorkedSegment
from .sheet import RATIO, WHOLE, Book, Cells, Content, Formula, Result, Sheet, Table, marked, stored

ALWAYS_SHOWN = ("chain_ladder", "bornhuetter_ferguson", "cape_cod")  # where they are live, even without a weight
ON_A_PATTERN = (*ALWAYS_SHOWN, "benktander")
WITH_PRIOR = ("bornhuetter_ferguson", "benktander", "expected_loss_ratio")
WITH_FORMULA = (*ON_A_PATTERN, "expected_loss_ratio")
NO_RESULT = "none"  # a text, so that a weight on it gives an error and not a zero
Choice = tuple[str, str]  # a method and its measure


@dataclass(frozen=True)
class ReserveSheet:
    """Each column has a cell for each row of the segment's `ultimates`."""

    result: Result
    of_parts: dict[str, Cells]  # the reserves of the ordinary claims, and of each part that is reserved apart
    # Where the paid factors are live: the paid chain ladder's ultimate if it alone gives the reserve, and else a text.
    projected_ultimates: Cells | None


@dataclass(frozen=True)
class _Inputs:
    """The columns that the methods work from. Those by measure lack a measure that no formula develops."""

    latest: dict[str, Cells]
    developed: dict[str, Cells]
    settled: dict[str, Cells]  # what is deducted from an ultimate to give the reserve
    premium: Cells
    prior: Cells


def reserve_sheet(book: Book, segment: WorkedSegment, factors: Mapping[str, FactorSheet]) -> ReserveSheet:
    sheet = segment.new_sheet(book, "reserves", "the reserves, undiscounted and before loadings")
    sheet.remark(f"Amounts are in {segment.version.currency(segment.name)}.")
    live = live_factors(segment, factors)
    results = segment.frame("method_results")
    # Under an index each payment is inflated to its own date, which these formulas don't do.
    has_formulas = not segment.keys.inflation and not segment.frame("developed_triangles", measure="paid").is_empty()
    is_shown = (pl.col("weight").sum().over("method", "measure") > 0) | (
        pl.col("method").is_in(ALWAYS_SHOWN) & pl.col("measure").is_in(list(live))
    )
    results = results.filter(is_shown)
    choices: list[Choice] = results.select("method", "measure").unique(maintain_order=True).rows()
    by_formula = [(method, measure) for method, measure in choices if has_formulas and method in WITH_FORMULA]

    formulas: dict[Choice, Callable[[int], str]] = {}
    inputs = None
    if by_formula:
        inputs = _inputs(sheet, segment, results, live)
        formulas = {choice: _formula_of(choice, inputs, sheet, segment) for choice in by_formula}

    labels = segment.ultimates["origin"].to_list()
    table = sheet.table("Each method's reserve, for the ordinary claims", "Origin", labels)
    reserves = {choice: _method_column(table, segment, results, choice, formulas.get(choice)) for choice in choices}

    table = sheet.table("The weights of the methods", "Origin", labels)
    weights = {choice: _weight_column(table, segment, results, choice) for choice in choices}
    return _selection(sheet, segment, reserves, weights, inputs if "paid" in live else None)


def live_factors(segment: WorkedSegment, factors: Mapping[str, FactorSheet]) -> dict[str, FactorSheet]:
    """The sheets whose factors alone give the shares developed. Within a period, the months of the past do too."""
    if segment.ends_in_part_period or segment.keys.inflation:
        return {}
    return dict(factors)


def _inputs(sheet: Sheet, segment: WorkedSegment, results: pl.DataFrame, live: Mapping[str, FactorSheet]) -> _Inputs:
    table = sheet.table("What the methods work from", "Origin", segment.ultimates["origin"].to_list())
    on_patterns = results.filter(pl.col("method").is_in(ON_A_PATTERN))
    measures = [measure for measure in ("paid", "incurred") if measure in on_patterns["measure"]]

    latest = {
        measure: table.add(f"Latest {measure} amount", _latest(segment, measure, live.get(measure)))
        for measure in dict.fromkeys(["paid", *measures])
    }
    settled = {"paid": latest["paid"], "incurred": latest["paid"]}
    transferred = segment.by_origin(segment.frame("reserve_parts", part=ORDINARY_CLAIMS), "transferred")
    if any(transferred):
        to_annuities = table.add("Gone to annuities", lambda row: transferred[row])
        settled["incurred"] = table.add(
            "Paid, or gone to annuities", lambda row: Formula(f"{latest['paid'][row]}+{to_annuities[row]}")
        )
    developed = {
        measure: table.add(
            f"Share developed, {measure}",
            _developed(segment, on_patterns.filter(measure=measure), live.get(measure)),
            RATIO,
        )
        for measure in measures
    }

    premiums = segment.ultimates["earned_premium"].to_list()
    priors = segment.by_origin(results.filter(pl.col("method").is_in(WITH_PRIOR)), "prior_loss_ratio")
    premium = table.add("Premium", lambda row: premiums[row])
    prior = table.add("Prior loss ratio", lambda row: priors[row], RATIO)
    return _Inputs(latest, developed, settled, premium, prior)


def _latest(segment: WorkedSegment, measure: str, factors: FactorSheet | None) -> Callable[[int], Content]:
    last_cells = segment.ultimates.select("origin", development=pl.Series(segment.latest_periods, dtype=pl.Int64))
    diagonal = segment.frame("developed_triangles", measure=measure).join(last_cells, on=["origin", "development"])
    amounts: list[float | None] = segment.by_origin(diagonal, "value")
    periods = segment.latest_periods

    def content(row: int) -> Content:
        period = periods[row]
        if factors is None or period is None or amounts[row] is None:
            return amounts[row]
        return factors.triangle[row, period].link

    return content


def _developed(segment: WorkedSegment, results: pl.DataFrame, factors: FactorSheet | None) -> Callable[[int], Content]:
    shares = segment.by_origin(results, "developed")
    periods = segment.latest_periods

    def content(row: int) -> Content:
        period = periods[row]
        if factors is None or period is None:
            return marked(shares[row])
        cell = factors.developed.get(period)
        return cell.link if cell else None

    return content


def _formula_of(choice: Choice, inputs: _Inputs, sheet: Sheet, segment: WorkedSegment) -> Callable[[int], str]:
    """The method's reserve for a row. `methods/chain_ladder.py` and `methods/exposure.py` have the same formulas."""
    method, measure = choice
    loss_ratios = _cape_cod_loss_ratios(sheet, segment, inputs, measure) if method == "cape_cod" else inputs.prior

    def reserve(row: int) -> str:
        expected = f"{loss_ratios[row]}*{inputs.premium[row]}"
        if method == "expected_loss_ratio":
            return f"{expected}-{inputs.settled['incurred'][row]}"
        latest = inputs.latest[measure][row]
        developed = inputs.developed[measure][row]
        if method == "chain_ladder":
            ultimate = f"IF({latest}=0,0,{latest}/{developed})"
        elif method == "benktander":
            ultimate = f"{latest}+(1-{developed})*({latest}+(1-{developed})*{expected})"
        else:
            ultimate = f"{latest}+(1-{developed})*{expected}"
        return f"{ultimate}-{inputs.settled[measure][row]}"

    return reserve


def _cape_cod_loss_ratios(sheet: Sheet, segment: WorkedSegment, inputs: _Inputs, measure: str) -> Cells:
    keys = segment.keys
    sheet.heading(f"Cape Cod on {measure} claims")
    trend = sheet.figure("Yearly trend", keys.trend, RATIO)
    decay = sheet.figure("Weight kept for each year of distance", keys.cape_cod_decay(keys.auto_model or 1), RATIO)

    latest = inputs.latest[measure]
    developed = inputs.developed[measure]
    premium = inputs.premium
    ages = segment.ultimates["age"].to_list()
    table = sheet.table("Its loss ratios", "Origin", segment.ultimates["origin"].to_list())
    years = table.add("Years before the newest origin", lambda row: ages[row] / keys.per_year, RATIO)
    is_known = table.add(
        "1 if the origin counts",
        lambda row: Formula(f"IF(COUNT({latest[row]},{developed[row]},{premium[row]})=3,1,0)"),
        WHOLE,
    )

    def weights(row: int) -> str:
        return f"{is_known}*{decay}^ABS({years}-{years[row]})"

    claims = table.add(
        "Claims so far, trended to this origin",
        lambda row: Formula(f"SUMPRODUCT({weights(row)}*(1+{trend})^({years}-{years[row]})*{latest})"),
    )
    used_up = table.add("Premium used up", lambda row: Formula(f"SUMPRODUCT({weights(row)}*{premium}*{developed})"))
    return table.add("Loss ratio", lambda row: Formula(f"{claims[row]}/{used_up[row]}"), RATIO)


def _method_column(
    table: Table, segment: WorkedSegment, results: pl.DataFrame, choice: Choice, formula: Callable[[int], str] | None
) -> Cells:
    method, measure = choice
    parts = segment.frame("reserve_parts").filter(pl.col("part") != ORDINARY_CLAIMS)
    apart = segment.by_origin(parts.group_by("origin").agg(pl.sum("reserve")), "reserve")
    with_parts = segment.by_origin(results.filter(method=method, measure=measure), "reserve")

    def content(row: int) -> Content:
        reserve = with_parts[row]
        if reserve is None:
            return NO_RESULT
        return Formula(formula(row)) if formula else marked(reserve - (apart[row] or 0.0))

    return table.add(method_in_words(method, measure), content)


def _weight_column(table: Table, segment: WorkedSegment, results: pl.DataFrame, choice: Choice) -> Cells:
    """The weights that `auto` chooses rest on Mack's errors, so they are marked."""
    method, measure = choice
    weights = segment.by_origin(results.filter(method=method, measure=measure), "weight")
    automatic = segment.frame("judgements", kind="auto")["origin"].to_list() if segment.keys.uses("auto") else []
    labels = segment.ultimates["origin"].to_list()

    def content(row: int) -> Content:
        weight = weights[row] or 0.0
        return marked(weight) if labels[row] in automatic else weight

    return table.add(method_in_words(method, measure), content, RATIO)


def _selection(
    sheet: Sheet,
    segment: WorkedSegment,
    reserves: Mapping[Choice, Cells],
    weights: Mapping[Choice, Cells],
    live_inputs: _Inputs | None,
) -> ReserveSheet:
    ultimates = segment.ultimates
    labels = ultimates["origin"].to_list()
    table = sheet.table("The selected reserves", "Origin", labels)

    def weighted_reserve(row: int) -> Content:
        if row >= len(segment.origins):  # which is held at its case reserves
            return float(ultimates["case_reserve"][row])
        terms = [
            f"IF({weights[choice][row]}=0,0,{weights[choice][row]}*{reserves[choice][row]})" for choice in reserves
        ]
        return Formula("+".join(terms) or "0")

    weighted = table.add("Weighted reserve", weighted_reserve)
    apart = _parts_apart(table, segment)
    paid = table.add("Paid, of all parts", lambda row: float(ultimates["paid"][row]))
    by_label = {
        segment.periods.label(period): entry
        for entry in segment.keys.overrides
        for period in periods_named(entry.origin, segment.periods)
    }
    overrides = [
        by_label.get(label) if method == "override" else None
        for label, method in ultimates.select("origin", "method").rows()
    ]
    set_ultimate = table.add("Override of the ultimate", lambda row: getattr(overrides[row], "ultimate", None))
    set_reserve = table.add("Override of the reserve", lambda row: getattr(overrides[row], "reserve", None))

    def selected_reserve(row: int) -> Formula:
        by_methods = "+".join(str(column[row]) for column in (weighted, *apart.values()))
        unless_reserve = f"IF(ISNUMBER({set_ultimate[row]}),{set_ultimate[row]}-{paid[row]},{by_methods})"
        return Formula(f"IF(ISNUMBER({set_reserve[row]}),{set_reserve[row]},{unless_reserve})")

    selected = table.add("Selected reserve", selected_reserve)
    as_stored = table.add("Stored reserve", lambda row: stored(ultimates["reserve"][row]))
    table.add("Difference", lambda row: Formula(f"{selected[row]}-{as_stored[row]}"))
    ordinary = selected
    if apart:
        ordinary = table.add(
            "Of which the ordinary claims",
            lambda row: Formula("-".join(str(column[row]) for column in (selected, *apart.values()))),
        )

    projected = None
    chain_ladder = weights.get(("chain_ladder", "paid"))
    if live_inputs and chain_ladder:
        latest = live_inputs.latest["paid"]

        def ultimate_if_projected(row: int) -> Formula:
            stands_alone = f"AND({chain_ladder[row]}=1,COUNT({set_ultimate[row]},{set_reserve[row]})=0)"
            return Formula(f'IF({stands_alone},{latest[row]}+{ordinary[row]},"")')

        projected = table.add("Ultimate, if by the paid chain ladder alone", ultimate_if_projected)

    result = sheet.close("Reserve", f"SUM({selected})", float(ultimates["reserve"].sum()))
    return ReserveSheet(result, {ORDINARY_CLAIMS: ordinary, **apart}, projected)


def _parts_apart(table: Table, segment: WorkedSegment) -> dict[str, Cells]:
    def column_of(part: str) -> Cells:
        reserves = segment.by_origin(segment.frame("reserve_parts", part=part), "reserve")
        return table.add(f"Reserved apart: {part.replace('_', ' ')}", lambda row: marked(reserves[row]))

    parts = segment.frame("reserve_parts")["part"].unique(maintain_order=True)
    return {part: column_of(part) for part in parts if part != ORDINARY_CLAIMS}
