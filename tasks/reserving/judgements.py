"""The decisions behind a segment's reserve, each with its effect.

The effect of an actuary's decision is the segment's reserve with it, less the reserve without that decision alone.
The effect of `auto` is measured against the paid chain ladder.
"""

from dataclasses import replace

import numpy as np

from ...errors import BestimateError
from ...params.method_names import method_in_words
from ...params.segments import ReservingKeys
from ...schemas.evidence import Judgements, PlainReserves
from ...schemas.reserving import ORDINARY_CLAIMS
from .auto import AutoEvidence
from .decision_words import within_part
from .decisions import Decision, decisions, detail_of
from .experience import Experience
from .parts import select
from .segment_rows import SegmentRows
from .selection import SelectedReserves, total_reserves

# These keys only feed a method. Where they change nothing, no selected method reads them, and they are no decision.
INPUT_KINDS = ("prior", "parameter")


def add_judgements(rows: SegmentRows, experience: Experience, keys: ReservingKeys, reserve: float) -> None:
    """A row for each of the actuary's decisions. `reserve` is the segment's, with all of them."""
    for decision in decisions(keys):
        without_it = _reserve_without(decision, experience, keys)
        if decision.kind in INPUT_KINDS and without_it == reserve:
            continue
        rows.add(
            Judgements,
            kind=decision.kind,
            origin=decision.stated.get("origin"),
            development=decision.stated.get("development"),
            detail=decision.detail,
            in_words=decision.in_words,
            reason=decision.reason,
            effect=None if without_it is None else reserve - without_it,
        )


def add_plain_reserve(rows: SegmentRows, experience: Experience, keys: ReservingKeys, of_older_origins: float) -> None:
    """The reserve that the segment's whole distance is measured from. Call it after `add_judgements`."""
    plain = None
    if not keys.is_early_close:  # whose last diagonal lacks the latest payments
        plain_keys = ReservingKeys(grain=keys.grain, basis=keys.basis)
        plain = _reserve(replace(_with_even_accidents(experience.as_one()), opening=None, prices=None), plain_keys)
    rows.add(
        PlainReserves,
        reserve=None if plain is None else plain + of_older_origins,
        is_cut=keys.may_have_cut(len(experience.age)),
        has_judgements=bool(rows.blocks[Judgements]),
    )


def add_automatic_weights(rows: SegmentRows, part: str, selected: SelectedReserves) -> None:
    """A row for each origin whose reserve rests on the weights of `auto`."""
    evidence = AutoEvidence.of(selected.projection)
    weights = evidence.weights()
    effects = selected.automatic * evidence.effects(weights)
    for origin in np.flatnonzero(selected.is_automatic).tolist():
        own_weights = weights[:, origin]
        weighted = {choice: weight for choice, weight in zip(evidence.candidates, own_weights, strict=True) if weight}
        stated = [f"{measure}_{method} = {weight:.3f}" for (method, measure), weight in weighted.items()]
        in_words = ", ".join(f"{weight:.1%} {method_in_words(*choice)}" for choice, weight in weighted.items())
        rows.add(
            Judgements,
            kind="auto",
            origin=selected.projection.experience.labels[origin],
            development=None,
            detail=detail_of(part, stated),
            in_words=in_words if part == ORDINARY_CLAIMS else within_part(part, in_words),
            reason=evidence.reason(own_weights, origin),
            effect=None if np.isnan(effects[origin]) else float(effects[origin]),
        )


def _reserve_without(decision: Decision, experience: Experience, keys: ReservingKeys) -> float | None:
    """None if the segment has no reserve without the decision, or if only other triangles could tell that reserve."""
    if decision.key == "origins" or (decision.key == "payments_since" and keys.is_early_close):
        return None
    if decision.kind == "part":
        # Without one part its claims may fall to another, and a version that is rolled forward had the part too.
        if len(experience.parts) > 1 or keys.rolls_forward:
            return None
        experience = experience.as_one()
    elif decision.key == "inflation":
        experience = replace(experience, prices=None)
    elif decision.key == "seasonality":
        experience = _with_even_accidents(experience)
    return _reserve(experience, keys.model_copy(update=decision.undo))


def _with_even_accidents(experience: Experience) -> Experience:
    """The experience as it is without the key `seasonality`."""
    if experience.accident_shares is None:
        return experience
    months = experience.periods.months
    return replace(experience, accident_shares=np.ones(months) / months)


def _reserve(experience: Experience, keys: ReservingKeys) -> float | None:
    try:
        parts = select(experience, keys)
    except BestimateError:
        return None
    return float(total_reserves(parts, len(experience.age)).sum())
