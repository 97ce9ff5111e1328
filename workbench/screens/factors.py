"""The ratios of a triangle, their averages, and the factors that are selected."""

from typing import Literal

import polars as pl
from nicegui import ui

from ...errors import InputError
from ...flows.cell_rows import TriangleCell
from ...flows.preview import Preview
from ...reports import triangles
from ...reports.stored import Stored
from ...reports.valuation.triangle_tables import shade_of
from ...schemas.reserving import ORDINARY_CLAIMS
from ...tasks.reserving.factor_averages import USUAL_AVERAGES, name_of_average
from ..comparing import with_segment
from ..edits import factors as edits
from ..edits import typed
from ..edits.edit import Developed, Edit, KeysDraft
from ..widgets import figures
from ..widgets.controls import line, note, toggle
from ..widgets.grid import ORIGIN, Cell, Column, Grid, Row, Touch
from .screen import Desk, Screen
from .triangle_chooser import NO_FACTORS, TriangleChooser

TOOLS = {"ratio": "Ratio", "origin": "Origin", "diagonal": "Diagonal", "claims": "Claims"}
Tool = edits.Extent | Literal["claims"]
TOOL_OF_GESTURE: dict[str, Tool] = {"shift-click": "diagonal", "d": "diagonal", "o": "origin", "c": "claims"}
OPENING = "opening"
BY_HAND = "by_hand"
PLACES_KEPT = 6  # of last time's factor, when it is written as one set by hand
HELP = (
    "Click or Enter: strike out, bring back, or choose an average. O: origin. D or Shift-click: diagonal. "
    "C or right-click: claims. A: amounts. Orange is high, blue is low, and grey doesn't count."
)


class FactorsScreen(Screen):
    name = "Factors"

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._shown: TriangleFactors | None = None
        self._asked: dict[Edit, tuple[Developed, str, int]] = {}  # the ratio behind each edit that awaits its reason
        with line("wraps"):
            self._chooser = TriangleChooser(desk)
            self._view = toggle({"ratios": "Ratios", "amounts": "Amounts"}, desk.refresh)
            ui.label("A click is for the")
            self._tool = toggle(TOOLS)
            self._in_every_triangle = ui.checkbox("Strike out in every triangle").props("dense")
            self._all_averages = ui.checkbox("All averages", value=True, on_change=desk.refresh).props("dense")
        self._grid = Grid("factors", self._touched, scrolls=True)
        self._notes = note()

    async def show_segment(self, preview: Preview) -> None:
        triangle = self._chooser.triangle_of(preview)
        if triangle is None:
            self._grid.show([], [])
            self._notes.text = NO_FACTORS
            return
        shown = self._shown = TriangleFactors(preview, triangle)
        self._asked = {edit: ratio for edit, ratio in self._asked.items() if edit in self.bar.waiting}
        waiting = {(origin, column) for of, origin, column in self._asked.values() if of == triangle}

        notes = triangles.remarks_on_ratios(preview, triangle.segment, triangle.name)
        notes += shown.caveats(with_segment(self.session.surroundings.opening, preview, triangle.segment))
        if self._view.value == "amounts":
            self._grid.show(
                shown.columns(of_amounts=True), shown.amount_rows(), shown.last_rows(self._all_averages.value)
            )
            notes.insert(
                0, f"Cumulative amounts in {preview.currency(preview.segment)}. Each factor leads from its column."
            )
        else:
            self._grid.show(shown.columns(), shown.ratio_rows(waiting), shown.last_rows(self._all_averages.value))
        self._notes.text = " ".join([*notes, HELP])

    async def _touched(self, touch: Touch) -> None:
        shown = self._shown
        if shown is None:
            return
        column = None if touch.column == ORIGIN.key else int(touch.column)
        with self.bar.refusals():
            if touch.gesture == "a":
                self._view.value = "ratios" if self._view.value == "amounts" else "amounts"
            elif touch.row in shown.origins:
                await self._touched_origin(shown, touch, column)
            elif touch.gesture == "type" and column is not None:
                await self.bar.submit(shown.typed_in(column, touch.text))
            elif touch.gesture == "click" and (edit := shown.choice_of(touch.row, column)):
                await self.bar.submit(edit)

    async def _touched_origin(self, shown: "TriangleFactors", touch: Touch, column: int | None) -> None:
        origin = touch.row
        tool: Tool = TOOL_OF_GESTURE.get(touch.gesture, self._tool.value)
        if column is None:
            column = 0
            tool = "origin"
        elif self._view.value == "amounts" and touch.gesture in ("click", "c"):
            if (origin, column) in shown.amounts:
                await self.desk.claims.open(shown.cell(origin, column), is_to_date=True)
            return
        if (origin, column) not in shown.ratios:
            return
        if tool == "claims":
            await self.desk.claims.open(shown.cell(origin, column + 1))  # whose movements make the ratio
            return

        keys = KeysDraft(self.session.state.draft(), shown.triangle)
        exclusions = edits.exclusions_of_ratio(keys, shown.triangle, origin, column, tool)
        if tool == "ratio":
            edits.refuse_wider(exclusions)
        if exclusions:
            await self.bar.submit(edits.bring_back(shown.triangle, exclusions))
        else:
            edit = edits.strike_out(shown.triangle, origin, column, tool, bool(self._in_every_triangle.value))
            self._asked[edit] = (shown.triangle, origin, column)
            await self.bar.submit(edit)


class TriangleFactors:
    """One triangle's rows. Each column is named by the development period that its ratios lead from."""

    def __init__(self, preview: Preview, triangle: Developed) -> None:
        self.preview = preview
        self.triangle = triangle
        self.keys = triangle.keys_in(preview.keys)
        ratios = preview.frame("ratios", measure=triangle.name).select(
            "origin", "development", "ratio", "residual", "left_out"
        )
        self.ratios = ratios.rows_by_key(triangles.CELL, unique=True)
        self.amounts = self._amounts().select(*triangles.CELL, "value").rows_by_key(triangles.CELL, unique=True)
        self.origins = sorted({origin for origin, _ in [*self.amounts, *self.ratios]})
        self.choices = preview.frame("factor_choices", measure=triangle.name).to_dicts()
        self.last_column = max(column for _, column in self.ratios) + 1

    def _amounts(self) -> pl.DataFrame:
        if self.triangle.part is None:
            return self.preview.frame("developed_triangles", measure=self.triangle.measure)
        return self.preview.frame(
            "part_triangles", segment=self.triangle.segment, part=self.triangle.part, measure=self.triangle.measure
        )

    def caveats(self, opening: Stored | None) -> list[str]:
        """Where a row of factors is not what it seems."""
        caveats = []
        pattern = self.keys.pattern
        if self.preview.keys.method == "roll_forward":
            caveats.append("The segment is rolled forward from the opening, so its ratios don't set its reserve.")
        elif self.triangle.measure == "paid" and pattern is not None and pattern.from_origin:
            caveats.append(f"From {pattern.from_origin} on, the origins follow the key pattern, and not these factors.")
        if opening is not None and self._parts_in(opening) != self._parts_in(self.preview):
            caveats.append("Last time, other parts were reserved apart, so those factors were of other claims.")
        return caveats

    def _parts_in(self, version: Stored) -> set[str]:
        return set(version.frame("reserve_parts", segment=self.triangle.segment)["part"]) - {ORDINARY_CLAIMS}

    def cell(self, origin: str, development: int) -> TriangleCell:
        return TriangleCell(self.preview, origin, development, self.triangle.part or ORDINARY_CLAIMS)

    def columns(self, of_amounts: bool = False) -> list[Column]:
        headings = [f"{column}–{column + 1}" for column in range(self.last_column)] + ["Tail"]
        if of_amounts:
            headings = [str(column) for column in range(self.last_column + 1)]
        return [ORIGIN, *(Column(str(column), heading) for column, heading in enumerate(headings))]

    def ratio_rows(self, waiting: set[tuple[str, int]]) -> list[Row]:
        rows = {origin: Row(origin, {ORIGIN.key: Cell(origin, "clickable")}) for origin in self.origins}
        reasons = {entry.reason for entry in self.keys.exclude}
        for (origin, column), (ratio, residual, left_out) in self.ratios.items():
            style = shade_of(residual or 0.0)
            if (origin, column) in waiting:
                style = "waiting"
            elif left_out:
                style = "struck" if left_out in reasons else "faint"
            text = "n/a" if ratio is None else figures.factor(ratio)
            rows[origin].cells[str(column)] = Cell(
                text, f"clickable {style}", f"Left out: {left_out}" if left_out else ""
            )
        return list(rows.values())

    def amount_rows(self) -> list[Row]:
        rows = {origin: Row(origin, {ORIGIN.key: Cell(origin, "clickable")}) for origin in self.origins}
        money = figures.money(amount for (amount,) in self.amounts.values())
        for (origin, column), (amount,) in self.amounts.items():
            rows[origin].cells[str(column)] = Cell(money(amount), "clickable")
        return list(rows.values())

    def last_rows(self, all_averages: bool | None) -> list[Row]:
        rows = [self._average_row(name) for name in USUAL_AVERAGES]
        if not all_averages:
            rows = [row for row in rows if any("chosen" in cell.style for cell in row.cells.values())]
        if any(choice[OPENING] is not None for choice in self.choices):
            rows.append(self._row(OPENING, "Last time", "clickable"))
        rows.append(self._by_hand_row())

        selected = self._row("selected", "Selected", row_style="total")
        for column, choice in enumerate(self.choices):
            selected.cells[str(column)] = Cell(figures.factor(choice["selected"]), tip=choice["selected_by"])
        cumulative = self._row("to_ultimate", "Cumulative")
        tails = self.preview.frame("tails", measure=self.triangle.name)["tail"]
        if len(tails):
            tail = Cell(figures.factor(tails[0]), tip="The tail, which has a screen of its own")
            selected.cells[str(self.last_column)] = cumulative.cells[str(self.last_column)] = tail
        return [*rows, selected, *self._rows_of_auto(), cumulative]

    def _rows_of_auto(self) -> list[Row]:
        factors = self.preview.frame("development_factors", measure=triangles.name_of_auto(self.triangle.name))
        cells = {
            str(column): Cell(figures.factor(factor)) for column, factor in factors["development", "factor"].rows()
        }
        return [Row("auto", {ORIGIN.key: Cell(triangles.BY_AUTO), **cells})] if cells else []

    def _row(self, name: str, label: str, style: str = "", row_style: str = "") -> Row:
        cells = {str(column): Cell(figures.factor(choice[name]), style) for column, choice in enumerate(self.choices)}
        return Row(name, {ORIGIN.key: Cell(label, style), **cells}, row_style)

    def _average_row(self, name: str) -> Row:
        row = self._row(name, triangles.AVERAGES[name], "clickable")
        average, last = USUAL_AVERAGES[name]
        selected_by = name_of_average(average, last or "all")
        for column, choice in enumerate(self.choices):
            if choice["selected_by"] == selected_by:
                row.cells[str(column)] = Cell(figures.factor(choice[name]), "clickable chosen")
        return row

    def _by_hand_row(self) -> Row:
        cells = {str(column): Cell(style="input", editable=True) for column in range(len(self.choices))}
        for entry in self.keys.factors_of(self.triangle.measure):
            cells[str(entry.development)] = Cell(figures.factor(entry.factor), "input chosen", entry.reason, True)
        return Row(BY_HAND, {ORIGIN.key: Cell("Type or paste"), **cells})

    def typed_in(self, column: int, text: str) -> Edit:
        factors = [typed.factor(cell) for cell in typed.pasted_cells(text)]
        room = len(self.choices) - column
        if len(factors) > room:
            raise InputError(
                f"That is {len(factors)} factors, and from here there is room for {room}. Leave out the tail."
            )
        return edits.set_by_hand(self.triangle, dict(enumerate(factors, column)))

    def choice_of(self, row: str, column: int | None) -> Edit | None:
        """What a click beneath the ratios selects. A click on a row's label is for all its columns."""
        if row not in (*USUAL_AVERAGES, OPENING):
            return None
        offered = {
            place: choice[row]
            for place, choice in enumerate(self.choices)
            if column in (None, place) and choice[row] is not None
        }
        if not offered:
            return None
        if row == OPENING:
            return edits.set_by_hand(
                self.triangle, {place: round(factor, PLACES_KEPT) for place, factor in offered.items()}
            )
        return edits.choose_average(self.triangle, row, column, len(self.choices))
