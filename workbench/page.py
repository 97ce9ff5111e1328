"""The frame of one tab: the headline figures, the choice of screen and segment, and the screen itself."""

from pathlib import Path

from nicegui import background_tasks, events, ui

from ..errors import BestimateError
from ..flows.preview import Preview
from .comparing import in_same_currency, name_of, with_segment
from .screens.changes import ChangesScreen
from .screens.diagnostics import DiagnosticsScreen
from .screens.factors import FactorsScreen
from .screens.overview import OverviewScreen
from .screens.screen import Desk, Screen, mark_stale
from .screens.tail import TailScreen
from .screens.ultimates import UltimatesScreen
from .session import Session
from .widgets.claims import ClaimsDialog
from .widgets.controls import Chooser, button, line
from .widgets.headline import Headline
from .widgets.provisions import provision
from .widgets.reason_bar import ReasonBar

SCREENS: dict[str, type[Screen]] = {
    screen.name: screen
    for screen in (OverviewScreen, FactorsScreen, TailScreen, UltimatesScreen, DiagnosticsScreen, ChangesScreen)
}


class Page:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._is_showing = False
        self._is_outdated = False
        ui.add_head_html(f"<style>{_own_file('workbench.css')}</style><script>{_own_file('workbench.js')}</script>")

        with line("banner"):
            with ui.element().classes("grows"):
                self._entity = ui.label("bestimate").classes("entity").props("role=heading aria-level=1")
                self._caption = ui.label().classes("caption")
            self._reserve = Headline("reserve")
            self._provisions = Headline("provisions")
        with line("navigation"):
            with ui.tabs().props("dense") as self._tabs:
                for number, name in enumerate(SCREENS, 1):
                    ui.tab(name).props(f"title=Alt+{number}")
            self._tabs.set_value(OverviewScreen.name)
            self._tabs.on_value_change(self._enter_screen)
            self._segment = Chooser("Segment", self._enter_screen, pixels=220)
            ui.element().classes("grows")
            with line("undoing").style("gap: 6px"):
                self._undo = button("Undo", lambda: self._bar.undo())
                self._redo = button("Redo", lambda: self._bar.redo())
                button("Reload", session.reload).props('title="Read the sources again, and ask any database afresh"')
        self._bar = ReasonBar(session, self.on_change)
        self._problem = ui.label().classes("problem").props("role=alert")
        self._problem.set_visibility(False)
        self._body = ui.element("main").classes("screen")
        self._desk = Desk(session, self._bar, ClaimsDialog(), self.on_change, self._open_segment, chosen={})
        self._screen = self._built_screen()

        ui.on("shortcut", self._shortcut)
        client = ui.context.client
        client.on_connect(self._watch)
        client.on_delete(lambda: session.watchers.discard(self))

    def on_change(self) -> None:
        """Changes that come while the page is being filled are shown together afterwards."""
        self._is_outdated = True
        if not self._is_showing:
            self._is_showing = True
            background_tasks.create(self._show_until_current())

    def on_taken_back(self, message: str) -> None:
        self._bar.taken_back(message)

    def _watch(self) -> None:
        self._session.watchers.add(self)
        self.on_change()

    def _built_screen(self) -> Screen:
        self._body.clear()
        with self._body:
            return SCREENS[str(self._tabs.value)](self._desk)

    def _enter_screen(self) -> None:
        self._bar.leave_screen()
        self._screen = self._built_screen()
        self.on_change()

    def _open_segment(self, segment: str) -> None:
        if segment in self._segments():
            self._segment.offer(self._segments(), segment)
            self._tabs.value = FactorsScreen.name

    async def _shortcut(self, event: events.GenericEventArguments) -> None:
        if event.args == "undo":
            await self._bar.undo()
        elif event.args == "redo":
            await self._bar.redo()
        elif event.args == "reason":
            self._bar.focus()
        elif event.args == "cancel":
            self._bar.cancel()
        else:
            self._tabs.value = list(SCREENS)[int(event.args) - 1]

    def _segments(self) -> dict[str, str]:
        """Annuities have no triangle, and so nothing to select."""
        settings = self._session.state.settings
        return {name: name for name, keys in settings.segments.items() if not keys.is_annuity} if settings else {}

    async def _show_until_current(self) -> None:
        try:
            while self._is_outdated and not self._body.is_deleted:
                self._is_outdated = False
                with self._body:
                    await self._show()
        finally:
            self._is_showing = False

    async def _show(self) -> None:
        state = self._session.state
        self._show_frame()
        self._show_provisions()
        problem = state.refusal
        preview = None
        segment = self._segment.offer(self._segments()) if state.settings else None
        if segment is not None:
            mark_stale(self._reserve.frame, segment not in state.previews)
            try:
                preview = await self._session.preview(segment)
            except BestimateError as refusal:
                problem = str(refusal)
        if self._is_outdated and self._session.state is not state:
            return

        screen = self._screen
        if preview is not None and preview.segment != self._segment.value:
            return
        self._show_reserve(preview)
        self._problem.text = problem or ""
        self._problem.set_visibility(problem is not None)
        self._body.set_visibility(state.settings is not None and (preview is not None or not screen.needs_segment))
        with self._bar.refusals():
            if preview is not None:
                await screen.show_segment(preview)
            if screen is self._screen:
                await screen.show_book()

    def _show_frame(self) -> None:
        session = self._session
        settings = session.state.settings
        self._caption.text = session.request.path.name
        if settings is not None:
            self._entity.text = settings.valuation.entity or "bestimate"
            self._caption.text = f"Valued at {settings.valuation.date}, from {session.request.path.name}"
        for step_button, edits, keys in ((self._undo, session.done, "Ctrl+Z"), (self._redo, session.undone, "Ctrl+Y")):
            step_button.set_enabled(bool(edits))
            step_button.props["title"] = f"{edits[-1].edit.words} ({keys})" if edits else ""

    def _show_reserve(self, preview: Preview | None) -> None:
        mark_stale(self._reserve.frame, False)
        if preview is None:
            self._reserve.show_none("Reserve", "")
            return
        segment = preview.segment
        published = with_segment(self._session.surroundings.published, preview, segment)
        self._reserve.show(
            caption=f"Reserve of {segment}, in {preview.currency(segment)}",
            amount=preview.reserve,
            before=published.total("ultimates", "reserve", segment=segment) if published else None,
            version=name_of(published, preview) if published else "",
        )

    def _show_provisions(self) -> None:
        state = self._session.state
        now = state.provisions
        mark_stale(self._provisions.frame, now is None and state.refusal is None)
        if state.refusal is not None:
            self._provisions.show_none("Technical provisions", "a run would be refused")
        elif now is not None:
            published = in_same_currency(self._session.surroundings.published, now)
            self._provisions.show(
                caption=f"Technical provisions, in {now.currency()}",
                amount=provision(now, "technical_provisions"),
                before=provision(published, "technical_provisions") if published else None,
                version=name_of(published, now) if published else "",
            )


def _own_file(name: str) -> str:
    return Path(__file__).with_name(name).read_text(encoding="utf-8")
