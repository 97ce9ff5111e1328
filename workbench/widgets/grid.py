"""A grid of cells that are worded on the server. A cell's text is never read as HTML."""

import re
from collections.abc import Awaitable, Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from nicegui import events, ui

ROW_PIXELS = 19
PIXELS_A_CHARACTER = 6.9
PADDING_PIXELS = 15
WIDEST_COLUMN = 340
SPARE_PIXELS = 36  # by which a column grows if the window has room
SCROLL_BAR_PIXELS = 20
LEAST_ROWS = 5


class Cell(NamedTuple):
    text: str = ""
    style: str = ""  # classes of workbench.css
    tip: str = ""
    editable: bool = False


@dataclass(frozen=True)
class Column:
    key: str
    heading: str
    is_figure: bool = True
    is_pinned: bool = False
    is_pinned_right: bool = False
    is_prose: bool = False  # then it takes the room that is left, and wraps
    least_characters: int = 5


@dataclass(frozen=True)
class Row:
    key: str
    cells: dict[str, Cell] = field(default_factory=dict)  # by the column's key
    style: str = ""


class Touch(NamedTuple):
    """What the user did to a cell. Enter and the space bar count as a click."""

    row: str
    column: str
    gesture: str  # `click`, `shift-click`, `type`, or the letter of a key
    text: str  # what was typed or pasted


class Grid:
    """It keeps its focus and its place when its rows change."""

    def __init__(
        self,
        name: str,
        on_touch: Callable[[Touch], Awaitable[None]] | None = None,
        scrolls: bool = False,
        heading_lines: int = 1,
        most_rows: int | None = None,
    ) -> None:
        """A grid that `scrolls` keeps its headings and its last rows in view. It shows `most_rows` at a time, or else
        as many as the window has room for.
        """
        self._most_rows = most_rows
        self._scrolls = scrolls
        self._heading_pixels = 10 + 14 * heading_lines
        self._frame = ui.element().classes("stack").props(f"data-grid={name}")
        self._on_touch = on_touch
        self._grid: ui.aggrid | None = None
        self._shown: dict[str, Any] = {}

    def show(self, columns: Sequence[Column], rows: Sequence[Row], last_rows: Sequence[Row] = ()) -> None:
        content = {
            "columnDefs": [_definition(column, [*rows, *last_rows]) for column in columns],
            "rowData": [_as_data(row) for row in rows],
            "pinnedBottomRowData": [_as_data(row) for row in last_rows],
        }
        if self._scrolls:
            self._fit_height(len(rows), len(last_rows))
        self._frame.set_visibility(bool(rows))

        changes = {option: value for option, value in content.items() if value != self._shown.get(option)}
        self._shown = content
        if self._grid is None:
            self._grid = self._create(content)
        elif changes:
            self._grid.run_grid_method("updateGridOptions", changes)

    def _fit_height(self, rows: int, last_rows: int) -> None:
        fixed_pixels = self._heading_pixels + ROW_PIXELS * last_rows + SCROLL_BAR_PIXELS
        most = fixed_pixels + ROW_PIXELS * min(rows, self._most_rows or rows)
        least = most if self._most_rows else fixed_pixels + ROW_PIXELS * min(rows, LEAST_ROWS)
        self._frame.style(f"flex: 0 1 {most}px; min-height: {least}px")

    def _create(self, content: dict[str, Any]) -> ui.aggrid:
        with self._frame:
            grid = ui.aggrid(content | self._options(), theme="balham", auto_size_columns=False)
        grid.options["context"] = {"id": grid.id}
        grid.classes("scrolls" if self._scrolls else "")
        grid.on("touch", self._touched)
        return grid

    def _options(self) -> dict[str, Any]:
        """A key that begins with a colon names a part of workbench.js."""
        return {
            ":defaultColDef": "workbench.column",
            ":getRowId": "workbench.rowId",
            ":getRowClass": "workbench.rowClass",
            ":onCellFocused": "workbench.focused",
            ":onCellClicked": "workbench.clicked",
            ":onCellContextMenu": "workbench.rightClicked",
            ":onCellKeyDown": "workbench.keyPressed",
            ":onCellEditRequest": "workbench.edited",
            "readOnlyEdit": True,
            "stopEditingWhenCellsLoseFocus": True,
            "preventDefaultOnContextMenu": self._scrolls,
            "enableBrowserTooltips": True,
            "animateRows": False,
            "suppressNoRowsOverlay": True,
            "rowHeight": ROW_PIXELS if self._scrolls else ROW_PIXELS + 3,
            "headerHeight": self._heading_pixels,
            "domLayout": "normal" if self._scrolls else "autoHeight",
        }

    async def _touched(self, event: events.GenericEventArguments) -> None:
        if self._on_touch:
            await self._on_touch(Touch(**event.args))


def _definition(column: Column, rows: Sequence[Row]) -> dict[str, Any]:
    definition: dict[str, Any] = {"colId": column.key, "headerName": column.heading, "wrapHeaderText": True}
    if column.is_prose:
        return definition | {"flex": 8, "minWidth": 160, "wrapText": True, "autoHeight": True, "headerClass": "prose"}
    texts = [row.cells[column.key].text for row in rows if column.key in row.cells]
    characters = max(column.least_characters, *map(len, [*texts, *re.split("[ -]", column.heading)]))
    pixels = min(WIDEST_COLUMN, round(PADDING_PIXELS + PIXELS_A_CHARACTER * characters))
    is_pinned = column.is_pinned or column.is_pinned_right
    size = {"width": pixels} if is_pinned else {"flex": 1, "minWidth": pixels, "maxWidth": pixels + SPARE_PIXELS}
    return (
        definition
        | size
        | {
            "pinned": "right" if column.is_pinned_right else column.is_pinned,
            "headerClass": "figure" if column.is_figure else "",
        }
    )


def _as_data(row: Row) -> dict[str, Any]:
    cells = {key: {name: part for name, part in cell._asdict().items() if part} for key, cell in row.cells.items()}
    return {"key": row.key, "style": row.style, "cells": cells}


def label_column(key: str, heading: str, characters: int = 6) -> Column:
    return Column(key, heading, is_figure=False, least_characters=characters)


def prose_column(key: str, heading: str) -> Column:
    return Column(key, heading, is_figure=False, is_prose=True)


ORIGIN = Column("origin", "Origin", is_figure=False, is_pinned=True)
