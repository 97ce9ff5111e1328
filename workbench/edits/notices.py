"""The edits of `[[accepted]]`."""

from ...params.keys import folded
from .edit import Draft, Edit, Entry, with_reason


def accept(code: str, segment: str | None) -> Edit:
    def change(draft: Draft, reason: str | None) -> None:
        entry: Entry = {"code": code, "segment": segment} if segment else {"code": code}
        others = [other for other in draft.document.get("accepted", []) if other != with_reason(entry, other["reason"])]
        draft.document["accepted"] = [*others, with_reason(entry, reason)]

    # Each notice is looked into by itself, so it is a topic of its own.
    return Edit(f"Accept {_named(code, segment)}", None, change, f"{code} {segment}", "required")


def reopen(code: str, segment: str | None) -> Edit:
    """Removes the entries that accept a notice, which may be of every segment."""

    def change(draft: Draft, reason: str | None) -> None:
        kept = []
        for written, entry in zip(draft.document.get("accepted", []), draft.settings.accepted, strict=True):
            is_of_segment = entry.segment is None or folded(entry.segment) == folded(segment or "")
            if not (entry.code == code and is_of_segment):
                kept.append(written)
        draft.document["accepted"] = kept
        if not kept:
            del draft.document["accepted"]

    return Edit(f"Reopen {_named(code, segment)}", None, change)


def _named(code: str, segment: str | None) -> str:
    return f"the notice {code} of {segment}" if segment else f"the notice {code}"
