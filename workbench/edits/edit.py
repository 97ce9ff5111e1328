"""An edit, and the draft of the settings that it works on."""

from collections.abc import Callable
from copy import deepcopy
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

from ...errors import InputError
from ...params.development import Amounts
from ...params.keys import folded
from ...params.reasons import judgements_among
from ...params.reserving import ProjectionKeys
from ...params.settings import Settings
from ...readers.tabular.labels import periods_named

Entry = dict[str, Any]  # a table of the settings, as it is written


@dataclass(frozen=True)
class Draft:
    document: Entry  # which an edit changes
    settings: Settings  # as they were before the edit


@dataclass(frozen=True, eq=False)
class Edit:
    """It states an outcome, and never a switch from one state to the other. So it still does what its words say if the
    settings have changed since the click.
    """

    words: str
    segment: str | None
    change: Callable[[Draft, str | None], None]  # which is given the reason
    topic: str = ""  # one reason serves the edits of one topic and segment that follow one another
    reason: Literal["required", "optional", "none"] = "none"


class Developed(NamedTuple):
    """A triangle whose factors are selected."""

    segment: str
    name: str  # as the tables have it, such as `paid` or `large_claims_incurred`

    @property
    def part(self) -> str | None:
        return self.name.rpartition("_")[0] or None

    @property
    def measure(self) -> Amounts:
        return "incurred" if self.name.endswith("incurred") else "paid"

    @property
    def words(self) -> str:
        return f"{self.measure} {(self.part or 'claims').replace('_', ' ')}"

    def keys_in(self, segment_keys: ProjectionKeys) -> ProjectionKeys:
        keys: ProjectionKeys | None = getattr(segment_keys, self.part) if self.part else segment_keys
        if keys is None:
            raise InputError(f"segments.{self.segment} no longer has {self.part}. Choose another triangle.")
        return keys


class KeysDraft:
    """The reserving keys of one segment, or of a part that it reserves apart. `[defaults]` is never changed."""

    def __init__(self, draft: Draft, triangle: Developed) -> None:
        if triangle.segment not in draft.settings.segments:
            raise InputError(f"The settings no longer have the segment {triangle.segment}. Choose another.")
        segment_keys = draft.settings.segments[triangle.segment]
        self.before = triangle.keys_in(segment_keys)  # as a run reads them, without this edit
        self.periods = draft.settings.valuation.periods(segment_keys.months)
        self._part = triangle.part
        self._defaults: Entry = draft.document.get("defaults", {})
        written = {folded(name): keys for name, keys in draft.document["segments"].items()}
        self._segment: Entry = written[folded(triangle.segment)]

    def span(self, label: str) -> range:
        return periods_named(label, self.periods)

    def get(self, key: str, default: Any = None) -> Any:
        """A copy of the value in force, as it is written."""
        return deepcopy(self._in_force().get(key, default))

    def set(self, key: str, value: Any, default: Any = None) -> None:
        """A key is left out where the value would hold without it. `default` holds if no table has the key."""
        if value == self.get(key, default):
            return
        self._keep_reason_to_its_keys(key)
        own = self._own()
        inherited = default if self._part else self._defaults.get(key, default)
        if value == inherited:
            own.pop(key, None)
            self._drop_reason(key)
        elif value is None:
            raise InputError(f"defaults.{key} holds for every segment, so it can't be removed here. Edit the file.")
        else:
            own[key] = value

    def has_own(self, key: str) -> bool:
        """Whether the key is stated here, and not only in `[defaults]`."""
        return key in (self._in_force() if self._part else self._segment)

    def remove(self, key: str) -> None:
        self._own().pop(key, None)

    def give_reason(self, key: str, reason: str | None, earlier: str | None = None) -> None:
        """For a judgement that has no entry of its own to hold the reason.

        `earlier` is the reason of what the edit leaves of the same judgement, such as the other measure's tail.
        """
        text = joined(earlier, reason)
        if text is None:
            return
        own = self._own()
        reasons = own.get("reason", {})
        if key not in judgements_among(own) or reasons == text:
            return
        if isinstance(reasons, str):
            reasons = self._by_key(reasons)
        own["reason"] = reasons | {key: text}

    def _in_force(self) -> Entry:
        of_segment = self._defaults | self._segment
        if self._part is None:
            return of_segment
        of_part: Entry = {} if of_segment[self._part] is True else of_segment[self._part]
        return of_part

    def _own(self) -> Entry:
        """The table to write into. A part's table replaces that of `[defaults]` whole, so it starts as a copy."""
        if self._part is None:
            return self._segment
        if not isinstance(self._segment.get(self._part), dict):
            self._segment[self._part] = deepcopy(self._in_force())
        own: Entry = self._segment[self._part]
        return own

    def _keep_reason_to_its_keys(self, key: str) -> None:
        """One text stands for all the judgements, and would pass for the reason of a new one too."""
        own = self._own()
        is_new_judgement = not set(judgements_among([key])) <= set(judgements_among(self._in_force()))
        if is_new_judgement and isinstance(own.get("reason"), str):
            own["reason"] = self._by_key(own["reason"]) or own["reason"]

    def _by_key(self, text: str) -> dict[str, str]:
        judgements = judgements_among(self._in_force())
        if self._part:
            judgements.append("method")  # whose reason says why the part is reserved apart
        return {key: text for key in judgements if self.before.reason_for(key) == text}

    def _drop_reason(self, key: str) -> None:
        own = self._own()
        reasons = own.get("reason")
        if not isinstance(reasons, dict):
            return
        for judgement in set(judgements_among([key])) - set(judgements_among(own)):
            reasons.pop(judgement, None)
        if not reasons:
            del own["reason"]


def as_written(label: str) -> int | str:
    """A person writes a year without quotes."""
    return int(label) if label.isdecimal() else label


def with_reason(entry: Entry, reason: str | None) -> Entry:
    return entry | {"reason": reason} if reason else entry


def without_reason(entry: Entry) -> Entry:
    return {key: value for key, value in entry.items() if key != "reason"}


def joined(earlier: str | None, reason: str | None) -> str | None:
    """Two reasons as one text.

    >>> joined("Annuities run on", "Late cases"), joined("A flood; A strike", "A strike")
    ('Annuities run on; Late cases', 'A flood; A strike')
    """
    if not earlier or not reason:
        return earlier or reason
    if f"; {reason}; " in f"; {earlier}; ":
        return earlier
    return f"{earlier}; {reason}"
