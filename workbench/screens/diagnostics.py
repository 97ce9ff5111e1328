"""Actual against expected, the diagnostics as charts, and any triangle with the claims behind its cells."""

import polars as pl
from nicegui import ui

from ...flows.cell_rows import TriangleCell
from ...flows.preview import Preview
from ...reports import triangles
from ...reports.valuation.formats import words
from ...schemas.reserving import ORDINARY_CLAIMS
from ..widgets import chart, figures
from ..widgets.controls import Chooser, line, note, title, toggle
from ..widgets.grid import ORIGIN, Cell, Column, Grid, Row, Touch
from .screen import Desk, Screen, mark_stale

PERIODS_CHARTED = 4
# Each chart of actual against expected, with its two columns.
MOVEMENTS = {"Payments": ("expected", "actual"), "Change in incurred claims": ("expected_incurred", "actual_incurred")}
IN_MONEY = ("average_case_reserve", "average_paid_per_closed")


class DiagnosticsScreen(Screen):
    name = "Diagnostics"

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._preview: Preview | None = None
        self._cells: set[tuple[str, str]] = set()
        title("Actual against expected, since the opening")
        self._movement_note = note()
        with ui.element().classes("charts") as self._movements:
            self._movement_charts = {name: chart.Chart(columns[1]) for name, columns in MOVEMENTS.items()}
            self._run_off = chart.Chart("run_off")
        title("The claims behind a cell")
        with line("wraps"):
            self._measure = Chooser("Triangle", desk.refresh, pixels=230)
            self._view = toggle({"incremental": "Incremental", "cumulative": "Cumulative"}, desk.refresh)
            self._unit = note()
        self._grid = Grid("triangle", self._touched, scrolls=True, most_rows=16)
        title("Diagnostics")
        note("Each line follows one development period over the origins. A drift shows a change in claims handling.")
        with ui.element().classes("charts"):
            self._residuals = chart.Chart("residuals")
            self._diagnostics = {name: chart.Chart(name) for name in triangles.DIAGNOSTICS}

    async def show_segment(self, preview: Preview) -> None:
        self._preview = preview
        self._show_triangle(preview)
        self._show_residuals(preview)
        diagnostics = preview.frame("diagnostics")
        for name, diagnostic_chart in self._diagnostics.items():
            cells = diagnostics.drop_nulls(name).filter(pl.col("development") < PERIODS_CHARTED)
            by_origin = cells.pivot("development", index="origin", values=name, sort_columns=True).sort("origin")
            series = [chart.line(f"Period {period}", by_origin[period].to_list()) for period in by_origin.columns[1:]]
            unit = f", in {preview.currency(preview.segment)}" if name in IN_MONEY else ""
            diagnostic_chart.show(words(name) + unit, by_origin["origin"].to_list(), series, 0 if unit else 3)

    async def show_book(self) -> None:
        whole = self.session.state.whole
        mark_stale(self._movements, whole is None)
        if whole is None or self._preview is None:
            self._movement_note.text = "It is shown once the whole book is valued."
            return
        rows = whole.frame("actual_vs_expected", segment=self._preview.segment).drop_nulls("actual")
        self._movement_note.text = "" if rows.height else "There is no opening valuation to compare this segment with."
        currency = self._preview.currency(self._preview.segment)
        origins = rows["origin"].to_list()
        for name, (expected, actual) in MOVEMENTS.items():
            series = [chart.bars("Expected", rows[expected].to_list()), chart.bars("Actual", rows[actual].to_list())]
            is_known = rows[actual].is_not_null().any()
            self._movement_charts[name].show(f"{name} by origin, in {currency}", origins, series if is_known else [], 0)
        run_off = [chart.bars("Run-off result", rows["run_off"].to_list())] if rows.height else []
        self._run_off.show(f"Run-off result by origin, in {currency}; a gain is positive", origins, run_off, 0)

    def _show_triangle(self, preview: Preview) -> None:
        measures = sorted(triangles.measures_of(preview, preview.segment), key=lambda name: name != "paid")
        measure = self._measure.offer({name: words(name) for name in measures})
        if measure is None:
            self._grid.show([], [])
            return
        is_incremental = self._view.value == "incremental" and measure not in triangles.DIAGNOSTICS
        triangle = triangles.amounts(preview, preview.segment, measure, is_incremental)
        formatter = {"number": figures.whole, "ratio": figures.factor}.get(triangle.unit)
        unit = "" if formatter else f", in {preview.currency(preview.segment)}"
        formatter = formatter or figures.money(value for row in triangle.origins for value in row.values)
        self._unit.text = f"{triangle.title}{unit}. Click a cell, or press Enter on it."

        rows = []
        for origin in triangle.origins:
            known = [(period, value) for period, value in enumerate(origin.values) if value is not None]
            cells = {str(period): Cell(formatter(value), "clickable") for period, value in known}
            rows.append(Row(origin.label, {ORIGIN.key: Cell(origin.label), **cells}))
        self._cells = {(row.key, column) for row in rows for column in row.cells if column != ORIGIN.key}
        self._grid.show([ORIGIN, *(Column(heading, heading) for heading in triangle.headings)], rows)

    def _show_residuals(self, preview: Preview) -> None:
        """By the origin in whose period the later cell lies, which is the diagonal."""
        measure = preview.keys.measure
        ratios = preview.frame("ratios", measure=measure).drop_nulls("residual")
        origins = preview.frame("origins", segment=preview.segment)["origin"].to_list()
        place = pl.col("origin").replace_strict(origins, range(len(origins)), return_dtype=pl.Int64)
        by_diagonal = ratios.select(diagonal=place + pl.col("development") + 1, residual="residual")
        series = [chart.points("Residual", by_diagonal.rows(), size=6)] if ratios.height else []
        self._residuals.show(f"Residuals of the {measure} ratios, by diagonal", origins, series, places=2)

    async def _touched(self, touch: Touch) -> None:
        if self._preview and touch.gesture in ("click", "c") and (touch.row, touch.column) in self._cells:
            with self.bar.refusals():
                measure = str(self._measure.value)
                cell = TriangleCell(self._preview, touch.row, int(touch.column), _part_of(self._preview, measure))
                is_to_date = self._view.value == "cumulative" or measure in triangles.DIAGNOSTICS
                await self.desk.claims.open(cell, is_to_date)


def _part_of(preview: Preview, measure: str) -> str | None:
    """None for a triangle of the whole segment."""
    if measure in triangles.DIAGNOSTICS or measure.startswith("restated_"):
        return ORDINARY_CLAIMS
    named = preview.frame("part_triangles", segment=preview.segment).filter(
        pl.format("{}_{}", "part", "measure") == measure
    )
    return named["part"][0] if named.height else None
