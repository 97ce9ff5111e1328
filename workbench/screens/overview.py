"""The provisions by line, the notices to decide, and the segments that need a look."""

from dataclasses import dataclass

import polars as pl
from nicegui import ui

from ...params.settings import Settings
from ...reports.notices import SortedNotices
from ...reports.stored import Stored
from ...schemas.evidence import WHOLE_DISTANCE
from ..comparing import in_same_currency, name_of, with_segment
from ..edits import notices as edits
from ..widgets import figures
from ..widgets.controls import line, note, title, toggle
from ..widgets.grid import Cell, Column, Grid, Row, Touch, label_column, prose_column
from ..widgets.provisions import show_provisions
from .screen import Desk, Screen, mark_stale


@dataclass(frozen=True)
class Need:
    """How much a segment needs a look. Its amounts are in the reporting currency."""

    segment: str
    notices: int
    at_stake: float
    run_off: float | None
    without_reason: int

    @property
    def rank(self) -> tuple[float, int]:
        return max(self.at_stake, abs(self.run_off or 0)), self.notices + self.without_reason


class OverviewScreen(Screen):
    name = "Overview"
    needs_segment = False

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self._notices: dict[str, tuple[str, str | None, bool]] = {}  # each row's code, segment and whether accepted
        with ui.element().classes("stack") as self._of_provisions:
            self._provisions_title = title("Provisions")
            self._provisions = Grid("provisions", heading_lines=2)
        self._waiting = note()
        with ui.element().classes("stack") as self._of_whole:
            title("Segments")
            self._segments = Grid("segments", self._segment_touched, heading_lines=2)
            note("The first is the one with the most at stake in its notices, or with the largest run-off result.")
            with line().style("margin-top: 8px"):
                self._notices_title = title("Notices")
                self._group = toggle(
                    {"open": "To decide", "accepted": "Accepted", "rest": "Small, and notes"}, desk.refresh
                )
            self._notice_grid = Grid("notices", self._notice_touched)
        self._of_whole.set_visibility(False)

    async def show_book(self) -> None:
        state = self.session.state
        mark_stale(self._of_provisions, state.provisions is None)
        mark_stale(self._of_whole, state.whole is None)
        is_under_way = state.whole is None and state.refusal is None and not self._of_whole.visible
        self._waiting.text = "The segments and the notices follow once every step has run…" if is_under_way else ""
        self._waiting.set_visibility(is_under_way)
        if state.provisions is not None:
            self._show_provisions(state.provisions)
        if state.whole is not None and state.settings is not None:
            notices = SortedNotices.of(state.whole.frame("notices"), state.settings.valuation.materiality)
            self._of_whole.set_visibility(True)
            self._show_segments(state.whole, state.settings, notices.to_decide)
            self._show_notices(notices, state.whole.currency())

    def _show_provisions(self, now: Stored) -> None:
        surroundings = self.session.surroundings
        earlier = {}
        for heading, version in (("Published", surroundings.published), ("Opening", surroundings.opening)):
            if comparable := in_same_currency(version, now):
                earlier[f"{heading}, {name_of(comparable, now)}"] = comparable
        self._provisions_title.text = f"Provisions, in {now.currency()}"
        show_provisions(self._provisions, now, earlier)

    def _show_segments(self, whole: Stored, settings: Settings, to_decide: pl.DataFrame) -> None:
        currency = whole.currency()
        columns = [
            label_column("segment", "Segment", 14),
            Column("notices", "Notices to decide", least_characters=8),
            Column("at_stake", f"At stake, {currency}", least_characters=11),
            Column("run_off", f"Run-off result, {currency}", least_characters=11),
            Column("without_reason", "Judgements without a reason", least_characters=16),
            Column("reserve", "Reserve", least_characters=11),
            Column("change", "Change from published", least_characters=12),
            label_column("currency", "Currency"),
        ]
        needs = [_need_of(name, whole, settings, to_decide) for name in settings.segments]
        money = figures.money([whole.total("technical_provisions", "technical_provisions")])
        rows = []
        for need in sorted(needs, key=lambda need: need.rank, reverse=True):
            name = need.segment
            cells = {
                "segment": Cell(name),
                "notices": Cell(figures.whole(need.notices)),
                "at_stake": Cell(money(need.at_stake)),
                "run_off": Cell(figures.signed(need.run_off, money)),
                "without_reason": Cell(figures.whole(need.without_reason)),
            }
            if not settings.segments[name].is_annuity:
                reserve = whole.total("ultimates", "reserve", segment=name)
                published = with_segment(self.session.surroundings.published, whole, name)
                before = published.total("ultimates", "reserve", segment=name) if published else None
                cells["segment"] = Cell(name, "link")
                cells["reserve"] = Cell(money(reserve))
                cells["change"] = Cell(figures.change(reserve, before, money))
                cells["currency"] = Cell(whole.currency(name))
            rows.append(Row(name, cells))
        self._segments.show(columns, rows)

    def _show_notices(self, notices: SortedNotices, currency: str) -> None:
        self._notices_title.text = f"Notices: {notices.to_decide.height} to decide"
        groups = {
            "open": notices.to_decide,
            "accepted": notices.accepted,
            "rest": pl.concat([notices.immaterial, notices.notes]),
        }
        numbered = groups[self._group.value].with_columns(repeat=pl.int_range(pl.len()).over("code", "segment"))
        rows = []
        for notice in numbered.to_dicts():
            key = f"{notice['code']} {notice['segment'] or ''} {notice['repeat']}"
            self._notices[key] = (notice["code"], notice["segment"], bool(notice["accepted"]))
            accepted = f" Accepted: {notice['accepted']}" if notice["accepted"] else ""
            cells = {
                "severity": Cell(notice["severity"].capitalize(), notice["severity"]),
                "segment": Cell(notice["segment"] or ""),
                "message": Cell(notice["message"] + accepted, tip=notice["code"]),
                "amount": Cell(figures.whole(notice["amount"])),
                "action": Cell("Reopen" if accepted else "Accept", "link"),
            }
            rows.append(Row(key, cells))
        columns = [
            label_column("severity", "Severity"),
            label_column("segment", "Segment"),
            prose_column("message", "Notice"),
            Column("amount", f"At stake, {currency}", least_characters=13),
            label_column("action", ""),
        ]
        self._notice_grid.show(columns, rows)

    async def _segment_touched(self, touch: Touch) -> None:
        if touch.gesture == "click" and touch.column == "segment":
            self.desk.open_segment(touch.row)

    async def _notice_touched(self, touch: Touch) -> None:
        if touch.gesture == "click" and touch.column == "action":
            code, segment, is_accepted = self._notices[touch.row]
            with self.bar.refusals():
                if is_accepted:
                    entries = edits.acceptances(self.session.state.valid_settings(), code, segment)
                    await self.bar.submit(edits.reopen(code, segment, entries))
                else:
                    await self.bar.submit(edits.accept(code, segment))


def _need_of(segment: str, whole: Stored, settings: Settings, to_decide: pl.DataFrame) -> Need:
    notices = to_decide.filter(segment=segment)
    run_offs = whole.frame("actual_vs_expected", segment=segment)["run_off"].drop_nulls()
    exchange_rate = settings.valuation.exchange_rates.get(whole.currency(segment), 1.0)
    judgements = whole.frame("judgements", segment=segment).filter(pl.col("kind") != WHOLE_DISTANCE)
    return Need(
        segment=segment,
        notices=notices.height,
        at_stake=float(notices["amount"].sum()),
        run_off=float(run_offs.sum()) * exchange_rate if len(run_offs) else None,
        without_reason=judgements["reason"].null_count(),
    )
