"""Takes each edit to the session, and asks for its reason without a dialog.

A reason that has been typed serves the following edits of the same topic, so a row of clicks needs it only once.
"""

from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager

from nicegui import ui

from ...errors import BestimateError
from ..edits.edit import Edit
from ..session import Session
from .controls import button, line, text_field

Topic = tuple[str | None, str]  # a segment, and a kind of edit


class ReasonBar:
    def __init__(self, session: Session, on_waiting: Callable[[], None]) -> None:
        self._session = session
        self._on_waiting = on_waiting
        self.waiting: list[Edit] = []  # for a reason. Those whose reason is optional are saved already
        self._topic: Topic | None = None  # of the reason in the field. None if no edit has used it
        self._used_reason = ""
        with line("reasons") as self._bar:
            ui.label("Reason")
            self._field = text_field("Reason", "Why? It is written beside each edit").on("keydown.enter", self._enter)
            self._amend = button("Give it to the last edit", self._give_to_last_edit)
            self._status = ui.label("Each edit is saved at once.").classes("status grows").props("role=status")
        self._refusal = ui.label().classes("refusal").props("role=alert").on("click", self.dismiss)
        self._refusal.set_visibility(False)
        self._field.on_value_change(self._offer_amendment)
        self._offer_amendment()

    async def submit(self, edit: Edit) -> None:
        self.dismiss()
        if edit.reason == "none":
            await self._save(edit, None)
            return

        topic = (edit.segment, edit.topic)
        unsaved = self._unsaved()
        if unsaved and topic != (unsaved[0].segment, unsaved[0].topic):
            self.refuse(f'"{unsaved[0].words}" still waits for its reason. Type it and press Enter, or press Esc.')
            return
        if topic != self._topic:
            self.waiting = []
            if self._typed == self._used_reason:
                self._field.value = ""
        self._topic = topic
        self.waiting.append(edit)
        if self._typed:
            await self._save_waiting()
        elif edit.reason == "required":
            self._ask_for_reason()
        elif await self._save(edit, None):
            self._say(f"Saved: {edit.words}. Type why and press Enter, or any earlier reason stays.", is_asking=True)

    async def undo(self) -> None:
        await self._step(self._session.undo, "Undone")

    async def redo(self) -> None:
        await self._step(self._session.redo, "Done again")

    def cancel(self) -> None:
        if self._refusal.visible:
            self.dismiss()
        elif self._unsaved():
            self.waiting = []
            self._say("Cancelled. Nothing is saved.")
            self._on_waiting()
            ui.run_javascript("workbench.refocus()")

    def refuse(self, message: str) -> None:
        self._refusal.client.run_javascript("workbench.placeRefusal()")
        self._refusal.text = message
        self._refusal.set_visibility(True)

    def dismiss(self) -> None:
        self._refusal.set_visibility(False)

    @contextmanager
    def refusals(self) -> Iterator[None]:
        """Shows a refusal beside the place that was touched."""
        try:
            yield
        except BestimateError as refusal:
            self.refuse(str(refusal))

    def taken_back(self, message: str) -> None:
        self._say("An edit is taken back.")
        self.refuse(message)

    @property
    def _typed(self) -> str:
        return (self._field.value or "").strip()

    def _unsaved(self) -> list[Edit]:
        return [edit for edit in self.waiting if edit.reason == "required"]

    def _ask_for_reason(self) -> None:
        others = f" (and {len(self.waiting) - 1} more)" if len(self.waiting) > 1 else ""
        self._say(f"Why? {self.waiting[-1].words}{others}. Enter saves, and Esc cancels.", is_asking=True)
        self._field.run_method("focus")
        self._on_waiting()

    async def _enter(self) -> None:
        if self._typed:
            ui.run_javascript("workbench.refocus()")
            await self._save_waiting(is_later=True)

    async def _save_waiting(self, is_later: bool = False) -> None:
        """An edit that was saved without a reason is made again with it, unless it has been undone or overtaken."""
        reason = self._typed
        edits = self.waiting
        self.waiting = []
        if not edits:
            self._say("The next edit takes this reason.")
            return
        self._used_reason = reason
        newest = None if is_later else edits[-1]
        last_edits = [done.edit for done in self._session.done[-len(edits) :]]
        for edit in edits:
            if edit.reason == "required" or edit is newest or edit in last_edits:
                await self._save(edit, reason)
        self._on_waiting()

    async def _give_to_last_edit(self) -> None:
        if self._session.done and self._typed:
            edit = self._session.done[-1].edit
            self._topic = (edit.segment, edit.topic)
            self._used_reason = self._typed
            await self._save(edit, self._typed)

    def _offer_amendment(self) -> None:
        last = self._session.done[-1] if self._session.done else None
        has_other_reason = last is not None and last.edit.reason != "none" and last.reason != self._typed
        self._amend.set_visibility(has_other_reason and bool(self._typed) and not self.waiting)

    async def _save(self, edit: Edit, reason: str | None) -> bool:
        try:
            await self._session.apply(edit, reason)
        except BestimateError as refusal:
            self._say(f"Refused: {edit.words}. The file is as it was.")
            self.refuse(str(refusal))
            return False
        self._say(f"Saved: {edit.words}.")
        return True

    async def _step(self, step: Callable[[], Awaitable[Edit]], outcome: str) -> None:
        self.dismiss()
        self.waiting = []
        with self.refusals():
            edit = await step()
            self._say(f"{outcome}: {edit.words}.")

    def _say(self, text: str, is_asking: bool = False) -> None:
        self._status.text = text
        self._status.props["title"] = text
        self._bar.classes(add="asking" if is_asking else None, remove=None if is_asking else "asking")
        self._offer_amendment()
