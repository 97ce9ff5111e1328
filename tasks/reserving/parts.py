"""Selects the reserves of a segment's ordinary claims, and of each part that it reserves apart."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from ...errors import InputError, MethodError, some
from ...methods.additive import grows_from_nil
from ...methods.arrays import Mask, Vector, ratio
from ...methods.exposure import unearned_reserves
from ...params.development import Benchmark
from ...params.reserving import ON_CASE_RESERVES, Event, ProjectionKeys
from ...params.segments import ReservingKeys
from ...schemas.reserving import ORDINARY_CLAIMS
from .additive import project_additively
from .experience import DECIMALS, ORDINARY_ULTIMATE, Experience, Volume
from .methods import METHODS
from .projection import Projection
from .selection import SelectedReserves, select_part, stated_weights, total_reserves, without_auto
from .within_period import dated_cells, in_rest_of_period

LARGE_CLAIMS = "large_claims"
# These methods leave an origin that is nil at nil.
MULTIPLYING = ("chain_ladder", "auto_chain_ladder", "munich", "average_cost")
FROM_NIL = ' method = "additive" needs no factors, and works from nil.'

Parts = Mapping[str, SelectedReserves]


def select(experience: Experience, keys: ReservingKeys) -> dict[str, SelectedReserves]:
    """The selected reserves by part, with the ordinary claims first."""
    experience, keys = _on_earlier_pattern(experience, keys)
    projection = Projection(experience.without_parts(), keys, keys)
    if "moved" in projection.experience.measures and any(keys.uses(method) for method in ON_CASE_RESERVES):
        projection = Projection(_with_volume(projection.experience, keys.trend, projection), keys, keys)
    apart = {}
    for name in experience.parts:
        part = experience.part(name)
        event = next((event for event in keys.events if event.part == name), None)
        if event:
            apart[name] = _select_event(event, part, keys)
        else:
            apart[name] = _select_apart(part, getattr(keys, name), keys, ordinary=projection)
    ordinary = select_part(projection, experience.paid_to_date, total_reserves(apart, len(experience.age)))
    return {ORDINARY_CLAIMS: ordinary, **apart}


def classed_together(parts: Parts, keys: ReservingKeys) -> list[str]:
    """The ordinary and the large claims, if claims move between their triangles. Only their sum is then paid."""
    is_projected = keys.large_claims is not None and keys.large_claims.is_projected
    if is_projected and LARGE_CLAIMS in parts and parts[LARGE_CLAIMS].projection.experience.has_amounts:
        return [ORDINARY_CLAIMS, LARGE_CLAIMS]
    return []


def unearned_by_part(parts: Parts, keys: ReservingKeys, expected_paid: Vector) -> dict[str, Vector]:
    """The part of each reserve that is for future accidents. It is nil except on the underwriting basis.

    What an early close expects to be paid belongs to the ordinary claims' ultimate.
    """
    unearned = {
        name: _unearned([selected], expected_paid if name == ORDINARY_CLAIMS else 0.0)
        for name, selected in parts.items()
    }
    together = {name: parts[name] for name in classed_together(parts, keys)}
    if together:
        reserves = total_reserves(together, len(parts[ORDINARY_CLAIMS].reserves))
        unearned_share = ratio(_unearned(list(together.values()), expected_paid), reserves)
        unearned |= {name: selected.reserves * unearned_share for name, selected in together.items()}
    return unearned


def lacks_future_accidents(name: str, selected: SelectedReserves, earned_share: Vector) -> Mask:
    """The underwriting periods whose unexpired cover may have claims of this part, for which it holds nothing."""
    is_unexpired = earned_share < 1
    if name.startswith("event "):
        return is_unexpired
    has_history = name == ORDINARY_CLAIMS or selected.projection.experience.has_amounts
    return is_unexpired & selected.is_on_case_reserves & has_history


def _unearned(parts: list[SelectedReserves], expected_paid: Vector | float) -> Vector:
    """Of the sum of these parts."""
    unearned = unearned_reserves(
        reserves=np.sum([part.reserves for part in parts], axis=0),
        paid=np.sum([part.projection.settled for part in parts], axis=0) + expected_paid,
        case_reserves=np.sum([part.projection.experience.case_reserve for part in parts], axis=0),
        earned_share=parts[0].projection.experience.earned_share,
    )
    return np.where(np.any([part.is_on_case_reserves for part in parts], axis=0), 0.0, unearned)


def _on_earlier_pattern(experience: Experience, keys: ReservingKeys) -> tuple[Experience, ReservingKeys]:
    """A segment that is rolled forward keeps the earlier version's pattern, unless it has a benchmark of its own.

    That pattern has its inflation already, so the price index is put aside once it has valued the exposures.
    """
    opening = experience.opening
    if opening is None or keys.method != "roll_forward" or keys.pattern is not None:
        return experience, keys
    earlier_pattern = Benchmark.model_construct(shares=opening.shares.tolist())
    changes: dict[str, object] = {
        "pattern": earlier_pattern,
        "tail": None,
        "paid_tail": None,
        "factors": [],
        "fitted_factors": [],
    }
    if not keys.selection:  # or else another method may still need the restated triangles
        changes |= {"restate_settlement": None, "restate_case_reserves": None}
    return replace(experience, prices=None, given_volume=experience.volume), keys.model_copy(update=changes)


def _select_apart(
    part: Experience, own_keys: ProjectionKeys, keys: ReservingKeys, ordinary: Projection
) -> SelectedReserves:
    """The reserves of the large claims, the recoveries or the allocated expenses."""
    uses_prior = own_keys.method != "auto" and METHODS[own_keys.method].needs_prior
    if not (part.has_amounts or own_keys.selection or uses_prior):
        # With no history there is nothing to develop, so the part is held at case reserves of nil, or its overrides.
        part = replace(part, measures={**part.measures, "incurred": part.measures["paid"]})
        own_keys = own_keys.model_copy(update={"method": "case_by_case"})
    projection = Projection(_with_volume(part, own_keys.trend, ordinary), own_keys, keys)
    _refuse_projecting_from_nil(projection)
    advice = "" if own_keys.uses("additive") or own_keys.method == "case_by_case" else FROM_NIL
    return select_part(projection, part.paid_to_date, advice=advice)


def _with_volume(part: Experience, trend: float, ordinary: Projection) -> Experience:
    """A part is measured against the segment's exposure or premium, and else against the ordinary claims' ultimate."""
    experience = ordinary.experience
    volume = experience.volume
    if np.isnan(volume.amounts).any():
        volume = Volume(ORDINARY_ULTIMATE, _ordinary_ultimates(ordinary))
    if experience.ends_in_part_period:
        keys = ordinary.keys.model_copy(update={"trend": trend})
        by_volume = Projection(replace(experience, given_volume=volume), keys, ordinary.segment_keys)
        with suppress(MethodError):  # the part then goes by the months of its own accidents
            additive = project_additively(by_volume, ordinary.keys.measure, restated=False)
            volume = replace(volume, by_accident_month=additive.by_accident_month)
    return replace(part, given_volume=volume)


def _ordinary_ultimates(ordinary: Projection) -> Vector:
    """Each origin's, on one footing. An origin at case reserves still has the claims that will move, so all keep them.

    An override is of all parts together, so it stands for the ordinary claims only if their method has no result.
    """
    experience = ordinary.experience
    moved = np.nan_to_num(experience.latest("moved"))
    unmoved = replace(
        experience, measures={name: cells for name, cells in experience.measures.items() if name != "moved"}
    )

    def ultimates(keys: ProjectionKeys) -> Vector:
        selected = select_part(Projection(unmoved, keys, ordinary.segment_keys), experience.paid_to_date)
        return selected.ultimates - np.where(selected.is_on_case_reserves, moved, 0.0)

    if ordinary.keys.overrides:
        with suppress(MethodError):
            return ultimates(ordinary.keys.model_copy(update={"overrides": []}))
    return ultimates(ordinary.keys)


def _refuse_projecting_from_nil(projection: Projection) -> None:
    """Where earlier origins grew from nil, a method that multiplies would leave out all that a nil origin will cost."""
    experience = projection.experience
    is_set_by_hand = np.zeros(len(experience.age), dtype=bool)
    for override in projection.keys.overrides:
        is_set_by_hand |= experience.origins_named(override.origin, "overrides")

    for (method, measure), weight in without_auto(stated_weights(projection), projection).items():
        if method not in MULTIPLYING or measure not in experience.measures:
            continue
        is_left_nil = (weight > 0) & ~is_set_by_hand & (experience.latest(measure) == 0)
        would_grow = is_left_nil & _has_grown_from_nil(experience, measure)
        if would_grow.any():
            raise MethodError(
                f"{experience.key}: its {measure} amount is nil on origin {some(experience.labels_of(would_grow), 4)}, "
                f"and earlier origins grew from nil. {method} would give it no reserve. Set "
                'method = "additive" for this part.'
            )


def _has_grown_from_nil(experience: Experience, measure: str) -> Mask:
    """For each origin, whether an earlier one was nil at the same age or later, and then had an amount."""
    triangle = experience.measures[measure]
    from_period_end = grows_from_nil(triangle)[experience.development]
    if not experience.ends_in_part_period:
        return np.asarray(from_period_end)

    was_nil_at_this_point = np.round(triangle - in_rest_of_period(experience, measure), DECIMALS) == 0
    within_period = (dated_cells(experience) & was_nil_at_this_point & (triangle != 0)).any(axis=0)
    from_this_point_on = np.logical_or.accumulate(within_period[::-1])[::-1]
    return np.asarray(from_period_end | from_this_point_on[experience.development])


def _select_event(event: Event, part: Experience, keys: ReservingKeys) -> SelectedReserves:
    """An event is held at its case reserves. A reserve set by hand is shared by the origins' amounts so far."""
    origins = len(part.age)
    part = replace(part, earned_share=np.ones(origins))  # the event has happened
    projection = Projection(part, ProjectionKeys(method="case_by_case"), keys)
    if event.reserve is None:
        if "incurred" not in part.measures:
            raise InputError(f"{part.key}: the claims have no case reserves. Give the event its reserve.")
        return select_part(projection, projection.paid)

    size = np.abs(np.where(np.isnan(part.case_reserve), projection.paid, part.latest("incurred")))
    if not size.any():
        raise InputError(
            f"{part.key}: the event has no amounts on the origins that are kept, so its reserve can't be shared among "
            "them. Keep more origins, or remove the event."
        )
    return SelectedReserves(
        projection=projection,
        weights=stated_weights(projection),
        reserves=event.reserve * ratio(size, size.sum()),
        by_hand=~np.isnan(size),
        automatic=np.zeros(origins),
    )
