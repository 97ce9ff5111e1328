"""A segment's selected reserves: its methods weighted by origin, the parts reserved apart, and the overrides."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError, MethodError
from ...methods.arrays import Mask, Vector, ratio
from ...methods.averages import observed_pairs
from ...methods.calibrated import CANDIDATES
from ...methods.exposure import unearned_reserves
from ...params.development import Benchmark
from ...params.reserving import Event, ProjectionKeys, Selection
from ...params.segments import ReservingKeys
from .auto import AutoEvidence
from .experience import ORDINARY_CLAIMS, Experience
from .factors import excluded
from .methods import METHODS, apply
from .projection import NEEDS, Projection

SO_FAR_ONLY = ("case_by_case", "ibnr_ratio", "late_claims", "coefficient")  # they hold no future accidents
WITHOUT_FACTORS = (*SO_FAR_ONLY, "expected_loss_ratio", "roll_forward")

Choice = tuple[str, str]  # a method and its measure
AUTO = ("auto", "")


@dataclass(frozen=True)
class SelectedReserves:
    """The reserves of one part of a segment, and how they were chosen."""

    projection: Projection
    weights: dict[Choice, Vector]  # by origin, before any override
    reserves: Vector
    by_hand: Mask  # the origins whose reserve is an override
    automatic: Vector  # the part of each origin's weights that `auto` has set

    def weight_of(self, method: str, measure: str) -> Vector:
        return self.weights.get((method, measure), np.zeros(len(self.reserves)))

    @property
    def choices(self) -> list[Choice]:
        """The methods and measures that have a weight on any origin."""
        return [choice for choice, weight in self.weights.items() if weight.any()]

    @property
    def is_projected(self) -> Mask:
        """The origins whose payments come from the paid chain ladder itself."""
        return np.asarray(~self.by_hand & (self.weight_of("chain_ladder", "paid") == 1))

    @property
    def is_automatic(self) -> Mask:
        """The origins whose reserve rests, wholly or partly, on the weights of `auto`."""
        return ~self.by_hand & (self.automatic > 0)

    @property
    def is_on_incurred(self) -> Mask:
        """The origins on which an incurred method has a weight."""
        return self._weighted_by([(method, measure) for method, measure in self.weights if measure == "incurred"])

    def develops(self, measure: str) -> bool:
        """Whether any reserve rests on this measure's factors."""
        with_factors = [(method, measure) for method in METHODS if method not in WITHOUT_FACTORS]
        return bool((self._weighted_by(with_factors) & ~self.by_hand).any())

    @property
    def unearned(self) -> Vector:
        """The part of each reserve that is for future accidents. It is nil except on the underwriting basis."""
        experience = self.projection.experience
        unearned = unearned_reserves(
            self.reserves, self.projection.paid, experience.case_reserve, experience.earned_share
        )
        so_far_only = self._weighted_by(
            [(method, measure) for method, measure in self.weights if method in SO_FAR_ONLY]
        )
        return np.where(so_far_only & ~self.by_hand, 0.0, unearned)

    def method_names(self) -> list[str]:
        """How each origin's reserve came about: by an override, by `auto`, by several methods or by one."""
        return [self._method_name(row) for row in range(len(self.reserves))]

    def _method_name(self, row: int) -> str:
        if self.by_hand[row]:
            return "override"
        if self.automatic[row] == 1:
            return "auto"
        methods = [method for (method, _), weight in self.weights.items() if weight[row]]
        return "weighted" if len(methods) > 1 else methods[0]

    def _weighted_by(self, choices: list[Choice]) -> Mask:
        """The origins on which any of these choices has a weight."""
        origins = np.zeros(len(self.reserves), dtype=bool)
        for choice in choices:
            if choice in self.weights:
                origins |= self.weights[choice] > 0
        return origins


def total_reserves(parts: Mapping[str, SelectedReserves], origins: int) -> Vector:
    """Each origin's reserve over all these parts."""
    return sum((part.reserves for part in parts.values()), np.zeros(origins))


def select(experience: Experience, keys: ReservingKeys) -> dict[str, SelectedReserves]:
    """The selected reserves by part, with the ordinary claims first."""
    keys = _with_earlier_pattern(experience, keys)
    apart = {name: _select_apart(name, experience.part(name), keys) for name in experience.parts}
    projection = Projection(experience.without_parts(), keys, keys)
    ordinary = _select(projection, experience.paid_to_date, total_reserves(apart, len(experience.age)))
    return {ORDINARY_CLAIMS: ordinary, **apart}


def _with_earlier_pattern(experience: Experience, keys: ReservingKeys) -> ReservingKeys:
    """A segment that is rolled forward keeps the earlier version's pattern, unless it has a benchmark of its own."""
    opening = experience.opening
    if not keys.rolls_forward or opening is None:
        return keys
    if opening.parts != set(experience.parts):
        raise InputError(f"{experience.key}.from_version: that version reserves other parts apart. Use the same keys.")
    if keys.method != "roll_forward" or keys.pattern is not None:
        return keys
    earlier_pattern = Benchmark.model_construct(shares=opening.shares.tolist())
    return keys.model_copy(update={"pattern": earlier_pattern, "tail": None, "paid_tail": None, "factors": []})


def _select_apart(name: str, part: Experience, keys: ReservingKeys) -> SelectedReserves:
    """The reserves of an event, the large claims, the recoveries or the allocated expenses."""
    for event in keys.events:
        if event.part == name:
            return _select_event(event, part, keys)

    own_keys: ProjectionKeys = getattr(keys, name)
    has_history = any(np.nan_to_num(triangle).any() for triangle in part.measures.values())
    uses_prior = own_keys.method != "auto" and METHODS[own_keys.method].needs_prior
    if not (has_history or own_keys.selection or uses_prior):
        # With no history there is nothing to develop, so the part is held at case reserves of nil, or its overrides.
        part = replace(part, measures={**part.measures, "incurred": part.measures["paid"]})
        own_keys = own_keys.model_copy(update={"method": "case_by_case"})
    return _select(Projection(part, own_keys, keys), part.paid_to_date)


def _select_event(event: Event, part: Experience, keys: ReservingKeys) -> SelectedReserves:
    """An event is held at its case reserves. A reserve set by hand is shared by the origins' amounts so far."""
    origins = len(part.age)
    part = replace(part, earned_share=np.ones(origins))  # the event has happened
    projection = Projection(part, ProjectionKeys(method="case_by_case"), keys)
    if event.reserve is None:
        if "incurred" not in part.measures:
            raise InputError(f"{part.key}: the claims have no case reserves. Give the event its reserve.")
        return _select(projection, projection.paid)

    size = np.abs(np.where(np.isnan(part.case_reserve), projection.paid, part.latest("incurred")))
    if not size.any():
        raise InputError(f"{part.key}: it has no amounts on the origins that are kept, to share its reserve by.")
    return SelectedReserves(
        projection=projection,
        weights=stated_weights(projection),
        reserves=event.reserve * ratio(size, size.sum()),
        by_hand=~np.isnan(size),
        automatic=np.zeros(origins),
    )


def _select(projection: Projection, paid: Vector, reserved_apart: Vector | float = 0.0) -> SelectedReserves:
    """The weighted mean of the selected methods' reserves, or an origin's override.

    An override is of the origin's whole reserve, so the ordinary claims take what the parts `reserved_apart` leave.
    """
    _refuse_idle_keys(projection)
    overrides = _overrides(projection, paid) - reserved_apart
    by_hand = ~np.isnan(overrides)
    stated = stated_weights(projection)
    weights = without_auto(stated, projection)

    reserves = np.where(by_hand, overrides, 0.0)
    for (method, measure), weight in weights.items():
        origins = (weight > 0) & ~by_hand
        if not origins.any():
            continue
        result = apply(projection, method, measure)
        if np.isnan(result.reserves[origins]).any():
            cause = result.gap if method == "chain_ladder" else f"{method} is selected, but {result.gap}"
            raise MethodError(f"{projection.experience.key}: {cause}.")
        reserves[origins] += weight[origins] * result.reserves[origins]
    return SelectedReserves(
        projection=projection,
        weights=weights,
        reserves=reserves,
        by_hand=by_hand,
        automatic=stated.get(AUTO, np.zeros(len(paid))),
    )


def _overrides(projection: Projection, paid: Vector) -> Vector:
    """The reserves that are set by hand, and NaN for the other origins."""
    experience = projection.experience
    reserves = np.full(len(paid), np.nan)
    for override in projection.keys.overrides:
        named = experience.origins_named(override.origin, "overrides")
        is_already_set = not np.isnan(reserves[named]).all()
        if named.sum() > 1 or is_already_set:
            raise InputError(
                f"{experience.key}.overrides: {override.origin} is set twice, or names several origins. Name each once."
            )
        if override.ultimate is None:
            reserves[named] = override.reserve
        else:
            reserves[named] = override.ultimate - paid[named]
    return reserves


def stated_weights(projection: Projection) -> dict[Choice, Vector]:
    """The weights by origin as the keys state them. An origin that `selection` doesn't name follows `method`."""
    experience = projection.experience
    keys = projection.keys
    weights: dict[Choice, Vector] = {}

    def add(name: str, origins: Mask, weight: float) -> None:
        choice = _choice(name, keys, experience.key)
        weights[choice] = weights.get(choice, 0.0) + np.where(origins, weight, 0.0)

    already_named = np.zeros(len(experience.age), dtype=bool)
    for entry in keys.selection:
        origins = _origins_of(entry, experience)
        if not origins.any() or (origins & already_named).any():
            raise InputError(
                f"{experience.key}.selection: an entry has no origin, or one that another has too. Correct it."
            )
        already_named |= origins
        total = sum(entry.weights.values())
        for name, weight in entry.weights.items():
            add(name, origins, weight / total)
    add(keys.method, ~already_named, 1.0)
    return weights


def without_auto(stated: dict[Choice, Vector], projection: Projection) -> dict[Choice, Vector]:
    """The stated weights, with the weight of `auto` shared among its candidates."""
    weights = {choice: weight for choice, weight in stated.items() if choice != AUTO}
    if AUTO in stated and len(stated[AUTO]):
        for candidate, share in zip(CANDIDATES, AutoEvidence.of(projection).weights(), strict=True):
            weights[candidate] = weights.get(candidate, 0.0) + stated[AUTO] * share
    return weights


def _choice(name: str, keys: ProjectionKeys, segment_key: str) -> Choice:
    """The method and the measure that a name such as "incurred_cape_cod" stands for.

    A name without a measure takes the segment's measure, if the method has that form.
    """
    if name == "auto":
        return AUTO
    if name.startswith(("paid_", "incurred_")):
        measure, method = name.split("_", maxsplit=1)
        if measure not in METHODS[method].measures:
            raise InputError(f"{segment_key}.selection: {method} has no {measure} form. Write {method}.")
        return method, measure
    measures = METHODS[name].measures
    if keys.measure in measures:
        return name, keys.measure
    return name, measures[0]


def _origins_of(entry: Selection, experience: Experience) -> Mask:
    """The origins that an entry of `selection` lists, or else all, as far as they lie in its range."""
    origins = np.ones(len(experience.age), dtype=bool)
    if entry.origins:
        origins = np.any([experience.origins_named(label, "selection") for label in entry.origins], axis=0)
    if entry.from_origin:
        origins &= experience.origin_periods >= experience.span(entry.from_origin, "selection")[0]
    if entry.to_origin:
        origins &= experience.origin_periods <= experience.span(entry.to_origin, "selection")[-1]
    return origins


def _refuse_idle_keys(projection: Projection) -> None:
    """A judgement that touches nothing was meant for something else."""
    experience = projection.experience
    keys = projection.keys
    for exclusion in keys.exclude:
        _refuse_absent_measure(experience, "exclude", exclusion.measure)
    for factor in keys.factors:
        _refuse_absent_measure(experience, "factors", factor.measure)
    for number, exclusion in enumerate(keys.exclude):
        observed = observed_pairs(experience.measures[exclusion.measure or "paid"])
        if not (excluded(experience, exclusion) & observed).any():
            raise InputError(
                f'{experience.key}.exclude.{number}: the entry "{exclusion.reason}" matches no ratio. A ratio has the '
                "development of its earlier cell, counted from 0, and the calendar period of its later one."
            )


def _refuse_absent_measure(experience: Experience, key: str, measure: str | None) -> None:
    if measure is not None and measure not in experience.measures:
        raise InputError(f"{experience.key}.{key}: {NEEDS[measure]}. Remove it.")
