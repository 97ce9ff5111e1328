"""The edits of a triangle's factors: exclusions, averages, and factors that are set by hand."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from ...errors import InputError
from ...params.development import Amounts, Exclusion, by_column
from ...reports.triangles import AVERAGES
from ...tasks.reserving.decision_words import ratios_in_words
from ...tasks.reserving.factor_averages import USUAL_AVERAGES
from ...tasks.reserving.factors import ratios_named
from .edit import Developed, Draft, Edit, Entry, KeysDraft, as_written, with_reason, without_reason

Extent = Literal["ratio", "origin", "diagonal"]
DEFAULTS = {"average": "volume", "last": "all"}


@dataclass(frozen=True)
class Columns:
    """Some of the columns of one measure's triangle."""

    measure: Amounts
    count: int  # of them all
    chosen: Sequence[int]

    def given(self, choice: Any, by_measure: Mapping[str, list[Any]]) -> dict[str, list[Any]]:
        """Each measure's choices by column, once these columns have this one."""
        choices = by_column(by_measure[self.measure], self.count)
        for column in self.chosen:
            choices[column] = choice
        return {**by_measure, self.measure: choices}


def strike_out(triangle: Developed, origin: str, development: int, extent: Extent, in_every_triangle: bool) -> Edit:
    """Excludes a ratio, or its whole origin or diagonal."""

    def change(draft: Draft, reason: str | None) -> None:
        keys = KeysDraft(draft, triangle)
        entry: Entry = {"origin": as_written(origin)}
        if extent == "ratio":
            entry["development"] = development
        elif extent == "diagonal":
            period_of_later_cell = keys.span(origin)[0] + development + 1
            entry = {"calendar": as_written(keys.periods.label(period_of_later_cell))}
        if not in_every_triangle:
            entry["measure"] = triangle.measure
        others = [other for other in keys.get("exclude", []) if without_reason(other) != entry]
        keys.set("exclude", [*others, with_reason(entry, reason)], default=[])

    ratio = f"ratio {development}–{development + 1} of {origin}"
    struck = {"ratio": ratio, "origin": f"origin {origin}", "diagonal": f"the diagonal through {ratio}"}[extent]
    where = "every triangle" if in_every_triangle else triangle.words
    return Edit(f"Strike out {struck} in {where}", triangle.segment, change, "exclude", "required")


def exclusions_of_ratio(
    keys: KeysDraft, triangle: Developed, origin: str, development: int, extent: Extent
) -> list[Exclusion]:
    """The entries that leave a ratio out. For an origin or a diagonal, only the entries that name the whole of it."""
    period = np.array(keys.span(origin))
    exclusions = keys.before.exclusions_of(triangle.measure)
    if extent != "ratio":
        exclusions = [entry for entry in exclusions if _extent_of(entry) == extent]
    return [entry for entry in exclusions if ratios_named(entry, period, np.array(development), keys.span).any()]


def refuse_wider(exclusions: Collection[Exclusion]) -> None:
    """A click on one ratio mustn't remove the entry, and the reason, of a whole origin or diagonal."""
    for entry in exclusions:
        extent = _extent_of(entry)
        if extent != "ratio":
            key = extent[0].upper()
            raise InputError(f"This ratio is left out with its whole {extent}. Press {key} to bring the {extent} back.")


def _extent_of(entry: Exclusion) -> Extent:
    """Any entry but that of a whole origin or diagonal counts as one of ratios."""
    if entry.development is None and entry.calendar is None:
        return "origin"
    if entry.development is None and entry.origin is None:
        return "diagonal"
    return "ratio"


def bring_back(triangle: Developed, exclusions: Collection[Exclusion]) -> Edit:
    """Removes these entries of `exclude`."""

    def change(draft: Draft, reason: str | None) -> None:
        keys = KeysDraft(draft, triangle)
        entries = zip(keys.get("exclude", []), keys.before.exclude, strict=True)
        keys.set("exclude", [written for written, entry in entries if entry not in exclusions], default=[])

    named = " and ".join(f"the {ratios_in_words(entry)}" for entry in exclusions)
    return Edit(f"Bring back {named}", triangle.segment, change)


def choose_average(triangle: Developed, name: str, column: int | None, columns: int) -> Edit:
    """Selects one of `USUAL_AVERAGES` for a column, or for all the columns, in the place of any factor set by hand."""
    average, last = USUAL_AVERAGES[name]
    place = Columns(triangle.measure, columns, chosen=range(columns) if column is None else [column])

    def change(draft: Draft, reason: str | None) -> None:
        keys = KeysDraft(draft, triangle)
        _choose(keys, "average", average, place, reason)
        _choose(keys, "last", last or "all", place, reason)
        _set_factors(keys, triangle, dict.fromkeys(place.chosen), reason)

    where = "every column" if column is None else f"{column}–{column + 1}"
    words = f'Select "{AVERAGES[name]}" for {where} of {triangle.words}'
    return Edit(words, triangle.segment, change, "average", "none" if name == "volume" else "optional")


def _choose(keys: KeysDraft, key: str, choice: Any, columns: Columns, reason: str | None) -> None:
    default = DEFAULTS[key]
    before = _by_measure(keys.get(key, default), default)
    after = _shortest(columns.given(choice, before), default)
    if after != _shortest(before, default):
        keys.set(key, after, default)
    has_other_choices = _shortest(columns.given(default, before), default) != default
    earlier = keys.before.reason_for(key) if has_other_choices else None
    keys.give_reason(key, reason if choice != default else None, earlier)


def _by_measure(written: Any, default: str) -> dict[str, list[Any]]:
    """From any of the forms of `average` and `last`."""
    by_measure = {}
    for measure in ("paid", "incurred"):
        choice = written.get(measure, default) if isinstance(written, dict) else written
        by_measure[measure] = list(choice) if isinstance(choice, list) else [choice]
    return by_measure


def _shortest(by_measure: Mapping[str, list[Any]], default: str) -> Any:
    """The form that a person would write. A list's last entry holds for the rest."""
    choices = {}
    for measure, of_columns in by_measure.items():
        listed = list(of_columns)
        while len(listed) > 1 and listed[-1] == listed[-2]:
            listed.pop()
        choices[measure] = listed if len(listed) > 1 else listed[0]
    if choices["paid"] == choices["incurred"]:
        return choices["paid"]
    return {measure: choice for measure, choice in choices.items() if choice != default}


def set_by_hand(triangle: Developed, factors: Mapping[int, float | None]) -> Edit:
    """None gives a column back to its average."""

    def change(draft: Draft, reason: str | None) -> None:
        _set_factors(KeysDraft(draft, triangle), triangle, factors, reason)

    first = min(factors)
    last = max(factors)
    columns = f"factor {first}–{first + 1}" if first == last else f"factors from {first} to {last + 1}"
    if all(factor is None for factor in factors.values()):
        return Edit(f"Estimate the {columns} of {triangle.words} again", triangle.segment, change)
    return Edit(f"Set the {columns} of {triangle.words} by hand", triangle.segment, change, "factors", "required")


def _set_factors(keys: KeysDraft, triangle: Developed, factors: Mapping[int, float | None], reason: str | None) -> None:
    replaced = [entry for entry in keys.before.factors_of(triangle.measure) if entry.development in factors]
    in_force = zip(keys.get("factors", []), keys.before.factors, strict=True)
    entries = [written for written, entry in in_force if entry not in replaced]
    for development, factor in factors.items():
        if factor is not None:
            entry: Entry = {"development": development, "factor": factor}
            if triangle.measure != keys.before.measure:
                entry["measure"] = triangle.measure
            entries.append(with_reason(entry, reason))
    keys.set("factors", entries, default=[])
