"""The dialog that lists the source rows behind a cell of a triangle."""

import asyncio
from dataclasses import dataclass

import polars as pl
from nicegui import ui

from ...errors import counted
from ...flows.preview import Preview
from ...reports.explain_origin import Origin
from ...reports.valuation import formats
from ...sql.database import working_database
from ...sql.text import Sql
from .controls import button, line, note, title, toggle
from .grid import Cell, Column, Grid, Row

MOST_ROWS = 200
SUMMED = ("paid", "case_change")
FIRST_COLUMNS = ("claim_id", *SUMMED, "file", "line")
in_cents = formats.number(2)


@dataclass(frozen=True)
class SourceRows:
    largest: pl.DataFrame
    count: int
    sums: dict[str, float]


def source_rows(preview: Preview, origin: str, first: int, last: int) -> SourceRows:
    """The rows of these development periods."""
    with working_database() as db:
        of_origin = Origin.find(preview, preview.segment, origin, None).source_rows(db)
        rows = db.frame(Sql(of_origin)).filter(pl.col("development").is_between(first, last))
    filled = [name for name in rows.columns if rows[name].is_not_null().any()]
    columns = [name for name in FIRST_COLUMNS if name in filled] + [
        name for name in filled if name not in FIRST_COLUMNS
    ]
    sums = {name: float(rows[name].sum()) for name in SUMMED if name in filled}
    return SourceRows(rows.select(columns).head(MOST_ROWS), rows.height, sums)


class ClaimsDialog:
    def __init__(self) -> None:
        self._cell: tuple[Preview, str, int] | None = None
        self._requests = 0
        with ui.dialog().props("transition-duration=0") as self._dialog, ui.card().classes("wide"):
            with line():
                self._title = title("").classes("grows")
                self._span = toggle({"period": "In this period", "to_date": "Up to this period"}, self._show)
                button("Close", self._dialog.close)
            self._body = ui.element().classes("stack").style("height: 62vh")
        self._dialog.on("hide", js_handler="() => workbench.refocus()")

    async def open(self, preview: Preview, origin: str, development: int, is_to_date: bool = False) -> None:
        self._cell = None
        self._span.value = "to_date" if is_to_date else "period"
        self._cell = (preview, origin, development)
        self._dialog.open()
        await self._show()

    async def _show(self) -> None:
        if self._cell is None:
            return
        self._requests += 1
        request = self._requests
        preview, origin, development = self._cell
        self._title.text = f"{preview.segment}: origin {origin}, development {development}"
        self._body.clear()
        with self._body:
            summary = note("Reading the rows…")
        first = development if self._span.value == "period" else 0
        rows = await asyncio.to_thread(source_rows, preview, origin, first, development)
        if request != self._requests:
            return

        summary.text = _summary(preview, rows)
        largest = rows.largest
        columns = [Column(name, formats.words(name), largest[name].dtype.is_numeric()) for name in largest.columns]
        with self._body:
            Grid("claims", scrolls=True, heading_lines=2).show(columns, _rows(largest))


def _summary(preview: Preview, rows: SourceRows) -> str:
    if not rows.count:
        return "No source has a row here."
    currency = preview.currency(preview.segment)
    sentences = [f"{counted(rows.count, 'row')}, in {currency}."]
    if rows.sums:
        sums = [f"{formats.words(name).lower()} {in_cents(amount)}" for name, amount in rows.sums.items()]
        sentences.append(f"In all: {', '.join(sums)}. The largest come first.")
    if rows.count > MOST_ROWS:
        sentences.append(f"Only the first {MOST_ROWS} are listed. `bestimate explain --rows` gives them all.")
    if preview.frame("part_triangles", segment=preview.segment).height:
        sentences.append("They are the rows of the whole segment, with those of the parts that are reserved apart.")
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
