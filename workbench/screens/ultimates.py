"""Each origin's ultimate by each method, and the weights, priors and overrides that select among them."""

from typing import Any, get_args

import polars as pl
from nicegui import ui

from ...errors import InputError
from ...flows.preview import Preview
from ...params.method_names import method_in_words, spelled
from ...params.reserving import Method
from ...reports.comparison import methods_shown
from ...reports.stored import Stored
from ...tasks.reserving.methods import METHODS
from ...tasks.reserving.selection import Choice
from ..comparing import with_same_origins
from ..edits import typed
from ..edits import ultimates as edits
from ..edits.edit import Developed, Edit, KeysDraft
from ..widgets import chart, figures
from ..widgets.controls import Chooser, line, note, toggle
from ..widgets.grid import ORIGIN, Cell, Column, Grid, Row, Touch, label_column
from ..widgets.judgements import Judgements
from .screen import Desk, Screen

USUAL_METHODS = ("chain_ladder", "bornhuetter_ferguson", "cape_cod")
TOTAL = "total"
WEIGHT = "weight "  # before a method's key, in the key of the column of its weights
HELP = (
    "Click a method's ultimate to take it, or type its weight. Yellow cells take typing, and Delete clears one. "
    "A click or a prior in the last row is for every origin."
)
CHARTS = {"ultimate": "Ultimates", "reserve": "Reserves", "loss_ratio": "Loss ratios"}


class UltimatesScreen(Screen):
    name = "Ultimates"

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._shown: OriginRows | None = None
        with line("wraps"):
            self._method = Chooser("The segment's method", self._method_chosen, pixels=200)
            self._all_methods = ui.checkbox("Show every method", on_change=desk.refresh).props("dense")
        self._grid = Grid("ultimates", self._touched, scrolls=True, heading_lines=3, most_rows=16)
        self._note = note()
        with line():
            self._charted = toggle(CHARTS, desk.refresh)
        self._chart = chart.Chart("methods")
        self._judgements = Judgements()

    async def show_segment(self, preview: Preview) -> None:
        self._method.offer({method: spelled(method) for method in get_args(Method)}, preview.keys.method)
        keys = KeysDraft(self.session.state.draft(), Developed(preview.segment, "paid"))
        opening = with_same_origins(self.session.surroundings.opening, preview, preview.segment)
        shown = self._shown = OriginRows(preview, keys, opening, bool(self._all_methods.value))
        self._grid.show(shown.columns(), shown.rows(), [shown.total_row()])
        currency = preview.currency(preview.segment)
        notes = [f"Amounts in {currency}, undiscounted and before loadings.", HELP]
        if preview.frame("reserve_parts")["part"].n_unique() > 1:
            notes.append("Each method's ultimate includes the parts that are reserved apart, as they are selected.")
        self._note.text = " ".join(notes)
        self._show_chart(shown, currency)
        self._judgements.show(preview)

    def _show_chart(self, shown: "OriginRows", currency: str) -> None:
        figure = self._charted.value
        origins = list(shown.ultimates)
        series = [chart.points("Selected", [shown.ultimates[origin][figure] for origin in origins], size=11)]
        for choice in shown.choices:
            results = [shown.results.get((origin, *choice), {}).get(figure) for origin in origins]
            series.append(chart.line(_heading(choice), results))
        is_ratio = figure == "loss_ratio"
        title = f"{CHARTS[figure]} by origin and method, {'as a share of premium' if is_ratio else f'in {currency}'}"
        self._chart.show(title, origins, series, places=3 if is_ratio else 0)

    async def _method_chosen(self) -> None:
        if self._shown is not None:
            await self.bar.submit(edits.choose_method(self._shown.preview.segment, str(self._method.value)))
            self.desk.refresh()  # which puts the list back if the method was refused

    async def _touched(self, touch: Touch) -> None:
        with self.bar.refusals():
            if self._shown is not None and (edit := self._shown.edit_of(touch)):
                await self.bar.submit(edit)


class OriginRows:
    def __init__(self, preview: Preview, keys: KeysDraft, opening: Stored | None, all_methods: bool) -> None:
        self.preview = preview
        self.ultimates = preview.frame("ultimates").rows_by_key("origin", named=True, unique=True)
        results = methods_shown(preview, "method_results", preview.segment)
        self.results = results.rows_by_key(["origin", "method", "measure"], named=True, unique=True)
        self.choices = self._choices(results, all_methods)
        # Older origins are outside the triangle, and no key can name them.
        self.origins = [origin for origin, row in self.ultimates.items() if row["method"] != "case_reserve"]
        self._priors = edits.priors_by_origin(keys, self.origins)
        self._overrides = {keys.periods.label(keys.span(entry.origin)[0]): entry for entry in preview.keys.overrides}
        self._opening: dict[str, float] = {}
        if opening is not None:
            self._opening = dict(opening.frame("ultimates", segment=preview.segment)["origin", "ultimate"].rows())
        self._money = figures.money(row["ultimate"] for row in self.ultimates.values())

    def _choices(self, results: pl.DataFrame, all_methods: bool) -> list[Choice]:
        """Those with a weight, the chain ladders, and the usual methods on the segment's own measure."""
        is_usual = pl.col("method").is_in(USUAL_METHODS) & (pl.col("measure") == self.preview.keys.measure)
        if not all_methods:
            results = results.filter(is_usual | (pl.col("method") == "chain_ladder") | (pl.col("weight") > 0))
        with_result = set(results["method", "measure"].rows())
        in_order = [(name, measure) for name, method in METHODS.items() for measure in method.measures]
        return [choice for choice in in_order if choice in with_result]

    def columns(self) -> list[Column]:
        columns = [ORIGIN, Column("paid", "Paid"), Column("case_reserve", "Case reserves")]
        for choice in self.choices:
            columns.append(Column(_key(choice), _heading(choice), least_characters=10))
            columns.append(Column(WEIGHT + _key(choice), "Weight"))
        columns += [
            Column("prior", "Prior loss ratio", least_characters=6),
            Column("own ultimate", "Override: ultimate"),
            Column("own reserve", "Override: reserve"),
            label_column("method", "Selected by"),
            Column("ultimate", "Ultimate", is_pinned_right=True),
            Column("reserve", "Reserve", is_pinned_right=True),
            Column("ibnr", "IBNR", is_pinned_right=True),
            Column("loss_ratio", "Loss ratio", is_pinned_right=True),
        ]
        if self._opening:
            columns.append(Column("change", "Ultimate less opening", is_pinned_right=True))
        return columns

    def rows(self) -> list[Row]:
        return [self._row(origin, selected) for origin, selected in self.ultimates.items()]

    def _row(self, origin: str, selected: dict[str, Any]) -> Row:
        cells = {name: Cell(self._money(selected[name])) for name in ("paid", "case_reserve", "reserve", "ibnr")}
        cells[ORIGIN.key] = Cell(origin)
        cells["ultimate"] = Cell(self._money(selected["ultimate"]), "strong")
        cells["loss_ratio"] = Cell(figures.percent(selected["loss_ratio"]))
        cells["change"] = Cell(figures.change(selected["ultimate"], self._opening.get(origin), self._money))
        cells["method"] = Cell(spelled(selected["method"]))
        if origin not in self.origins:
            return Row(origin, cells)

        override = self._overrides.get(origin)
        reason = override.reason if override else ""
        cells["own ultimate"] = Cell(self._money(override.ultimate if override else None), "input", reason, True)
        cells["own reserve"] = Cell(self._money(override.reserve if override else None), "input", reason, True)
        cells["prior"] = Cell(figures.percent(self._priors.get(origin)), "input", editable=True)
        for choice in self.choices:
            result = self.results.get((origin, *choice))
            if result is None:
                continue
            is_choosable = not METHODS[choice[0]].is_of_auto
            style = "chosen" if result["weight"] and not override else ""
            weight = figures.percent(result["weight"] or None)
            cells[_key(choice)] = Cell(
                self._money(result["ultimate"]), f"{style} {'clickable' if is_choosable else ''}"
            )
            cells[WEIGHT + _key(choice)] = Cell(weight, "input" if is_choosable else "", editable=is_choosable)
        return Row(origin, cells)

    def total_row(self) -> Row:
        """A sum that lacks an origin is left out."""
        cells = {ORIGIN.key: Cell("Total")}
        for name in ("paid", "case_reserve", "ultimate", "reserve", "ibnr"):
            cells[name] = self._sum([row[name] for row in self.ultimates.values()])
        for choice in self.choices:
            results = [self.results.get((origin, *choice), {}).get("ultimate") for origin in self.ultimates]
            cells[_key(choice)] = self._sum(results)._replace(
                style="" if METHODS[choice[0]].is_of_auto else "clickable"
            )
        in_both = [origin for origin in self.ultimates if origin in self._opening]
        change = sum(self.ultimates[origin]["ultimate"] - self._opening[origin] for origin in in_both)
        cells["change"] = Cell(figures.signed(change, self._money), tip="Of the origins that both valuations have")
        prior = self.preview.keys.prior_loss_ratio
        cells["prior"] = Cell(figures.percent(prior if isinstance(prior, float) else None), "input", editable=True)
        return Row(TOTAL, cells, TOTAL)

    def _sum(self, amounts: list[Any]) -> Cell:
        return Cell() if None in amounts else Cell(self._money(sum(amounts)))

    def edit_of(self, touch: Touch) -> Edit | None:
        segment = self.preview.segment
        origin = touch.row
        is_typed = touch.gesture == "type"
        if is_typed and len(typed.pasted_cells(touch.text)) > 1:
            return self._pasted_priors(touch)
        if is_typed and touch.column == "prior":
            prior = typed.share(touch.text)
            return edits.set_priors(segment, self.origins, prior if origin == TOTAL else {origin: prior})
        if is_typed and touch.column == "own ultimate":
            return edits.set_override(segment, origin, "ultimate", typed.amount(touch.text))
        if is_typed and touch.column == "own reserve":
            return edits.set_override(segment, origin, "reserve", typed.amount(touch.text))

        choice = {_key(choice): choice for choice in self.choices}.get(touch.column.removeprefix(WEIGHT))
        if choice is None or METHODS[choice[0]].is_of_auto:
            return None
        if origin == TOTAL and (touch.gesture, touch.column) == ("click", _key(choice)):
            return edits.select_for_all(segment, choice)
        if (origin, *choice) not in self.results:
            return None
        if is_typed:
            weight = typed.share(touch.text)
        elif touch.gesture == "click" and not touch.column.startswith(WEIGHT):
            weight = 1.0
        else:
            return None
        if origin in self._overrides:
            raise InputError(f"{origin} has an override, which takes the place of every method. Delete that first.")
        return edits.set_weight(segment, self.origins, origin, choice, weight or 0.0)

    def _pasted_priors(self, touch: Touch) -> Edit:
        if touch.column != "prior" or touch.row == TOTAL:
            raise InputError("Only priors can be pasted down a column. Type one figure here.")
        priors = [typed.share(text) for text in typed.pasted_cells(touch.text)]
        origins = self.origins[self.origins.index(touch.row) :]
        if len(priors) > len(origins):
            raise InputError(f"That is {len(priors)} priors, and from {touch.row} there is room for {len(origins)}.")
        return edits.set_priors(self.preview.segment, self.origins, dict(zip(origins, priors, strict=False)))


def _key(choice: Choice) -> str:
    return " ".join(choice)


def _heading(choice: Choice) -> str:
    return method_in_words(*choice).replace(" on ", ", ").removesuffix(" claims")
