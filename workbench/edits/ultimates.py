"""The edits of a segment's ultimates: the methods' weights, the priors and the overrides."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np

from ...errors import InputError, some
from ...params.method_names import method_in_words, spelled
from ...params.reserving import Selection
from ...tasks.reserving.projection import widest_first
from ...tasks.reserving.selection import Choice, choice_named, named_by
from .edit import Developed, Draft, Edit, Entry, KeysDraft, as_written, with_reason

Weights = dict[Choice, float]
PLACES_OF_A_WEIGHT = 6


def _keys_of(draft: Draft, segment: str) -> KeysDraft:
    return KeysDraft(draft, Developed(segment, "paid"))


def choose_method(segment: str, method: str) -> Edit:
    """The method of every origin that has no weights of its own."""

    def change(draft: Draft, reason: str | None) -> None:
        keys = _keys_of(draft, segment)
        keys.set("method", method, default="chain_ladder")
        keys.give_reason("method", reason)

    words = f"Make the segment's method {spelled(method)}"
    return Edit(words, segment, change, "method", "none" if method == "chain_ladder" else "optional")


def select_for_all(segment: str, choice: Choice) -> Edit:
    """The key `measure` stays, since it says which triangle the tail and the factors set by hand are for."""
    method, _ = choice

    def change(draft: Draft, reason: str | None) -> None:
        keys = _keys_of(draft, segment)
        if _name_of(keys, choice) == method:
            keys.set("selection", [], default=[])
            choose_method(segment, method).change(draft, reason)
        else:
            keys.set("selection", [with_reason({"weights": {_name_of(keys, choice): 1.0}}, reason)], default=[])

    return Edit(f"Take {method_in_words(*choice)} for every origin", segment, change, "selection", "optional")


def set_weight(segment: str, origins: Sequence[str], origin: str, choice: Choice, weight: float) -> Edit:
    """`origins` are all the segment's."""
    if weight > 1:
        raise InputError(f"A weight of {weight * 100:g}% is too much. An origin's weights add up to 100%.")

    def change(draft: Draft, reason: str | None) -> None:
        _reweigh(_keys_of(draft, segment), origins, origin, choice, weight, reason)

    words = f"Give {method_in_words(*choice)} a weight of {weight * 100:g}% on {origin}"
    return Edit(words, segment, change, "selection", "optional")


def _with_weight(weights: Weights, choice: Choice, weight: float, of_segment: Choice) -> Weights:
    """The segment's own method gives or takes the difference, so that the other weights stay as they were typed.

    Where it can't, the others share the rest in the proportions that they had.
    """
    others = {other: share for other, share in weights.items() if other not in (choice, of_segment) and share}
    left_over = round(1 - weight - sum(others.values()), PLACES_OF_A_WEIGHT)
    if left_over >= 0 and choice != of_segment:
        others[of_segment] = left_over
    elif left_over:
        others = _scaled(others, 1 - weight)

    ordered = dict.fromkeys(weights, 0.0) | others | {choice: weight}
    return {named: share for named, share in ordered.items() if share}


def _scaled(weights: Weights, total: float) -> Weights:
    """The largest weight takes what rounding leaves."""
    if not weights:
        raise InputError("No other method has a weight here to take the rest. Type the other method's weight instead.")
    scale = total / sum(weights.values())
    scaled = {choice: round(weight * scale, PLACES_OF_A_WEIGHT) for choice, weight in weights.items()}
    largest = max(scaled, key=scaled.__getitem__)
    rounding = total - sum(scaled.values())
    return scaled | {largest: round(scaled[largest] + rounding, PLACES_OF_A_WEIGHT)}


def _reweigh(
    keys: KeysDraft, origins: Sequence[str], origin: str, choice: Choice, weight: float, reason: str | None
) -> None:
    of_segment = choice_named(keys.before.method, keys.before)
    weights = {of_segment: 1.0}
    entries: list[Entry] = []
    has_open_end = False  # then the newest origin's weights hold for those of later closes too
    for written, entry in zip(keys.get("selection", []), keys.before.selection, strict=True):
        named = _origins_named(keys, entry, origins)
        if origin in named:
            weights = _weights_of(keys, entry)
            has_open_end = origin == origins[-1] and not (entry.origins or entry.to_origin)
            reason = reason or (entry.reason if named == [origin] else None)
            entries += _without_origin(written, named, origin)
        else:
            entries.append(written)

    weights = _with_weight(weights, choice, weight, of_segment)
    if weights != {of_segment: 1.0}:
        by_name = {_name_of(keys, method): share for method, share in weights.items()}
        judgement = with_reason({"weights": by_name}, reason)
        if has_open_end:
            entries.append({"from_origin": as_written(origin), **judgement})
        else:
            _add_origin(entries, origin, judgement)
    keys.set("selection", entries, default=[])


def _origins_named(keys: KeysDraft, entry: Selection, origins: Sequence[str]) -> list[str]:
    periods = np.array([keys.span(label)[0] for label in origins])
    return [str(label) for label in np.array(origins)[named_by(entry, periods, keys.span)]]


def _weights_of(keys: KeysDraft, entry: Selection) -> Weights:
    weights: Weights = {}
    for name, weight in entry.weights.items():
        choice = choice_named(name, keys.before)
        weights[choice] = weights.get(choice, 0.0) + weight
    return weights


def _without_origin(entry: Entry, named: list[str], origin: str) -> list[Entry]:
    """What is left of an entry. A range is cut in two, so that an open end still takes in the next close's origin."""
    earlier = named[: named.index(origin)]
    later = named[named.index(origin) + 1 :]
    if "origins" in entry:
        others = [as_written(label) for label in earlier + later]
        return [entry | {"origins": others}] if others else []
    remains = []
    if earlier:
        remains.append(entry | {"to_origin": as_written(earlier[-1])})
    if later:
        remains.append(entry | {"from_origin": as_written(later[0])})
    return remains


def _add_origin(entries: list[Entry], origin: str, judgement: Entry) -> None:
    """Origins with the same weights and reason share an entry."""
    for entry in entries:
        if entry == {"origins": entry.get("origins"), **judgement}:
            entry["origins"] = sorted([*entry["origins"], as_written(origin)], key=str)
            return
    entries.append({"origins": [as_written(origin)], **judgement})


def _name_of(keys: KeysDraft, choice: Choice) -> str:
    method, measure = choice
    return method if choice_named(method, keys.before) == choice else f"{measure}_{method}"


def set_priors(segment: str, origins: Sequence[str], priors: Mapping[str, float | None] | float | None) -> Edit:
    """By origin, or else one for all. None takes a prior away."""

    def change(draft: Draft, reason: str | None) -> None:
        keys = _keys_of(draft, segment)
        if isinstance(priors, Mapping):
            by_origin = {**priors_by_origin(keys, origins), **priors}
            known = {label: by_origin[label] for label in origins if by_origin.get(label) is not None}
            keys.set("prior_loss_ratio", known or None)
            has_other_priors = bool(known.keys() - priors.keys())
        else:
            keys.set("prior_loss_ratio", priors)
            has_other_priors = False
        earlier = keys.before.reason_for("prior_loss_ratio") if has_other_priors else None
        keys.give_reason("prior_loss_ratio", reason, earlier)

    named = priors if isinstance(priors, Mapping) else {"every origin": priors}
    given = [f"{origin} to {prior * 100:g}%" for origin, prior in named.items() if prior is not None]
    if not given:
        return Edit(f"Remove the prior loss ratio of {some(list(named))}", segment, change)
    return Edit(f"Set the prior loss ratio of {some(given)}", segment, change, "prior", "optional")


def priors_by_origin(keys: KeysDraft, origins: Sequence[str]) -> dict[str, float | None]:
    given = keys.before.prior_loss_ratio
    if isinstance(given, list):
        return dict(zip(origins, given, strict=False))
    if not isinstance(given, dict):
        return dict.fromkeys(origins, given)
    by_period = {period: given[label] for label in widest_first(given) for period in keys.span(label)}
    return {label: by_period.get(keys.span(label)[0]) for label in origins}


def set_override(segment: str, origin: str, key: Literal["ultimate", "reserve"], amount: float | None) -> Edit:
    """None takes the origin's override away."""

    def change(draft: Draft, reason: str | None) -> None:
        keys = _keys_of(draft, segment)
        in_force = zip(keys.get("overrides", []), keys.before.overrides, strict=True)
        entries = [written for written, entry in in_force if keys.span(origin)[0] not in keys.span(entry.origin)]
        if amount is not None:
            entries.append(with_reason({"origin": as_written(origin), key: amount}, reason))
        keys.set("overrides", entries, default=[])

    if amount is None:
        return Edit(f"Remove the override of {origin}", segment, change)
    return Edit(f"Set the {key} of {origin} to {amount:,}", segment, change, "override", "required")
