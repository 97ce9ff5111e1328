"""The selected reserves of one part of a segment: its methods weighted by origin, and the overrides."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ...errors import InputError, MethodError, MissingPriorError
from ...methods.arrays import Index, Mask, Vector
from ...methods.averages import observed_pairs
from ...params.reserving import ON_CASE_RESERVES, ProjectionKeys, Selection
from .auto import AutoEvidence
from .experience import NEEDS, Experience
from .factors import excluded
from .methods import METHODS, apply
from .projection import Projection

WITHOUT_FACTORS = (*ON_CASE_RESERVES, "expected_loss_ratio", "roll_forward")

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
        return self.weighted_by([(method, measure) for method, measure in self.weights if measure == "incurred"])

    def develops(self, measure: str) -> bool:
        """Whether any reserve rests on this measure's factors."""
        with_factors = [(method, measure) for method in METHODS if method not in WITHOUT_FACTORS]
        return bool((self.weighted_by(with_factors) & ~self.by_hand).any())

    @property
    def is_on_case_reserves(self) -> Mask:
        """The origins on which a method has a weight that projects nothing, and so holds no future accidents."""
        choices = [(method, measure) for method, measure in self.weights if method in ON_CASE_RESERVES]
        return self.weighted_by(choices) & ~self.by_hand

    @property
    def ultimates(self) -> Vector:
        """With what has gone to annuities, unless a projection of payments leaves the annuities out altogether."""
        on_payments = [(method, "paid") for method in METHODS if method not in WITHOUT_FACTORS]
        leaves_out_annuities = self.weighted_by(on_payments) & ~self.by_hand
        return np.where(leaves_out_annuities, self.projection.paid, self.projection.settled) + self.reserves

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

    def weighted_by(self, choices: list[Choice]) -> Mask:
        """The origins on which any of these choices has a weight."""
        origins = np.zeros(len(self.reserves), dtype=bool)
        for choice in choices:
            if choice in self.weights:
                origins |= self.weights[choice] > 0
        return origins


def total_reserves(parts: Mapping[str, SelectedReserves], origins: int) -> Vector:
    """Each origin's reserve over all these parts."""
    return sum((part.reserves for part in parts.values()), np.zeros(origins))


def select_part(
    projection: Projection, paid: Vector, reserved_apart: Vector | float = 0.0, advice: str = ""
) -> SelectedReserves:
    """The weighted mean of the selected methods' reserves, or an origin's override.

    An override is of the origin's whole reserve, so the ordinary claims take what the parts `reserved_apart` leave.
    `advice` is added to the refusal of a method.
    """
    _refuse_idle_keys(projection)
    _refuse_impossible_restatement(projection)
    overrides = _overrides(projection, paid) - reserved_apart
    by_hand = ~np.isnan(overrides)
    stated = stated_weights(projection)
    weights = without_auto(stated, projection)

    reserves = np.where(by_hand, overrides, 0.0)
    for (method, measure), weight in weights.items():
        origins = (weight > 0) & ~by_hand
        if not origins.any():
            continue
        result = apply(projection, method, measure, origins)
        if np.isnan(result.reserves[origins]).any():
            is_chain_ladder = method in ("chain_ladder", "auto_chain_ladder")
            cause = result.gap if is_chain_ladder else f"{method} is selected, but {result.gap}"
            kind_of_error = MissingPriorError if result.lacks_prior else MethodError
            raise kind_of_error(f"{projection.experience.key}: {cause}.{advice}")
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
        choice = choice_named(name, keys)
        method, measure = choice
        if choice != AUTO and measure not in METHODS[method].measures:
            raise InputError(f"{experience.key}.selection: {method} has no {measure} form. Write {method}.")
        weights[choice] = weights.get(choice, 0.0) + np.where(origins, weight, 0.0)

    already_named = np.zeros(len(experience.age), dtype=bool)
    for entry in keys.selection:
        origins = _origins_of(entry, experience)
        if not origins.any() or (origins & already_named).any():
            raise InputError(
                f"{experience.key}.selection: an entry has no origin, or has an origin that another entry has too. "
                "Correct the entries' origins."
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
        evidence = AutoEvidence.of(projection)
        for candidate, share in zip(evidence.candidates, evidence.weights(), strict=True):
            weights[candidate] = weights.get(candidate, 0.0) + stated[AUTO] * share
    return weights


def choice_named(name: str, keys: ProjectionKeys) -> Choice:
    """The method and the measure that a name such as "incurred_cape_cod" stands for.

    A name without a measure takes the segment's measure, if the method has that form.
    """
    if name == "auto":
        return AUTO
    if name.startswith(("paid_", "incurred_")):
        measure, method = name.split("_", maxsplit=1)
        return method, measure
    measures = METHODS[name].measures
    if keys.measure in measures:
        return name, keys.measure
    return name, measures[0]


def _origins_of(entry: Selection, experience: Experience) -> Mask:
    for label in entry.origins or []:
        experience.origins_named(label, "selection")  # which refuses a label that names no origin
    return named_by(entry, experience.origin_periods, lambda label: experience.span(label, "selection"))


def named_by(entry: Selection, origins: Index, span: Callable[[str], range]) -> Mask:
    """Those of the origins that an entry of `selection` lists, or else all, as far as they lie in its range.

    The origins are the numbers of their periods, and `span` gives the periods that a label names.
    """
    is_named = np.ones(len(origins), dtype=bool)
    if entry.origins:
        is_named = np.isin(origins, [period for label in entry.origins for period in span(label)])
    if entry.from_origin:
        is_named &= origins >= span(entry.from_origin)[0]
    if entry.to_origin:
        is_named &= origins <= span(entry.to_origin)[-1]
    return is_named


def _refuse_idle_keys(projection: Projection) -> None:
    """A judgement that touches nothing was meant for something else."""
    experience = projection.experience
    keys = projection.keys
    for exclusion in keys.exclude:
        _refuse_absent_measure(experience, "exclude", exclusion.measure)
    for factor in keys.factors:
        _refuse_absent_measure(experience, "factors", factor.measure)
    for fitting in keys.fitted_factors:
        _refuse_absent_measure(experience, "fitted_factors", fitting.measure)
    for number, exclusion in enumerate(keys.exclude):
        observed = observed_pairs(experience.measures[exclusion.measure or "paid"])
        if not (excluded(experience, exclusion) & observed).any():
            raise InputError(
                f'{experience.key}.exclude.{number}: the entry "{exclusion.reason}" matches no ratio. A ratio has the '
                "development of its earlier cell, counted from 0, and the calendar period of its later one."
            )


def _refuse_impossible_restatement(projection: Projection) -> None:
    """A restatement that can't be made is refused even if no selected method would notice."""
    for measure in ("paid", "incurred"):
        if projection.restatement.touches(measure) and len(projection.paid):
            try:
                projection.restatement.refuse_unless_possible(measure)
            except MethodError as error:
                raise InputError(f"{projection.experience.key}: {error}.") from None


def _refuse_absent_measure(experience: Experience, key: str, measure: str | None) -> None:
    if measure is not None and measure not in experience.measures:
        raise InputError(f"{experience.key}.{key}: {NEEDS[measure]}. Remove it.")
