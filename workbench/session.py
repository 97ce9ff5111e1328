"""The one state that all tabs show: the file as it stands, its figures as far as they are known, and its edits.

The file is the only record of a choice. An edit is tried on its segment, saved, and then valued in the background.
"""

import asyncio
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Protocol, TypeVar

from ..errors import BestimateError, InputError, cause_of
from ..flows.preview import Preview, Previews
from ..flows.request import Request
from ..outputs import write_outputs
from ..params.load import read_bytes, validate
from ..reports.stored import Stored
from ..store.records import SourceFile
from .background import Background, Job, Refused, Result
from .edits.edit import Edit
from .state import Done, State, with_late_reason
from .surroundings import NO_SURROUNDINGS, Surroundings, stamps_of

SECONDS_BETWEEN_LOOKS = 0.4  # for a change from outside

T = TypeVar("T")


class Watcher(Protocol):
    def on_change(self) -> None: ...

    def on_taken_back(self, message: str) -> None: ...


class Session:
    """Its methods run in the server's event loop, and leave the slow work to one thread."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.state = State()
        self.surroundings = NO_SURROUNDINGS
        self.done: list[Done] = []
        self.undone: list[Done] = []
        self.watchers: set[Watcher] = set()
        self._previews = Previews(request.store, request.path.parent)
        self._sources: dict[str, list[SourceFile]] = {}
        self._jobs = 0
        self._thread = ThreadPoolExecutor(1)
        self._lock = asyncio.Lock()  # held while the file or the state changes
        self._results: asyncio.Queue[Result] = asyncio.Queue()
        self._background: Background | None = None

    async def run(self) -> None:
        """Follows the files and the results, until it is cancelled."""
        try:
            await asyncio.gather(self._follow_files(), self._follow_results())
        finally:
            if self._background:
                self._background.stop()
            self._thread.submit(self._previews.forget)

    async def preview(self, segment: str) -> Preview:
        state = self.state
        if segment not in state.previews:
            state.previews[segment] = await self._in_thread(self._previews.of, state.valid_settings(), segment)
        return state.previews[segment]

    async def preview_after(self, edit: Edit) -> Preview:
        """What the edit's segment would come to. Nothing is saved."""
        draft = self.state.draft()

        def tried() -> Preview:
            edit.change(draft, None)
            return self._previews.of(validate(draft.document, self.request.path.name), str(edit.segment))

        return await self._in_thread(tried)

    async def apply(self, edit: Edit, reason: str | None) -> Done:
        """Saves an edit, or raises its refusal."""
        async with self._lock:
            await self._follow_settings()
            return await self._apply(edit, reason)

    async def give_reason(self, explained: Sequence[Done], reason: str) -> bool:
        """Writes a reason beside edits that are saved already. Says whether the file has changed."""
        async with self._lock:
            await self._follow_settings()
            content = self.state.content
            history = await self._in_thread(with_late_reason, self.request, content, self.done, explained, reason)
            if not history or history[-1].after == content:
                return False
            await self._go_to(history[-1].after)
            self.done = history
            self.undone.clear()
            self._announce()
            return True

    async def undo(self) -> Edit:
        async with self._lock:
            await self._follow_settings()
            if not self.done:
                raise InputError("There is no edit to undo. A change from outside the workbench clears the list.")
            await self._go_to(self.done[-1].before)
            self.undone.append(self.done.pop())
            self._announce()
            return self.undone[-1].edit

    async def redo(self) -> Edit:
        async with self._lock:
            await self._follow_settings()
            if not self.undone:
                raise InputError("There is no edit to redo.")
            await self._go_to(self.undone[-1].after)
            self.done.append(self.undone.pop())
            self._announce()
            return self.done[-1].edit

    async def reload(self) -> None:
        """Reads the settings, the sources and the versions afresh."""
        async with self._lock:
            await self._follow_settings(is_afresh=True)

    async def _in_thread(self, function: Callable[..., T], *arguments: object) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, function, *arguments)

    async def _apply(self, edit: Edit, reason: str | None) -> Done:
        before = self.state
        after = await self._in_thread(before.after, edit, reason, self.request.path.name)
        done = Done(edit, reason, before.content, after.content)
        if done.is_idle:
            return done
        if edit.segment:
            preview = await self._in_thread(self._previews.of, after.valid_settings(), edit.segment)
            after.previews[edit.segment] = preview
        await self._in_thread(self._save, before.content, after.content)
        self.state = after
        self.done.append(done)
        self.undone.clear()
        self._announce()
        return done

    async def _go_to(self, content: bytes) -> None:
        await self._in_thread(self._save, self.state.content, content)
        self.state = await self._in_thread(State.of, self.request, content)

    def _save(self, before: bytes, after: bytes) -> None:
        file = self.request.path
        if self._read() != before:
            raise InputError(f"{file.name} has just changed outside the workbench, so nothing is saved. Try again.")
        write_outputs({file: after}, is_own=lambda path: path.read_bytes() == before, advice="Then try again.")

    def _read(self) -> bytes:
        try:
            return read_bytes(self.request.file)
        except OSError as error:
            raise InputError(f"{self.request.path} can't be read: {cause_of(error)}.") from None

    async def _follow_files(self) -> None:
        while True:
            async with self._lock:
                await self._follow_settings()
            surroundings = self.surroundings
            if surroundings is not NO_SURROUNDINGS:
                stamps = await asyncio.to_thread(stamps_of, self.request, surroundings.patterns)
                if stamps != surroundings.stamps and surroundings is self.surroundings:
                    await self.reload()
            await asyncio.sleep(SECONDS_BETWEEN_LOOKS)

    async def _follow_settings(self, is_afresh: bool = False) -> None:
        try:
            content = await asyncio.to_thread(self._read)
        except BestimateError as refusal:
            if str(refusal) != self.state.refusal:
                await self._load(State(refusal=str(refusal)))
            return
        is_first_look = self._jobs == 0
        if is_afresh or is_first_look or content != self.state.content:
            await self._load(await self._in_thread(State.of, self.request, content))

    async def _load(self, state: State) -> None:
        if state.content != self.state.content:  # undoing an earlier edit would overwrite the change
            self.done.clear()
            self.undone.clear()
        self.surroundings = NO_SURROUNDINGS
        if state.settings is not None:
            try:
                self.surroundings = await self._in_thread(Surroundings.of, self.request, state.settings)
            except BestimateError as refusal:
                state = State(state.content, refusal=str(refusal))
        await self._in_thread(self._previews.forget)
        self._sources = {}
        self.state = state
        self._announce()

    def _announce(self) -> None:
        """Has the state valued, and shown in every tab."""
        self._jobs += 1
        if self.state.settings is not None:
            self._sources |= self._previews.sources_read
            job = Job(
                number=self._jobs,
                request=replace(self.request, given_content=self.state.content),
                sources=dict(self._sources),
                before_edits=[done.before for done in reversed(self._unconfirmed())],
            )
            self._started_background().submit(job)
        self._show()

    def _unconfirmed(self) -> list[Done]:
        confirmed = [place for place, done in enumerate(self.done, 1) if done.is_confirmed]
        return self.done[max(confirmed, default=0) :]

    def _show(self) -> None:
        for watcher in self.watchers:
            watcher.on_change()

    def _started_background(self) -> Background:
        if self._background is None or not self._background.is_alive:
            self._background = Background(self._results)
        return self._background

    async def _follow_results(self) -> None:
        while True:
            result = await self._results.get()
            async with self._lock:
                if result.number == self._jobs:
                    await self._take(result)

    async def _take(self, result: Result) -> None:
        if isinstance(result, Refused):
            self.state.refusal = result.message
            self.state.provisions = None  # since no run would publish them
            if result.edits_back is not None:
                await self._take_back(result.edits_back, result.message)
        else:
            self._sources |= result.trial["sources"]
            self.state.provisions = Stored(self.request.store, result.trial)
            if result.is_whole:
                self.state.whole = self.state.provisions
                for done in self.done:
                    done.is_confirmed = True
        self._show()

    async def _take_back(self, edits_back: int, refusal: str) -> None:
        """Removes an edit that a later step has refused. The edits after it are made again."""
        place = len(self.done) - 1 - edits_back
        refused, *later = self.done[place:]
        try:
            await self._go_to(refused.before)
        except BestimateError:  # the file has changed, and the refusal stays on show
            return
        del self.done[place:]
        self.undone.clear()
        self._announce()

        messages = [f'"{refused.edit.words}" is taken back, since a run refuses it. {refusal}']
        for done in later:
            try:
                await self._apply(done.edit, done.reason)
            except BestimateError as error:
                messages.append(f'"{done.edit.words}" is taken back too. {error}')
        for watcher in self.watchers:
            watcher.on_taken_back("\n".join(messages))
