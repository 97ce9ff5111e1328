"""The sheet of one triangle: its ratios, the switches that leave them out, and its factors."""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass

import polars as pl

from .segment import WorkedSegment
from .sheet import RATIO, WHOLE, Book, Cell, Cells, Content, Figure, Formula, Grid, Result, Sheet, marked, stored

# The function of the ratios that gives each average. The other averages weigh the amounts.
OF_RATIOS = {"simple": "AVERAGE", "medial": "AVERAGE", "geometric": "GEOMEAN", "median": "MEDIAN", "highest": "MAX"}
Place = tuple[int, int]  # an origin's row, and a development period


@dataclass(frozen=True)
class FactorSheet:
    result: Result
    triangle: Grid
    developed: dict[int, Cell]  # the share of the ultimate, by each development period that has all its later factors


def factor_sheet(book: Book, segment: WorkedSegment, measure: str) -> FactorSheet | None:
    """None if the segment has no factors of its own for the measure."""
    cells = segment.frame("developed_triangles", measure=measure)
    tails = segment.frame("tails", measure=measure)
    follows_benchmark = measure == "paid" and (segment.keys.pattern or segment.keys.method == "roll_forward")
    if cells.is_empty() or tails.is_empty() or follows_benchmark:
        return None
    tail = tails.row(0, named=True)

    sheet = segment.new_sheet(book, measure, f"the {measure} triangle and its factors")
    sheet.remark(f"Amounts are in {segment.version.currency(segment.name)}. {_adjustments(segment, measure)}".strip())
    rows = cells.with_columns(row=pl.col("origin").replace_strict(segment.origins, range(len(segment.origins))))
    amounts = {(row, period): value for row, period, value in rows.select("row", "development", "value").rows()}
    periods = [str(period) for period in range(max(tail["development"], *cells["development"]) + 1)]
    triangle = sheet.grid(
        "Cumulative amounts, by development period", segment.origins, periods, lambda *place: amounts.get(place)
    )

    estimates: list[Content] = []
    if tail["development"]:
        eligible = rows.filter("has_ratio", pl.col("development") < tail["development"])
        is_excluded = {
            (row, period): excluded
            for row, period, excluded in eligible.select("row", "development", "is_excluded").rows()
        }
        ratios = _Ratios(sheet, segment.origins, tail["development"], places=is_excluded.keys())
        estimates = _estimates(ratios, segment, measure, triangle, is_excluded)
    result, developed = _selection(
        sheet, segment, measure, estimates, tail["tail"], is_tail_fitted=tail["method"] is not None
    )
    return FactorSheet(result, triangle, developed)


def _adjustments(segment: WorkedSegment, measure: str) -> str:
    """How the triangle differs from the booked one."""
    keys = segment.keys
    sentences = []
    if keys.keys_of_parts or keys.events:
        sentences.append("What is reserved apart is taken out.")
    if measure == "paid" and segment.frame("origins")["paid_from"].sum():
        sentences.append("The payments before the history starts are estimated, and added.")
    if measure == "incurred" and segment.ultimates["transferred"].sum():
        sentences.append("The case reserves that have gone to annuities stay in.")
    if measure == "paid" and keys.inflation:
        sentences.append("The payments are at today's prices.")
    if measure in segment.frame("restated_triangles")["measure"]:
        sentences.append("The past cells are restated by Berquist and Sherman's method.")
    return " ".join(sentences)


@dataclass(frozen=True)
class _Ratios:
    """The places of the ratios that may count, for the grids that have a cell at each."""

    sheet: Sheet
    origins: Sequence[str]
    columns: int
    places: Collection[Place]

    @property
    def headings(self) -> list[str]:
        return [f"{period} to {period + 1}" for period in range(self.columns)]

    def grid(self, title: str, content: Callable[[int, int], Content], form: str) -> Grid:
        def at_a_ratio(row: int, column: int) -> Content:
            return content(row, column) if (row, column) in self.places else None

        return self.sheet.grid(title, self.origins, self.headings, at_a_ratio, form)

    def that_count(self, ratios: Grid, counts: Grid) -> Grid:
        return self.grid(
            "The ratios that count so far", lambda *at: Formula(f'IF({counts[at]}=1,{ratios[at]},"")'), RATIO
        )


def _estimates(
    layout: _Ratios, segment: WorkedSegment, measure: str, triangle: Grid, is_excluded: dict[Place, bool]
) -> list[Content]:
    """Writes the ratios and narrows them: by the window, the switches and the extremes. Gives each column's average."""
    keys = segment.keys
    sheet = layout.sheet

    def link_ratio(row: int, column: int) -> Formula:
        earlier = triangle[row, column]
        return Formula(f'IF({earlier}=0,"",{triangle[row, column + 1]}/{earlier})')

    ratios = layout.grid("Link ratios", link_ratio, RATIO)
    switches = layout.grid(
        "Switches: 1 if the ratio counts, and 0 if it is excluded",
        lambda row, column: Figure(0 if is_excluded[row, column] else 1, "switch"),
        WHOLE,
    )
    sheet.allow_only_switching(switches)
    windows = sheet.line("Window: the number of newest ratios", keys.windows_of(measure, layout.columns), WHOLE)

    def counts_in_window(row: int, column: int) -> Formula:
        place_from_newest = f"COUNT({switches.column(column).onward(row)})"
        is_in_window = f'OR({windows[column]}="all",{place_from_newest}<={windows[column]})'
        return Formula(f"IF(AND({switches[row, column]}=1,{is_in_window}),1,0)")

    counts = layout.grid("1 if the ratio is switched on, and lies in the window", counts_in_window, WHOLE)
    averages = keys.averages_of(measure, layout.columns)
    if keys.drop_highest or keys.drop_lowest:
        highest = [keys.drop_highest] * layout.columns
        lowest = [keys.drop_lowest] * layout.columns
        counts = _without_extremes(layout, ratios, counts, highest, lowest)
    if "medial" in averages:
        one_if_medial = [int(average == "medial") for average in averages]
        counts = _without_extremes(layout, ratios, counts, one_if_medial, one_if_medial)

    counted_ratios = layout.that_count(ratios, counts) if OF_RATIOS.keys() & averages else None
    recent_weights = _recent_weights(sheet, segment) if "recent" in averages else None
    estimates: list[Content] = []
    for column, average in enumerate(averages):
        earlier = triangle.column(column)
        later = triangle.column(column + 1)
        weights = str(counts.column(column))
        if average == "recent":
            weights += f",{recent_weights}"
        elif average == "regression":
            weights += f",{earlier}"
        if counted_ratios and average in OF_RATIOS:
            of_column = counted_ratios.column(column)
            estimate = f'IF(COUNT({of_column})=0,"",{OF_RATIOS[average]}({of_column}))'
        else:
            estimate = f"SUMPRODUCT({weights},{later})/SUMPRODUCT({weights},{earlier})"
        estimates.append(Formula(f'IFERROR({estimate},"")'))
    return estimates


def _without_extremes(layout: _Ratios, ratios: Grid, counts: Grid, highest: list[int], lowest: list[int]) -> Grid:
    """A column loses ratios only if it has three or more and would keep one. Of equal ratios the older is the lower."""
    in_play = layout.that_count(ratios, counts)
    most_high = layout.sheet.line("Highest ratios to leave out", highest, WHOLE)
    most_low = layout.sheet.line("Lowest ratios to leave out", lowest, WHOLE)

    def is_kept(row: int, column: int) -> Formula:
        ratio = in_play[row, column]
        others = in_play.column(column)
        older = others.up_to(row)
        rank = f"SUMPRODUCT(ISNUMBER({others})*({others}<{ratio}))+SUMPRODUCT(ISNUMBER({older})*({older}={ratio}))"
        has_enough = f"COUNT({others})>=MAX(3,{most_high[column]}+{most_low[column]}+1)"
        is_extreme = f"OR({rank}<={most_low[column]},{rank}>COUNT({others})-{most_high[column]})"
        return Formula(f"IF(AND(ISNUMBER({ratio}),{has_enough},{is_extreme}),0,{counts[row, column]})")

    return layout.grid("1 if the ratio still counts without the highest and the lowest", is_kept, WHOLE)


def _recent_weights(sheet: Sheet, segment: WorkedSegment) -> Cells:
    sheet.heading("The average that leans to recent years")
    decay = sheet.figure("Weight kept for each year back", segment.keys.recent_decay, RATIO)
    table = sheet.table("The weights of the origins", "Origin", segment.origins)
    newest = len(segment.origins) - 1
    years_back = table.add("Years back", lambda row: (newest - row) / segment.keys.per_year, RATIO)
    return table.add("Weight", lambda row: Formula(f"{decay}^{years_back[row]}"), RATIO)


def _selection(
    sheet: Sheet, segment: WorkedSegment, measure: str, estimates: list[Content], tail: float, is_tail_fitted: bool
) -> tuple[Result, dict[int, Cell]]:
    """The selected factors and the tail, and the share developed that follows from them."""
    columns = range(len(estimates))
    of_run = segment.frame("development_factors", measure=measure)
    factors: dict[int, float] = dict(of_run.select("development", "factor").rows())
    replaced = of_run.drop_nulls("reason")["development"]
    set_by_hand = [entry.development for entry in segment.keys.factors_of(measure)]

    def in_place_of_average(column: int) -> Content:
        if column not in replaced:
            return None
        return factors[column] if column in set_by_hand else marked(factors[column])

    sheet.heading("Factors")
    sheet.headings("", [*(f"{column} to {column + 1}" for column in columns), "Tail"])
    sheet.line("Average", segment.keys.averages_of(measure, len(columns)))
    estimated = sheet.line("Average of the ratios that count", estimates, RATIO)
    stated = sheet.line(
        "Set by hand, or fitted", [*map(in_place_of_average, columns), marked(tail) if is_tail_fitted else tail], RATIO
    )
    chosen = [Formula(f"IF(ISNUMBER({stated[column]}),{stated[column]},{estimated[column]})") for column in columns]
    selected = sheet.line("Selected factor", [*chosen, Formula(str(stated[-1]))], RATIO, "result")
    sheet.line("Stored factor", [*(stored(factors.get(column)) for column in columns), stored(tail)], RATIO)

    # No origin can be developed from before a factor that is missing.
    first = max((column + 1 for column in columns if column not in factors), default=0)
    onward = range(first, len(selected))
    to_ultimate = sheet.line(
        "Factor to ultimate",
        [None] * first + _each_to_ultimate(selected, sheet.next_line(len(selected)), onward),
        RATIO,
    )
    shares: list[Content] = [Formula(f"1/{to_ultimate[column]}") for column in onward]
    developed = sheet.line("Share developed at the start of the step", [None] * first + shares, RATIO)

    as_stored = tail * math.prod(factors[column] for column in columns[first:])
    result = sheet.close(f"To ultimate from {first}", str(to_ultimate[first]), as_stored, RATIO)
    return result, {column: developed[column] for column in onward}


def _each_to_ultimate(selected: Cells, to_ultimate: Cells, columns: range) -> list[Content]:
    """Each factor times the next column's factor to ultimate. A factor that is lost by switching gives an error."""
    products: list[Content] = [Formula(f"{selected[column]}*{to_ultimate[column + 1]}") for column in columns[:-1]]
    return [*products, Formula(str(selected[-1]))]
