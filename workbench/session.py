"""The one state that all tabs show: the file as it stands, its figures as far as they are known, and its edits.

The file is the only record of a choice. An edit is tried on its segment, saved, and then valued in the background.
"""

import asyncio
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from copy import deepcopy
from dataclasses import dataclass, field, replace
from typing import Protocol, TypeVar

from ..errors import BestimateError, InputError, cause_of
from ..flows.preview import Preview, Previews
from ..flows.request import Request
from ..outputs import write_outputs
from ..params.load import read_bytes, validate
from ..params.settings import Settings
from ..reports.stored import Stored
from ..store.records import SourceFile
from .background import Background, Job, Refused, Result
from .edits.edit import Draft, Edit, Entry
from .surroundings import NO_SURROUNDINGS, Surroundings, stamps_of
from .toml_text import rewritten

SECONDS_BETWEEN_LOOKS = 0.4  # for a change from outside

T = TypeVar("T")


@dataclass
class State:
    """One content of the file, with what has been worked out for it so far."""

    content: bytes | None = None  # None until the file has been read
    document: Entry = field(default_factory=dict)
    settings: Settings | None = None
    refusal: str | None = None  # of the settings, or of the run
    previews: dict[str, Preview] = field(default_factory=dict)  # by segment
    provisions: Stored | None = None  # the steps up to the technical provisions
    whole: Stored | None = None

    def draft(self) -> Draft:
        if self.settings is None:
            raise InputError("The settings have a mistake. Correct it in an editor first.")
        return Draft(deepcopy(self.document), self.settings)


@dataclass
class Done:
    """An edit that was saved."""

    edit: Edit
    reason: str | None
    before: bytes
    after: bytes
    is_confirmed: bool = False  # by a whole run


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
            state.previews[segment] = await self._in_thread(self._previews.of, state.draft().settings, segment)
        return state.previews[segment]

    async def preview_after(self, edit: Edit) -> Preview:
        """What the edit's segment would come to. Nothing is saved."""
        draft = self.state.draft()

        def tried() -> Preview:
            edit.change(draft, None)
            return self._previews.of(validate(draft.document, self.request.path.name), str(edit.segment))

        return await self._in_thread(tried)

    async def apply(self, edit: Edit, reason: str | None) -> None:
        """Saves an edit, or raises its refusal."""
        async with self._lock:
            await self._follow_settings()
            await self._apply(edit, reason)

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
            await self._load(await self._in_thread(self._read))

    async def _in_thread(self, function: Callable[..., T], *arguments: object) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, function, *arguments)

    async def _apply(self, edit: Edit, reason: str | None) -> None:
        before = self.state
        after = await self._in_thread(self._edited, before, edit, reason)
        if after is None:
            return
        assert before.content is not None
        assert after.content is not None
        await self._in_thread(self._save, before.content, after.content)
        self.state = after
        self.done.append(Done(edit, reason, before.content, after.content))
        self.undone.clear()
        self._announce()

    def _edited(self, state: State, edit: Edit, reason: str | None) -> State | None:
        """None if the settings are as the edit wants them."""
        draft = state.draft()
        edit.change(draft, reason)
        if draft.document == state.document:
            return None
        name = self.request.path.name
        edited = State(document=draft.document, settings=validate(draft.document, name))
        if edit.segment:
            edited.previews[edit.segment] = self._previews.of(edited.draft().settings, edit.segment)
        edited.content = rewritten(state.content or b"", state.document, draft.document, name)
        return edited

    async def _go_to(self, content: bytes) -> None:
        await self._in_thread(self._save, self.state.content, content)
        self.state = await self._in_thread(self._parsed, content)

    def _save(self, before: bytes, after: bytes) -> None:
        file = self.request.path
        if self._read() != before:
            raise InputError(f"{file.name} has just changed outside the workbench, so nothing is saved. Try again.")
        write_outputs({file: after}, is_own=lambda path: path.read_bytes() == before, advice="Then try again.")

    def _read(self) -> bytes | str:
        """The file's bytes, or why it can't be read."""
        try:
            return read_bytes(self.request.file)
        except BestimateError as error:
            return str(error)
        except OSError as error:
            return f"{self.request.path} can't be read: {cause_of(error)}."

    def _parsed(self, content: bytes | str) -> State:
        if isinstance(content, str):
            return State(refusal=content)
        request = replace(self.request, given_content=content)
        try:
            return State(content, request.document(), request.settings())
        except BestimateError as refusal:
            return State(content, refusal=str(refusal))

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

    async def _follow_settings(self) -> None:
        content = await asyncio.to_thread(self._read)
        if content not in (self.state.content, self.state.refusal):
            await self._load(content)

    async def _load(self, content: bytes | str) -> None:
        if content != self.state.content:  # undoing an earlier edit would overwrite the change
            self.done.clear()
            self.undone.clear()
        state = await self._in_thread(self._parsed, content)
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
