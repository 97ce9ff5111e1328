"""The dialog that lists the source rows behind a cell of a triangle."""

import asyncio

import polars as pl
from nicegui import ui

from ...errors import counted
from ...flows.cell_rows import MOST_ROWS, SourceRows, TriangleCell, source_rows
from ...reports.valuation import formats
from ...schemas.reserving import ORDINARY_CLAIMS
from .controls import button, line, note, title, toggle
from .grid import Cell, Column, Grid, Row

in_cents = formats.number(2)


class ClaimsDialog:
    def __init__(self) -> None:
        self._cell: TriangleCell | None = None
        with ui.dialog().props("transition-duration=0") as self._dialog, ui.card().classes("wide"):
            with line():
                self._title = title("").classes("grows")
                self._span = toggle({"period": "In this period", "to_date": "Up to this period"}, self._show)
                button("Close", self._dialog.close)
            self._body = ui.element().classes("stack").style("height: 62vh")
        self._dialog.on("hide", js_handler="() => workbench.refocus()")

    async def open(self, cell: TriangleCell, is_to_date: bool = False) -> None:
        self._cell = None  # so that the switch doesn't list the last cell again
        self._span.value = "to_date" if is_to_date else "period"
        self._cell = cell
        self._dialog.open()
        await self._show()

    async def _show(self) -> None:
        cell = self._cell
        if cell is None:
            return
        part = f", {cell.part.replace('_', ' ')}" if cell.part not in (None, ORDINARY_CLAIMS) else ""
        self._title.text = f"{cell.preview.segment}{part}: origin {cell.origin}, development {cell.development}"
        self._body.clear()
        with self._body:
            summary = note("Reading the rows…")
        rows = await asyncio.to_thread(source_rows, cell, self._span.value == "to_date")
        if summary.is_deleted:  # another cell has been asked for
            return

        summary.text = _summary(cell, rows)
        largest = rows.largest
        columns = [Column(name, formats.words(name), largest[name].dtype.is_numeric()) for name in largest.columns]
        with self._body:
            Grid("claims", scrolls=True, heading_lines=2).show(columns, _rows(largest))


def _summary(cell: TriangleCell, rows: SourceRows) -> str:
    if not rows.count:
        return "No source has a row here."
    preview = cell.preview
    sentences = [f"{counted(rows.count, 'row')}, with amounts in {preview.currency(preview.segment)}."]
    if rows.sums:
        sums = [f"{formats.words(name).lower()} {in_cents(amount)}" for name, amount in rows.sums.items()]
        sentences.append(f"In all: {', '.join(sums)}. The largest come first.")
    if rows.count > MOST_ROWS:
        sentences.append(f"The first {MOST_ROWS} are listed, and `bestimate explain --format csv` gives all.")
    if cell.part == ORDINARY_CLAIMS and "part" in rows.largest.columns:
        sentences.append("What is reserved apart is left out.")
    if cell.part and preview.keys.large_claims and preview.keys.large_claims.is_projected:
        sentences.append(
            "Each claim is listed under its class of today, while the triangle has it under its class of that time."
        )
    return " ".join(sentences)


def _rows(frame: pl.DataFrame) -> list[Row]:
    amounts = [name for name, kind in frame.schema.items() if kind.is_decimal() or kind.is_float()]
    return [
        Row(str(place), {name: _cell(value, name in amounts) for name, value in row.items()})
        for place, row in enumerate(frame.to_dicts())
    ]


def _cell(value: object, is_amount: bool) -> Cell:
    if value is None:
        return Cell()
    return Cell(in_cents(value) if is_amount else str(value))
