"""The ceded reserves that the actuary sets by hand."""

from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...methods.arrays import Mask, Vector
from ...params.dotted import written
from ...params.reinsurance import CededOverride, Treaty
from ...readers.tabular.labels import periods_named
from ...schemas.evidence import CEDED_OVERRIDE
from ..shared.frames import TableRows
from .covered_segment import CoveredSegment


@dataclass(frozen=True)
class Overridden:
    reserve: Vector  # as it is set, or else as it was
    is_set: Mask
    judgements: list[TableRows]


def overridden(number: int, treaty: Treaty, segment: CoveredSegment, paid: Vector, reserve: Vector) -> Overridden:
    """`paid` includes what an early close expects. A judgement's effect is on this treaty's reserve alone."""
    stated = reserve.copy()
    is_set = np.zeros(len(reserve), dtype=bool)
    judgements = []
    for place, override in enumerate(treaty.overrides):
        # Annuities have no origins to set, so an override without a segment is not meant for them.
        if override.segment != segment.name and (override.segment or segment.gross.ultimates.is_empty()):
            continue
        key = f"treaties.{number}.overrides.{place}"
        row = _row_of(override, key, treaty, segment)
        if is_set[row]:
            raise InputError(f"{key}: origin {override.origin} is set twice. Keep one entry.")
        is_set[row] = True
        if override.ultimate is None:
            stated[row] = override.reserve
            amount = f"reserve = {written(override.reserve)}"
        else:
            stated[row] = override.ultimate - paid[row]
            amount = f"ultimate = {written(override.ultimate)}"
        judgements.append(
            {
                "segment": segment.name,
                "kind": CEDED_OVERRIDE,
                "origin": segment.timeline.labels[row],
                "development": None,
                "detail": f"treaty {treaty.label(number)}, {amount}",
                "in_words": f"The ceded reserve of treaty {treaty.label(number)} is set to {stated[row]:,.2f}",
                "reason": override.reason,
                "effect": float(stated[row] - reserve[row]),
            }
        )
    return Overridden(stated, is_set, judgements)


def _row_of(override: CededOverride, key: str, treaty: Treaty, segment: CoveredSegment) -> int:
    timeline = segment.timeline
    try:
        named = np.isin(timeline.origins, periods_named(override.origin, timeline.periods))
    except ValueError as complaint:
        raise InputError(f'{key}.origin: "{override.origin}" {complaint}.') from None
    has_reserve = timeline.has(segment.gross.ultimates)
    rows = np.flatnonzero(named & has_reserve)
    if len(rows) != 1:
        labels = timeline.labels_of(has_reserve)
        known = f"Name one from {labels[0]} to {labels[-1]}" if labels else "It has none, so remove the entry"
        raise InputError(f'{key}.origin: {override.origin} is not one origin of segment "{segment.name}". {known}.')

    (row,) = rows.tolist()
    origin = timeline.origins[row]
    # An origin's claims attach on its own days, unless the treaty goes by the other of their two dates.
    by_inception = treaty.attaches == "inception"
    can_attach_earlier = by_inception and timeline.basis == "accident"
    can_attach_later = not by_inception and timeline.basis == "underwriting"
    last_day = (
        timeline.valuation_date if can_attach_later else min(timeline.periods.last_day(origin), timeline.valuation_date)
    )
    has_ended = treaty.last_day < timeline.periods.first_day(origin) and not can_attach_earlier
    if has_ended or treaty.first_day > last_day:
        raise InputError(f"{key}.origin: the treaty's period holds no claim of {override.origin}. Correct one of them.")
    return int(row)
