"""Tells from the settings alone where a prior loss ratio will be needed."""

from collections.abc import Iterator
from datetime import date

from ...methods.periods import Periods
from ...params.reserving import ProjectionKeys, Selection
from ...params.segments import ReservingKeys
from ...readers.tabular.labels import periods_named
from .methods import METHODS

WITH_PRIOR = [name for name, method in METHODS.items() if method.needs_prior]


def selects_a_prior(keys: ReservingKeys) -> bool:
    """Whether the segment, or a part of it, selects a method that needs a prior."""
    return any(own.uses(method) for own in (keys, *keys.keys_of_parts.values()) for method in WITH_PRIOR)


def origins_without_prior(keys: ProjectionKeys, periods: Periods, after: date, up_to: date) -> Iterator[str]:
    """The origins that begin between the two dates, that need a prior and that have none.

    A list of priors is by position, so it has none for a new origin.
    """
    priors = keys.prior_loss_ratio
    if isinstance(priors, float):
        return
    named = priors if isinstance(priors, dict) else {}
    for origin in range(periods.containing(after) + 1, periods.containing(up_to) + 1):
        entry = next((entry for entry in keys.selection if _names(entry, origin, periods)), None)
        methods = [name for name, weight in entry.weights.items() if weight] if entry else [keys.method]
        needs_prior = any(method.endswith(tuple(WITH_PRIOR)) for method in methods)
        if needs_prior and not any(origin in periods_named(label, periods) for label in named):
            yield periods.label(origin)


def _names(entry: Selection, origin: int, periods: Periods) -> bool:
    if entry.origins and not any(origin in periods_named(label, periods) for label in entry.origins):
        return False
    if entry.from_origin and origin < periods_named(entry.from_origin, periods)[0]:
        return False
    return not (entry.to_origin and origin > periods_named(entry.to_origin, periods)[-1])
