"""Takes each edit to the session, and asks for its reason without a dialog.

A reason that has been typed serves the following edits of the same topic, so a row of clicks needs it only once.
"""

from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager

from nicegui import ui

from ...errors import BestimateError
from ..edits.edit import Edit
from ..session import Session
from ..state import Done
from .controls import button, line, text_field

Topic = tuple[str | None, str]  # a segment, and a kind of edit
AT_REST = "Each edit is saved at once."


class ReasonBar:
    def __init__(self, session: Session, on_waiting: Callable[[], None]) -> None:
        self._session = session
        self._on_waiting = on_waiting
        self.waiting: list[Edit] = []  # which can't be saved without their reason
        self._unexplained: list[Done] = []  # which are saved, and take a reason if one is typed
        self._topic: Topic | None = None  # of the reason in the field. None if no edit has used it
        self._used_reason = ""
        with line("reasons") as self._bar:
            ui.label("Reason")
            self._field = text_field("Reason", "Why? It is written beside each edit").on("keydown.enter", self._enter)
            self._amend = button("Give it to the last edit", self._give_to_last_edit)
            self._status = ui.label(AT_REST).classes("status grows").props("role=status")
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
        if topic != self._topic:
            if self.refuses_for_waiting_edit():
                return
            self._unexplained = []
            if self._typed == self._used_reason:
                self._field.value = ""
        self._topic = topic
        if self._typed:
            self.waiting.append(edit)
            await self._use_reason()
        elif edit.reason == "required":
            self.waiting.append(edit)
            self._ask_for_reason()
        else:
            await self._save(edit, None)

    def refuses_for_waiting_edit(self) -> bool:
        if self.waiting:
            self.refuse(f'"{self.waiting[0].words}" still waits for its reason. Type it and press Enter, or press Esc.')
        return bool(self.waiting)

    def focus(self) -> None:
        self._field.run_method("select")

    def leave_screen(self) -> None:
        """A reason that is typed on another screen, or for another segment, is meant for what comes there."""
        self.dismiss()
        if self._unexplained:
            self._unexplained = []
            self._say(AT_REST)

    async def undo(self) -> None:
        await self._step(self._session.undo, "Undone")

    async def redo(self) -> None:
        await self._step(self._session.redo, "Done again")

    def cancel(self) -> None:
        if self._refusal.visible:
            self.dismiss()
        elif self.waiting:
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

    def _ask_for_reason(self) -> None:
        others = f" (and {len(self.waiting) - 1} more)" if len(self.waiting) > 1 else ""
        self._say(f"Why? {_in_words(self.waiting[-1])}{others}. Enter saves, and Esc cancels.", is_asking=True)
        self._field.run_method("focus")
        self._on_waiting()

    async def _enter(self) -> None:
        if not self._typed:
            return
        ui.run_javascript("workbench.refocus()")
        if self.waiting or self._unexplained:
            await self._use_reason()
        else:
            self._say("The next edit takes this reason.")

    async def _use_reason(self) -> None:
        reason = self._used_reason = self._typed
        unexplained = self._unexplained
        waiting = self.waiting
        self._unexplained = []
        self.waiting = []
        if unexplained:
            await self._explain(unexplained, reason)
        for edit in waiting:
            await self._save(edit, reason)
        self._on_waiting()

    async def _give_to_last_edit(self) -> None:
        if self._session.done and self._typed:
            last = self._session.done[-1]
            self._topic = (last.edit.segment, last.edit.topic)
            self._used_reason = self._typed
            await self._explain([last], self._typed)

    async def _explain(self, edits: list[Done], reason: str) -> None:
        with self.refusals():
            if await self._session.give_reason(edits, reason):
                self._say("Saved: the reason.")
            else:
                self._say("The reason is not saved, since a later change has taken the place of its edit.")

    def _offer_amendment(self) -> None:
        last = self._session.done[-1] if self._session.done else None
        has_other_reason = last is not None and last.edit.reason != "none" and last.reason != self._typed
        is_asking = bool(self.waiting or self._unexplained)
        self._amend.set_visibility(has_other_reason and bool(self._typed) and not is_asking)

    async def _save(self, edit: Edit, reason: str | None) -> None:
        reserve_before = self._reserve(edit)
        try:
            done = await self._session.apply(edit, reason)
        except BestimateError as refusal:
            self._say(f"Refused: {_in_words(edit)}. The file is as it was.")
            self.refuse(str(refusal))
            return

        sentences = [f"Saved: {_in_words(edit)}."]
        if reserve_before is not None and self._reserve(edit) == reserve_before:
            sentences.append("The reserve is unchanged.")
        lacks_reason = reason is None and edit.reason == "optional"
        if lacks_reason:
            self._unexplained.append(done)
            sentences.append("Press Alt+R to say why, or any earlier reason stays.")
        self._say(" ".join(sentences), is_asking=lacks_reason)

    def _reserve(self, edit: Edit) -> float | None:
        preview = self._session.state.previews.get(edit.segment or "")
        return preview.reserve if preview else None

    async def _step(self, step: Callable[[], Awaitable[Edit]], outcome: str) -> None:
        self.dismiss()
        self.waiting = []
        self._on_waiting()
        with self.refusals():
            edit = await step()
            self._say(f"{outcome}: {_in_words(edit)}.")

    def _say(self, text: str, is_asking: bool = False) -> None:
        self._status.text = text
        self._status.props["title"] = text
        self._bar.classes(add="asking" if is_asking else None, remove=None if is_asking else "asking")
        self._offer_amendment()


def _in_words(edit: Edit) -> str:
    return f"{edit.words} ({edit.segment})" if edit.segment else edit.words
