"""The candidate tails of a triangle, each with its fit and with the reserve that it would give."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from nicegui import ui

from ...errors import BestimateError
from ...flows.preview import Preview
from ...methods import tails
from ...params.development import TailFit
from ...reports.valuation.formats import words
from ..edits import typed
from ..edits.edit import Developed
from ..edits.tails import NO_TAIL, choose_tail
from ..widgets import chart, figures
from ..widgets.controls import Chooser, line, note
from ..widgets.grid import Cell, Column, Grid, Row, Touch, label_column, prose_column
from ..widgets.judgements import Judgements
from .screen import Desk, Screen, mark_stale
from .triangle_chooser import NO_FACTORS, TriangleChooser

NONE = "none"
OWN = "own"  # the row for a tail that is typed
METHODS = ("exponential", "inverse_power", "weibull", "power", "bondy")
LEAST_PERIODS_AHEAD = 5


@dataclass(frozen=True)
class Candidate:
    """What the steps give with one tail, or their refusal."""

    key: str
    preview: Preview | None = None
    refusal: str = ""


class TailScreen(Screen):
    name = "Tail"

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._in_force: object = None  # the triangle and the tail that the list of periods was last set for
        self._shown: tuple[Preview, Developed, int] | None = None
        with line("wraps"):
            self._chooser = TriangleChooser(desk)
            self._fit_from = Chooser("Fit the curves from", desk.refresh, pixels=90)
            self._note = note()
        with ui.element().classes("stack") as self._body:
            self._grid = Grid("tails", self._touched)
            self._chart = chart.Chart("tails", is_tall=True)
        self._judgements = Judgements()

    async def show_segment(self, preview: Preview) -> None:
        triangle = self._chooser.triangle_of(preview)
        self._judgements.show(preview)
        self._body.set_visibility(triangle is not None)
        if triangle is None:
            self._note.text = NO_FACTORS
            return
        self._note.text = (
            "Click a tail to take it, or type one. Each reserve is the segment's, as it would be with that tail."
        )
        tail = triangle.keys_in(preview.keys).tail_of(triangle.measure)
        factors = preview.frame("factor_choices", measure=triangle.name)["selected"].to_list()
        first = self._offer_first_period(triangle, tail, len(factors))
        if self._shown and self._shown[0] is preview and self._shown[1:] == (triangle, first):
            return

        mark_stale(self._body, True)
        candidates = await self._candidates(triangle, tail, first)
        if candidates is None or self._body.is_deleted:
            return
        self._shown = (preview, triangle, first)
        self._show_grid(preview, triangle, tail, candidates, first)
        self._show_chart(preview, triangle, factors, candidates, first)
        mark_stale(self._body, False)

    def _offer_first_period(self, triangle: Developed, tail: float | TailFit | None, columns: int) -> int:
        in_force = None
        if (triangle, tail) != self._in_force:
            is_same_triangle = self._shown is not None and self._shown[1] == triangle
            if isinstance(tail, TailFit) or not is_same_triangle:
                in_force = str(_first_period(tail))
            self._in_force = (triangle, tail)
        periods = {str(column): f"{column}–{column + 1}" for column in range(columns)}
        return int(self._fit_from.offer(periods, in_force) or 0)

    async def _candidates(
        self, triangle: Developed, tail: float | TailFit | None, first: int
    ) -> list[Candidate] | None:
        """None if a newer edit has made them stale."""
        state = self.session.state
        keys = [NONE, *METHODS]
        if isinstance(tail, TailFit) and tail.method not in keys:
            keys.append(tail.method)
        candidates = []
        for key in keys:
            try:
                preview = await self.session.preview_after(choose_tail(triangle, *_choice(key, first)))
            except BestimateError as refusal:
                candidates.append(Candidate(key, refusal=str(refusal)))
            else:
                candidates.append(Candidate(key, preview))
            if self.session.state is not state:
                return None
        return candidates

    def _show_grid(
        self, now: Preview, triangle: Developed, tail: float | TailFit | None, candidates: list[Candidate], first: int
    ) -> None:
        currency = now.currency(now.segment)
        columns = [
            label_column("method", "Tail", 16),
            Column("tail", "Factor", least_characters=9),
            Column("r_squared", "R²", least_characters=7),
            Column("reserve", f"Reserve, {currency}", least_characters=14),
            Column("effect", f"Effect, {currency}", least_characters=12),
            prose_column("remark", ""),
        ]
        rows = []
        for candidate in candidates:
            if isinstance(tail, TailFit):
                is_chosen = _choice(candidate.key, first) == (tail.method, tail.from_development or None)
            else:
                is_chosen = candidate.key == NONE and tail in (None, NO_TAIL)
            label = Cell(words(candidate.key), "link chosen" if is_chosen else "link")
            rows.append(Row(candidate.key, {"method": label, **_figures(candidate, now, triangle, is_chosen)}))

        is_typed = isinstance(tail, float) and tail != NO_TAIL
        own = _figures(Candidate(OWN, now), now, triangle, is_chosen=True) if is_typed else {}
        own["method"] = Cell("Your own", "chosen" if is_typed else "")
        own["tail"] = own.get("tail", Cell())._replace(style="input", editable=True)
        self._grid.show(columns, [*rows, Row(OWN, own)])

    def _show_chart(
        self, now: Preview, triangle: Developed, factors: list[float | None], candidates: list[Candidate], first: int
    ) -> None:
        periods = len(factors) + max(LEAST_PERIODS_AHEAD, len(factors) // 2)
        series = [chart.points("Selected factors", factors)]
        if triangle.keys_in(now.keys).fitted_factors:
            estimates = now.frame("development_factors", measure=triangle.name)["estimate"]
            series.append(chart.points("Before smoothing", estimates.to_list(), size=6))
        for candidate in candidates:
            fit = _fit(candidate.preview, triangle) if candidate.preview else None
            if candidate.preview and fit and fit["method"] in tails.CURVES:
                keys = triangle.keys_in(candidate.preview.keys).tail_of(triangle.measure)
                shift = keys.c if isinstance(keys, TailFit) and keys.c and fit["method"] == "sherman" else 0.0
                k = np.arange(first + 1.0, periods + 1)
                on_curve = tails.curve_at(fit["method"], fit["a"], fit["b"], k + shift)
                series.append(chart.line(words(candidate.key), [None] * first + on_curve.tolist()))
        labels = [f"{period}–{period + 1}" for period in range(periods)]
        title = f"Factors of {triangle.words} by development period, and the curves beyond them"
        self._chart.show(title, labels, series, places=4, zoom_from=max(first, len(factors) // 3))

    async def _touched(self, touch: Touch) -> None:
        if self._shown is None:
            return
        _, triangle, first = self._shown
        with self.bar.refusals():
            if touch.gesture == "type":
                factor = typed.factor(touch.text)
                await self.bar.submit(choose_tail(triangle, NO_TAIL if factor is None else factor))
            elif touch.gesture == "click" and touch.row != OWN:
                await self.bar.submit(choose_tail(triangle, *_choice(touch.row, first)))


def _first_period(tail: float | TailFit | None) -> int:
    return (tail.from_development or 0) if isinstance(tail, TailFit) else 0


def _choice(key: str, first: int) -> tuple[float | str, int | None]:
    """A row's tail, and the period that it is fitted from."""
    if key == NONE:
        return NO_TAIL, None
    return key, None if key in tails.BONDY else first or None


def _fit(preview: Preview, triangle: Developed) -> dict[str, Any] | None:
    fits = preview.frame("tail_fits", measure=triangle.name, selected=True)
    return fits.row(0, named=True) if fits.height else None


def _figures(candidate: Candidate, now: Preview, triangle: Developed, is_chosen: bool) -> dict[str, Cell]:
    preview = candidate.preview
    if preview is None:
        return {"remark": Cell(candidate.refusal, "faint")}
    tail = preview.frame("tails", measure=triangle.name)["tail"]
    if tail.is_empty():  # no selected method needs this triangle, so the step leaves it out
        reasons = preview.frame("absent_methods", method="chain_ladder", measure=triangle.measure)["reason"]
        return {"remark": Cell(" ".join(reasons), "faint")}
    fit = _fit(preview, triangle)
    money = figures.money([now.reserve])
    style = "clickable chosen" if is_chosen else "clickable"
    return {
        "tail": Cell(figures.fine_factor(tail[0]), style),
        "r_squared": Cell(figures.factor(fit["r_squared"]) if fit else "", style),
        "reserve": Cell(money(preview.reserve), style),
        "effect": Cell(figures.change(preview.reserve, now.reserve, money), style),
    }
