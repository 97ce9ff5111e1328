"""Lists the ways in which a segment's keys depart from the plain paid chain ladder, and how each is taken back."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from pydantic import BaseModel

from ...params.dotted import flattened, written
from ...params.reasons import TAILS
from ...params.reserving import LargeClaims, ProjectionKeys
from ...params.segments import ReservingKeys
from ...schemas.reserving import ORDINARY_CLAIMS
from . import decision_words

# The keys that hold a list of decisions, and the kind of each decision in the table.
LIST_KINDS = {
    "exclude": "exclusion",
    "factors": "factor",
    "fitted_factors": "fitted_factors",
    "selection": "selection",
    "overrides": "override",
}
# The keys that hold one decision as a table.
TABLE_KINDS = {
    "pattern": "pattern",
    "restate_settlement": "settlement_restatement",
    "restate_case_reserves": "case_restatement",
}
# The keys that are a decision whenever they differ from their default.
VALUE_KINDS = {
    "measure": "measure",
    "average": "average",
    "last": "window",
    "drop_highest": "extremes",
    "drop_lowest": "extremes",
    "prior_loss_ratio": "prior",
    "trend": "parameter",
    "decay": "parameter",
    "recent_decay": "parameter",
    "ibnr_ratio": "parameter",
    "coefficient": "parameter",
    "late_claims": "parameter",
}
# The same, of the keys that a part which is reserved apart doesn't have.
SEGMENT_VALUE_KINDS = {
    "origins": "window",
    "auto_model": "parameter",
    "payments_since": "parameter",
    "seasonality": "parameter",
}


@dataclass(frozen=True)
class Decision:
    kind: str
    key: str  # the setting that holds it
    stated: Mapping[str, Any]  # the decision as the keys state it
    in_words: str
    reason: str | None
    undo: Mapping[str, object]  # the keys that change, and their values, if the decision is taken back
    part: str = ORDINARY_CLAIMS

    @property
    def detail(self) -> str:
        stated = flattened("", dict(self.stated))
        return detail_of(self.part, [f"{key} = {written(value)}" for key, value in stated if value is not None])


def detail_of(part: str, stated: list[str]) -> str:
    detail = ", ".join(stated)
    if part == ORDINARY_CLAIMS:
        return detail
    return f"{part}: {detail}"


def decisions(keys: ReservingKeys) -> Iterator[Decision]:
    """The decisions on the ordinary claims, then those on the parts reserved apart, and then those on the events."""
    if keys.method != "chain_ladder":
        in_words = decision_words.of_method(keys.method, keys)
        undo = {"method": "chain_ladder"}
        yield Decision("method", "method", {"method": keys.method}, in_words, keys.reason_for("method"), undo)
    yield from _on_values(keys, SEGMENT_VALUE_KINDS)
    yield from _in_projection(keys, keys.tail_years)
    if keys.inflation:
        stated = {"inflation.future": keys.inflation.future}
        in_words = decision_words.of_inflation(keys.inflation)
        yield Decision("inflation", "inflation", stated, in_words, keys.reason_for("inflation"), {"inflation": None})
    for part, own_keys in keys.keys_of_parts.items():
        yield from _on_part(part, own_keys, keys)
    yield from _on_events(keys)


def _on_part(part: str, own_keys: ProjectionKeys, keys: ReservingKeys) -> Iterator[Decision]:
    """To reserve a part apart by a method is one decision. Its reason also serves the decisions within the part."""
    stated: dict[str, object] = {"method": own_keys.method}
    if isinstance(own_keys, LargeClaims):
        stated = {"threshold": own_keys.threshold, **stated}
    reason = own_keys.reason_for("method") or keys.reason_for(part)
    yield Decision("part", part, stated, decision_words.of_part(part, own_keys), reason, {part: None}, part)

    for decision in _in_projection(own_keys, keys.tail_years):
        yield replace(
            decision,
            in_words=decision_words.within_part(part, decision.in_words),
            reason=decision.reason or keys.reason_for(part),
            undo={part: own_keys.model_copy(update=decision.undo)},
            part=part,
        )


def _on_events(keys: ReservingKeys) -> Iterator[Decision]:
    for number, event in enumerate(keys.events):
        others = keys.events[:number] + keys.events[number + 1 :]
        found_by = event.model_dump(include={"event_id", "first_day", "last_day"})
        reason = event.reason or keys.reason_for("events")
        in_words = decision_words.of_event(event)
        yield Decision("part", "events", found_by, in_words, reason, {"events": others}, event.part)

        if event.reserve is not None:
            events = list(keys.events)
            events[number] = event.model_copy(update={"reserve": None})
            in_words = decision_words.of_event_reserve(event.name, event.reserve)
            yield Decision("event", "events", _stated(event), in_words, reason, {"events": events})


def _in_projection(keys: ProjectionKeys, tail_years: int) -> Iterator[Decision]:
    yield from _on_values(keys, VALUE_KINDS)
    for key, kind in LIST_KINDS.items():
        entries = getattr(keys, key)
        for number, entry in enumerate(entries):
            others = entries[:number] + entries[number + 1 :]
            reason = entry.reason or keys.reason_for(key)
            yield Decision(kind, key, _stated(entry), decision_words.of_entry(entry, keys), reason, {key: others})

    tails = {key: getattr(keys, key) for key in TAILS}
    if keys.tail_reason or any(tail not in (None, 1.0) for tail in tails.values()):
        reason = keys.tail_reason or keys.reason_for("tail")
        yield Decision("tail", "tail", tails, decision_words.of_tails(keys, tail_years), reason, dict.fromkeys(TAILS))

    for key, kind in TABLE_KINDS.items():
        entry = getattr(keys, key)
        if entry is not None:
            reason = entry.reason or keys.reason_for(key)
            yield Decision(kind, key, _stated(entry), decision_words.of_entry(entry, keys), reason, {key: None})


def _on_values(keys: ProjectionKeys, kinds: Mapping[str, str]) -> Iterator[Decision]:
    for key, kind in kinds.items():
        value = getattr(keys, key)
        default = type(keys).model_fields[key].get_default(call_default_factory=True)
        if value not in (default, "all"):
            in_words = decision_words.of_value(key, value)
            yield Decision(kind, key, {key: value}, in_words, keys.reason_for(key), {key: default})


def _stated(entry: BaseModel) -> dict[str, Any]:
    return {key: value for key, value in entry if key != "reason"}
