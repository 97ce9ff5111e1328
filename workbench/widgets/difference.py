"""What differs between two valuations: the settings and sources, and the effect by line, by segment and by cause."""

import asyncio

from nicegui import ui

from ...flows.attribution.revalue import attribute
from ...reports import difference
from ...reports.stored import Stored
from ...reports.valuation.formats import words
from ..comparing import in_same_currency, with_segment
from . import figures
from .controls import button, line, note
from .grid import Cell, Column, Grid, Row, label_column, prose_column
from .provisions import FIGURES, TOTAL, line_label, provision
from .reason_bar import ReasonBar


class Difference:
    def __init__(self, name: str, bar: ReasonBar) -> None:
        self._bar = bar
        self._versions: tuple[Stored, Stored] | None = None
        with ui.element().classes("stack") as self.frame:
            self._note = note()
            self._lines = Grid(f"{name}-lines")
            self._segments = Grid(f"{name}-segments")
            with line():
                self._split = button("Split the change by cause", self._show_causes)
            self._causes = Grid(f"{name}-causes")
            self._settings = Grid(f"{name}-settings")
        self._split.set_visibility(False)

    async def show(self, before: Stored, after: Stored) -> None:
        if self._versions and self._versions[0] is before and self._versions[1] is after:
            return
        self._versions = (before, after)
        changes = difference.users_changes(before, after) + await asyncio.to_thread(
            difference.changed_sources, before, after
        )
        columns = [
            prose_column("item", "Setting or source"),
            prose_column("before", "Before"),
            prose_column("after", "After"),
        ]
        rows = [Row(change.item, {name: Cell(text) for name, text in change._asdict().items()}) for change in changes]
        self._settings.show(columns, rows)
        self._causes.show([], [])

        is_comparable = in_same_currency(before, after) is not None
        self._split.set_visibility(is_comparable and bool(changes))
        self._note.text = "" if changes else "No setting and no source differs."
        if not is_comparable:
            self._note.text = "The two are in different currencies, so their figures are not compared."
        self._lines.show(*_by_line(before, after) if is_comparable else ([], []))
        self._segments.show(*_by_segment(before, after))

    async def _show_causes(self) -> None:
        versions = self._versions
        assert versions is not None
        before, after = versions
        self._split.props("loading")
        with self._bar.refusals():
            causes = await asyncio.to_thread(attribute, after.store, before.manifest, after.manifest)
            money = figures.money([provision(after, "technical_provisions")])
            rows = []
            for cause in causes.to_dicts():
                cells = {name: Cell(figures.signed(cause[name], money)) for name in FIGURES}
                rows.append(Row(cause["cause"], {"label": Cell(words(cause["cause"])), **cells}))
            if self._versions is versions:
                self._causes.show(_columns(f"Change by cause, in {after.currency()}"), rows)
        self._split.props(remove="loading")


def _columns(heading: str) -> list[Column]:
    changes = [Column(name, figure, least_characters=19) for name, figure in FIGURES.items()]
    return [label_column("label", heading, 28), *changes]


def _by_line(before: Stored, after: Stored) -> tuple[list[Column], list[Row]]:
    money = figures.money([provision(after, "technical_provisions")])
    rows = []
    for line_number in [*difference.change_by_line(before, after)["line"], None]:
        cells = {"label": line_label(line_number)}
        for name in FIGURES:
            cells[name] = Cell(
                figures.change(provision(after, name, line_number), provision(before, name, line_number), money)
            )
        rows.append(Row(str(line_number or TOTAL), cells, "" if line_number else TOTAL))
    return _columns(f"Change by line, in {after.currency()}"), rows


def _by_segment(before: Stored, after: Stored) -> tuple[list[Column], list[Row]]:
    """Only the segments whose reserve has moved."""
    rows = []
    for name in after.settings["segments"]:
        if with_segment(before, after, name) is None:
            continue
        then = before.total("ultimates", "reserve", segment=name)
        now = after.total("ultimates", "reserve", segment=name)
        money = figures.money([then, now])
        if money(then) != money(now):
            texts = {"before": money(then), "after": money(now), "change": figures.change(now, then, money)}
            cells = {"label": Cell(f"{name}, in {after.currency(name)}")} | {
                key: Cell(text) for key, text in texts.items()
            }
            rows.append(Row(name, cells))
    amounts = [Column(name, name.capitalize(), least_characters=19) for name in ("before", "after", "change")]
    return [label_column("label", "Reserve by segment", 28), *amounts], rows
