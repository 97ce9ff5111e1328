"""A segment's selected reserves: its methods weighted by origin, the parts reserved apart, and the overrides."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...errors import InputError, MethodError
from ...methods.arrays import Mask, Vector, ratio
from ...methods.averages import observed_pairs
from ...methods.calibrated import CANDIDATES
from ...params.development import Benchmark
from ...params.reserving import Event, ProjectionKeys, Selection
from ...params.segments import ReservingKeys
from .auto import Evidence
from .experience import Experience
from .factors import excluded
from .methods import METHODS, apply
from .projection import NEEDS, Projection

SO_FAR_ONLY = ("case_by_case", "ibnr_ratio", "late_claims", "coefficient")  # they hold no future accidents
Choice = tuple[str, str]  # a method and its measure
AUTO = ("auto", "")


@dataclass(frozen=True)
class Selected:
    """The reserves of one part of a segment."""

    basis: Projection
    weights: dict[Choice, Vector]
    reserves: Vector
    by_hand: Mask
    automatic: Vector  # the part of each origin's weights that `auto` has set

    @property
    def is_projected(self) -> Mask:
        """Whether the paid chain ladder itself gives the payments."""
        return ~self.by_hand & (self.weights.get(("chain_ladder", "paid"), 0.0) == 1)

    @property
    def is_on_incurred(self) -> Mask:
        on_incurred = [weights for (_, measure), weights in self.weights.items() if measure == "incurred"]
        return np.asarray(sum(on_incurred, np.zeros(len(self.reserves))) > 0)

    def develops(self, measure: str) -> bool:
        """Whether any reserve rests on this measure's factors."""
        idle = (*SO_FAR_ONLY, "expected_loss_ratio", "roll_forward")
        return any(
            (it * ~self.by_hand).any()
            for (name, its), it in self.weights.items()
            if its == measure and name not in idle
        )

    @property
    def unearned(self) -> Vector:
        """An underwriting period's ultimate is earned with its premium, but what is paid or reported has happened."""
        known, way = self.basis.experience, np.sign(self.reserves)
        left = self.reserves - way * np.clip(way * np.nan_to_num(known.case_reserve), 0, abs(self.reserves))
        looks_back = sum((it for (name, _), it in self.weights.items() if name in SO_FAR_ONLY), np.zeros(len(left))) > 0
        unearned = np.clip(
            (1 - known.earned_share) * (self.basis.paid + self.reserves), np.minimum(left, 0.0), np.maximum(left, 0.0)
        )
        return np.where(looks_back & ~self.by_hand, 0.0, unearned)

    def method_names(self) -> list[str]:
        names = [
            [name for (name, _), weights in self.weights.items() if weights[row]] for row in range(len(self.reserves))
        ]
        return [
            "override" if by_hand else "auto" if automatic == 1 else "weighted" if len(it) > 1 else it[0]
            for it, by_hand, automatic in zip(names, self.by_hand, self.automatic, strict=True)
        ]


def select(experience: Experience, keys: ReservingKeys) -> dict[str, Selected]:
    """By part. An override is of the origin's whole reserve, so the ordinary claims take what the others leave."""
    if keys.rolls_forward and (opening := experience.opening):
        if opening.parts != experience.parts.keys():
            raise InputError(
                f"{experience.key}.from_version: that version reserves other parts apart. Use the same keys."
            )
        if keys.method == "roll_forward" and keys.pattern is None:
            earlier = Benchmark.model_construct(shares=opening.shares.tolist())
            keys = keys.model_copy(update={"pattern": earlier, "tail": None, "paid_tail": None, "factors": []})
    parts = {}
    for name in experience.parts:
        part = experience.part(name)
        if event := next((event for event in keys.events if event.part == name), None):
            part = replace(part, earned_share=np.ones(len(part.age)))  # it has happened
            parts[name] = _event(Projection(part, ProjectionKeys(method="case_by_case"), keys), event)
        else:
            own = getattr(keys, name)
            # With no history there is nothing to develop, and only a prior or an override gives a reserve.
            if not (
                np.nan_to_num([*part.measures.values()]).any()
                or own.selection
                or (own.method != "auto" and "prior" in METHODS[own.method].needs)
            ):
                part = replace(part, measures={**part.measures, "incurred": part.measures["paid"]})
                own = own.model_copy(update={"method": "case_by_case"})
            parts[name] = _select(Projection(part, own, keys), part.paid_to_date)
    others = sum((part.reserves for part in parts.values()), np.zeros(len(experience.age)))
    return {
        "claims": _select(Projection(experience.without_parts(), keys, keys), experience.paid_to_date, others),
        **parts,
    }


def _select(basis: Projection, paid: Vector, others: Vector | float = 0.0) -> Selected:
    experience = basis.experience
    _refuse_idle_keys(basis)
    set_by_hand = _overrides(basis, paid) - others
    by_hand, stated = ~np.isnan(set_by_hand), stated_weights(basis)
    weights = without_auto(stated, basis)
    reserves = np.where(by_hand, set_by_hand, 0.0)
    for (name, measure), weight in weights.items():
        if not (counts := (weight > 0) & ~by_hand).any():
            continue
        result = apply(basis, name, measure)
        if np.isnan(result.reserves[counts]).any():
            which = "" if name == "chain_ladder" else f"{name} is selected, but "
            raise MethodError(f"{experience.key}: {which}{result.gap}.")
        reserves[counts] += (weight * result.reserves)[counts]
    return Selected(basis, weights, reserves, by_hand, stated.get(AUTO, np.zeros(len(paid))))


def _event(basis: Projection, event: Event) -> Selected:
    if event.reserve is None:
        if "incurred" not in basis.experience.measures:
            raise InputError(f"{basis.experience.key}: the claims have no case reserves. Give the event its reserve.")
        return _select(basis, basis.paid)
    size = np.abs(np.where(np.isnan(basis.experience.case_reserve), basis.paid, basis.experience.latest("incurred")))
    if not size.any():
        raise InputError(
            f"{basis.experience.key}: it has no amounts on the origins that are kept, to share its reserve by."
        )
    return Selected(basis, stated_weights(basis), event.reserve * ratio(size, size.sum()), size >= 0, 0 * size)


def _overrides(basis: Projection, paid: Vector) -> Vector:
    experience, reserves = basis.experience, np.full(len(paid), np.nan)
    for entry in basis.keys.overrides:
        named = experience.origins_named(entry.origin, "overrides")
        if named.sum() > 1 or not np.isnan(reserves[named]).all():
            raise InputError(
                f"{experience.key}.overrides: {entry.origin} is set twice, or names several origins. Name each once."
            )
        reserves[named] = entry.reserve if entry.ultimate is None else entry.ultimate - paid[named]
    return reserves


def _choice(name: str, keys: ProjectionKeys, place: str) -> Choice:
    if name == "auto":
        return AUTO
    prefix, _, rest = name.partition("_")
    if prefix not in ("paid", "incurred"):
        return name, keys.measure if keys.measure in METHODS[name].measures else METHODS[name].measures[0]
    if prefix not in METHODS[rest].measures:
        raise InputError(f"{place}.selection: {rest} has no {prefix} form. Write {rest}.")
    return rest, prefix


def without_auto(stated: dict[Choice, Vector], basis: Projection) -> dict[Choice, Vector]:
    weights = {choice: weight for choice, weight in stated.items() if choice != AUTO}
    if AUTO in stated and len(stated[AUTO]):
        for choice, weight in zip(CANDIDATES, Evidence.of(basis).weights(), strict=True):
            weights[choice] = weights.get(choice, 0.0) + stated[AUTO] * weight
    return weights


def stated_weights(basis: Projection) -> dict[Choice, Vector]:
    experience, keys = basis.experience, basis.keys
    weights: dict[Choice, Vector] = {}
    free = np.ones(len(experience.age), dtype=bool)

    def add(name: str, weight: Vector) -> None:
        choice = _choice(name, keys, experience.key)
        weights[choice] = weights.get(choice, 0.0) + weight

    for entry in keys.selection:
        origins = _origins_of(entry, experience)
        if not origins.any() or (origins & ~free).any():
            raise InputError(
                f"{experience.key}.selection: an entry has no origin, or one that another has too. Correct it."
            )
        free &= ~origins
        for name, weight in entry.weights.items():
            add(name, np.where(origins, weight / sum(entry.weights.values()), 0.0))
    add(keys.method, free * 1.0)
    return weights


def _origins_of(entry: Selection, experience: Experience) -> Mask:
    number = experience.now - experience.age
    origins = (
        np.any([experience.origins_named(it, "selection") for it in entry.origins], axis=0)
        if entry.origins
        else number > 0
    )
    if entry.from_origin:
        origins &= number >= experience.span(entry.from_origin, "selection")[0]
    if entry.to_origin:
        origins &= number <= experience.span(entry.to_origin, "selection")[-1]
    return np.asarray(origins)


def _refuse_idle_keys(basis: Projection) -> None:
    """A judgement that touches nothing was meant for something else."""
    experience = basis.experience
    for key, entry in _with_measures(basis.keys):
        if entry is not None and entry not in experience.measures:
            raise InputError(f"{experience.key}.{key}: {NEEDS[entry]}. Remove it.")
    for number, exclusion in enumerate(basis.keys.exclude):
        observed = observed_pairs(experience.measures[exclusion.measure or "paid"])
        if not (excluded(experience, exclusion) & observed).any():
            raise InputError(
                f'{experience.key}.exclude.{number}: the entry "{exclusion.reason}" matches no ratio. A ratio has the '
                "development of its earlier cell, counted from 0, and the calendar period of its later one."
            )


def _with_measures(keys: ProjectionKeys) -> Iterator[tuple[str, str | None]]:
    yield from (("exclude", entry.measure) for entry in keys.exclude)
    yield from (("factors", entry.measure) for entry in keys.factors)
