"""The edits of `[[accepted]]`."""

from collections.abc import Collection

import polars as pl

from ...flows.notices import covers
from ...params.review import Accepted
from ...params.settings import Settings
from .edit import Draft, Edit, Entry, with_reason, without_reason


def accept(code: str, segment: str | None) -> Edit:
    def change(draft: Draft, reason: str | None) -> None:
        entry: Entry = {"code": code, "segment": segment} if segment else {"code": code}
        others = [other for other in draft.document.get("accepted", []) if without_reason(other) != entry]
        draft.document["accepted"] = [*others, with_reason(entry, reason)]

    # Each notice is looked into by itself, so it is a topic of its own.
    return Edit(f"Accept {_named(code, segment)}", None, change, f"{code} {segment}", "required")


def acceptances(settings: Settings, code: str, segment: str | None) -> list[Accepted]:
    """The entries that accept a notice. One that names no segment is of them all."""
    notice = pl.DataFrame([(code, segment)], schema={"code": pl.String, "segment": pl.String}, orient="row")
    return [entry for entry in settings.accepted if notice.filter(covers(entry, settings)).height]


def reopen(code: str, segment: str | None, entries: Collection[Accepted]) -> Edit:
    """Removes these entries of `accepted`."""

    def change(draft: Draft, reason: str | None) -> None:
        in_force = zip(draft.document.get("accepted", []), draft.settings.accepted, strict=True)
        draft.document["accepted"] = [written for written, entry in in_force if entry not in entries]
        if not draft.document["accepted"]:
            del draft.document["accepted"]

    if segment and any(entry.segment is None for entry in entries):
        segment = "every segment, since one entry accepted it for them all"
    return Edit(f"Reopen {_named(code, segment)}", None, change)


def _named(code: str, segment: str | None) -> str:
    return f"the notice {code} of {segment}" if segment else f"the notice {code}"
