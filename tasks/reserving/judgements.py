"""Each of the actuary's decisions, with its effect: the segment's reserve with it, less that without it alone."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from ...errors import BestimateError
from ...params.development import TailChoice
from ...params.dotted import flattened, written
from ...params.keys import Keys
from ...params.reserving import ProjectionKeys
from ...params.segments import ReservingKeys
from .experience import Experience
from .selection import select

KINDS = {"exclude": "exclusion", "factors": "factor", "selection": "selection", "overrides": "override"}


class _Tails(Keys):
    tail: TailChoice | None
    paid_tail: TailChoice | None
    incurred_tail: TailChoice | None
    reason: str


def judgements(segment: str, experience: Experience, keys: ReservingKeys, reserve: float) -> Iterator[dict[str, Any]]:
    for part, kind, entry, without in _decisions(keys):
        try:
            effect = reserve - sum(float(it.reserves.sum()) for it in select(experience, without).values())
        except BestimateError:
            effect = None
        stated = [f"{key} = {written(it)}" for key, it in flattened("", entry) if it is not None and key != "reason"]
        yield {
            "segment": segment,
            "kind": kind,
            "origin": getattr(entry, "origin", None),
            "development": getattr(entry, "development", None),
            "detail": f"{part}: " * bool(part) + ", ".join(stated),
            "reason": getattr(entry, "reason", None),
            "effect": effect,
        }


def _decisions(keys: ReservingKeys) -> Iterator[tuple[str, str, BaseModel, ReservingKeys]]:
    """The part, the kind and the entry of each, and the keys without it."""
    for kind, entry, change in _in_projection(keys):
        yield "", kind, entry, keys.model_copy(update=change)
    for part in ("large_claims", "recoveries", "allocated_expenses"):
        if own := getattr(keys, part):
            for kind, entry, change in _in_projection(own):
                yield part, kind, entry, keys.model_copy(update={part: own.model_copy(update=change)})
    for event in keys.events:
        if event.reserve is not None:
            events = [it.model_copy(update={"reserve": None}) if it is event else it for it in keys.events]
            yield "", "event", event, keys.model_copy(update={"events": events})


def _in_projection(keys: ProjectionKeys) -> Iterator[tuple[str, BaseModel, dict[str, Any]]]:
    for key, kind in KINDS.items():
        entries = getattr(keys, key)
        for number, entry in enumerate(entries):
            yield kind, entry, {key: entries[:number] + entries[number + 1 :]}
    if keys.tail_reason:
        tails = dict.fromkeys(("tail", "paid_tail", "incurred_tail"))
        yield "tail", _Tails.model_construct(reason=keys.tail_reason, **{it: getattr(keys, it) for it in tails}), tails
    if keys.pattern:
        yield "pattern", keys.pattern, {"pattern": None}
