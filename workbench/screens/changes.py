"""What differs from the last version, the edits that led there, and publishing."""

import asyncio
from dataclasses import replace

from nicegui import ui

from ...flows.valuation import value
from ...store.versions import heading
from ..comparing import name_of
from ..widgets.controls import button, line, text_field, title
from ..widgets.difference import Difference
from ..widgets.grid import Cell, Grid, Row, label_column, prose_column
from ..widgets.versions import Versions
from .screen import Desk, Screen, mark_stale


class ChangesScreen(Screen):
    name = "Changes"
    needs_segment = False

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        with line("wraps"):
            self._message = text_field("Message", "What has changed, and why").style("width: 520px")
            self._publish_button = button("Publish", self._publish, is_main=True)
            self._progress = ui.linear_progress(show_value=False, size="8px").style("width: 200px")
            self._outcome = ui.label("It runs every step on the file as it stands.").props("role=status")
        self._progress.set_visibility(False)
        self._title = title("")
        self._difference = Difference("changes", self.bar)
        self._edits_title = title("Edits since the file was read")
        self._edits = Grid("edits")
        self._versions = Versions(self.session, self.bar)

    async def show_book(self) -> None:
        self._show_edits()
        state = self.session.state
        published = self.session.surroundings.published
        self._difference.frame.set_visibility(published is not None)
        mark_stale(self._difference.frame, state.whole is None)
        if published is None:
            self._title.text = "Nothing has been published yet"
        elif state.whole is not None:
            self._title.text = f"Changes since {name_of(published, state.whole)}"
            await self._difference.show(published, state.whole)
        elif state.refusal is None:
            self._title.text = "Changes: every step is being run…"
        await self._versions.show()

    def _show_edits(self) -> None:
        undone = self.session.undone[::-1]
        rows = []
        for place, done in enumerate([*self.session.done, *undone]):
            style = "struck" if place >= len(self.session.done) else ""
            texts = {"segment": done.edit.segment or "", "edit": done.edit.words, "reason": done.reason or ""}
            rows.append(Row(str(place), {name: Cell(text, style) for name, text in texts.items()}))
        columns = [label_column("segment", "Segment"), prose_column("edit", "Edit"), prose_column("reason", "Reason")]
        self._edits.show(columns, rows)
        self._edits_title.set_visibility(bool(rows))

    async def _publish(self) -> None:
        self.bar.dismiss()
        if self.bar.refuses_for_waiting_edit():
            return
        message = (self._message.value or "").strip()
        if not message:
            self.bar.refuse("Type a message first. It is stored with the version.")
            return
        loop = asyncio.get_running_loop()

        def listener(step: str, done: int, total: int) -> None:
            loop.call_soon_threadsafe(self._show_progress, step, done, total)

        self._publish_button.disable()
        self._progress.set_visibility(True)
        with self.bar.refusals():
            try:
                outcome = await asyncio.to_thread(value, replace(self.session.request, message=message), listener)
            finally:
                self._outcome.text = ""
                self._progress.set_visibility(False)
                self._publish_button.enable()
            version = heading(outcome.published_manifest())
            said = f"Published. {version}." if outcome.is_new else f"Nothing has changed, so this is still {version}."
            self._outcome.text = " ".join([said, *outcome.warnings])
            self._message.value = ""

    def _show_progress(self, step: str, done: int, total: int) -> None:
        self._progress.value = done / max(total, 1)
        self._outcome.text = f"{step} ({done} of {total} done)"
