"""The decisions behind a segment's reserve, each with its effect.

The effect of an actuary's decision is the segment's reserve with it, less the reserve without that decision alone.
The effect of `auto` is measured against the paid chain ladder.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
from pydantic import BaseModel

from ...errors import BestimateError
from ...params.development import TailChoice
from ...params.dotted import flattened, written
from ...params.keys import Keys
from ...params.reserving import ProjectionKeys
from ...params.segments import ReservingKeys
from ...schemas.evidence import Judgements
from .auto import AutoEvidence
from .experience import ORDINARY_CLAIMS, Experience
from .parts import select
from .segment_rows import SegmentRows
from .selection import SelectedReserves

# The keys that hold a list of decisions, and the kind of each decision in the table.
KINDS = {
    "exclude": "exclusion",
    "factors": "factor",
    "fitted_factors": "fitted_factors",
    "selection": "selection",
    "overrides": "override",
}
# The keys that hold one decision.
SINGLE_KINDS = {
    "pattern": "pattern",
    "restate_settlement": "settlement_restatement",
    "restate_case_reserves": "case_restatement",
}


class _TailKeys(Keys):
    """The tails share one reason, so they count as one decision."""

    tail: TailChoice | None
    paid_tail: TailChoice | None
    incurred_tail: TailChoice | None
    reason: str


@dataclass(frozen=True)
class _Decision:
    kind: str
    entry: BaseModel  # the decision as the keys state it
    undo: Mapping[str, object]  # the keys that change, and their values, if the decision is taken back
    part: str = ORDINARY_CLAIMS


def add_judgements(rows: SegmentRows, experience: Experience, keys: ReservingKeys, reserve: float) -> None:
    """A row for each of the actuary's decisions. `reserve` is the segment's, with all of them."""
    for decision in _decisions(keys):
        entry = decision.entry
        stated = [
            f"{key} = {written(value)}" for key, value in flattened("", entry) if value is not None and key != "reason"
        ]
        rows.add(
            Judgements,
            kind=decision.kind,
            origin=getattr(entry, "origin", None),
            development=getattr(entry, "development", None),
            detail=_detail(decision.part, stated),
            reason=getattr(entry, "reason", None),
            effect=_effect(decision, experience, keys, reserve),
        )


def add_automatic_weights(rows: SegmentRows, part: str, selected: SelectedReserves) -> None:
    """A row for each origin whose reserve rests on the weights of `auto`."""
    evidence = AutoEvidence.of(selected.projection)
    weights = evidence.weights()
    effects = selected.automatic * evidence.effects(weights)
    for origin in np.flatnonzero(selected.is_automatic).tolist():
        own_weights = weights[:, origin]
        stated = [
            f"{measure}_{method} = {weight:.3f}"
            for (method, measure), weight in zip(evidence.candidates, own_weights, strict=True)
            if weight
        ]
        rows.add(
            Judgements,
            kind="auto",
            origin=selected.projection.experience.labels[origin],
            development=None,
            detail=_detail(part, stated),
            reason=evidence.reason(own_weights, origin),
            effect=None if np.isnan(effects[origin]) else float(effects[origin]),
        )


def _detail(part: str, stated: list[str]) -> str:
    detail = ", ".join(stated)
    if part == ORDINARY_CLAIMS:
        return detail
    return f"{part}: {detail}"


def _effect(decision: _Decision, experience: Experience, keys: ReservingKeys, reserve: float) -> float | None:
    """None if the segment has no reserve without the decision."""
    try:
        parts = select(experience, keys.model_copy(update=decision.undo))
    except BestimateError:
        return None
    return reserve - sum(float(part.reserves.sum()) for part in parts.values())


def _decisions(keys: ReservingKeys) -> Iterator[_Decision]:
    """The decisions on the ordinary claims, then those on the parts reserved apart, then the events' reserves."""
    yield from _decisions_in_projection(keys)
    for part, own_keys in keys.keys_of_parts.items():
        for decision in _decisions_in_projection(own_keys):
            undo = {part: own_keys.model_copy(update=decision.undo)}
            yield _Decision(decision.kind, decision.entry, undo, part)
    for number, event in enumerate(keys.events):
        if event.reserve is not None:
            events = list(keys.events)
            events[number] = event.model_copy(update={"reserve": None})
            yield _Decision("event", event, undo={"events": events})


def _decisions_in_projection(keys: ProjectionKeys) -> Iterator[_Decision]:
    for key, kind in KINDS.items():
        entries = getattr(keys, key)
        for number, entry in enumerate(entries):
            other_entries = entries[:number] + entries[number + 1 :]
            yield _Decision(kind, entry, undo={key: other_entries})
    if keys.tail_reason:
        tails = _TailKeys.model_construct(
            tail=keys.tail, paid_tail=keys.paid_tail, incurred_tail=keys.incurred_tail, reason=keys.tail_reason
        )
        yield _Decision("tail", tails, undo={"tail": None, "paid_tail": None, "incurred_tail": None})
    for key, kind in SINGLE_KINDS.items():
        if getattr(keys, key) is not None:
            yield _Decision(kind, getattr(keys, key), undo={key: None})
