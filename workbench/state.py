"""One content of `valuation.toml`, and how an edit leads from it to the next."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass, field, replace

from ..errors import BestimateError, InputError
from ..flows.preview import Preview
from ..flows.request import Request
from ..params.load import validate
from ..params.settings import Settings
from ..reports.stored import Stored
from .edits.edit import Draft, Edit, Entry
from .toml_text import rewritten


@dataclass
class State:
    """One content of the file, with what has been worked out for it so far."""

    content: bytes = b""  # which is empty while the file can't be read
    document: Entry = field(default_factory=dict)
    settings: Settings | None = None
    refusal: str | None = None  # of the settings, or of the run
    previews: dict[str, Preview] = field(default_factory=dict)  # by segment
    provisions: Stored | None = None  # the steps up to the technical provisions
    whole: Stored | None = None

    @classmethod
    def of(cls, request: Request, content: bytes) -> "State":
        request = replace(request, given_content=content)
        try:
            return cls(content, request.document(), request.settings())
        except BestimateError as refusal:
            return cls(content, refusal=str(refusal))

    def valid_settings(self) -> Settings:
        if self.settings is None:
            raise InputError("The settings have a mistake. Correct it in an editor first.")
        return self.settings

    def draft(self) -> Draft:
        return Draft(deepcopy(self.document), self.valid_settings())

    def after(self, edit: Edit, reason: str | None, file_name: str) -> "State":
        """The same state, if the settings are as the edit wants them."""
        draft = self.draft()
        edit.change(draft, reason)
        if draft.document == self.document:
            return self
        settings = validate(draft.document, file_name)
        return State(rewritten(self.content, self.document, draft.document, file_name), draft.document, settings)


@dataclass
class Done:
    """An edit that was saved, with the file's content before and after it."""

    edit: Edit
    reason: str | None
    before: bytes
    after: bytes
    is_confirmed: bool = False  # by a whole run

    @property
    def is_idle(self) -> bool:
        """A click on what was selected already changes nothing."""
        return self.before == self.after


def with_late_reason(
    request: Request, content: bytes, history: Sequence[Done], explained: Sequence[Done], reason: str
) -> list[Done]:
    """The edits that led to `content`, as they would be if those `explained` had been given the reason at once.

    An edit may rest on those before it, as a weight does. So they are made again in their order, from the file as it
    was before the first, and nothing but the reasons can differ.
    """
    edits = {done.edit for done in explained}
    idle = [done for done in explained if done.is_idle and done.after == content]
    every = [*history, *idle]
    start = _after_rivals(every, edits)
    first = min((place for place, done in enumerate(every) if place >= start and done.edit in edits), default=None)
    if first is None:
        return list(history)

    remade = every[:first]
    state = State.of(request, every[first].before)
    for done in every[first:]:
        its_reason = reason if done.edit in edits else done.reason
        after = state.after(done.edit, its_reason, request.path.name)
        remade.append(Done(done.edit, its_reason, state.content, after.content))
        state = after
    return [done for done in remade if not done.is_idle]


def _after_rivals(history: Sequence[Done], edits: set[Edit]) -> int:
    """The place after the last other judgement of the same kind. The reason of an edit before it would pass for its."""
    topics = {(edit.segment, edit.topic) for edit in edits}
    start = 0
    for place, done in enumerate(history, 1):
        if done.edit not in edits and done.edit.reason != "none" and (done.edit.segment, done.edit.topic) in topics:
            start = place
    return start
