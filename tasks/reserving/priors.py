"""Tells from the settings alone where a prior loss ratio will be needed."""

from datetime import date
from functools import partial

import numpy as np

from ...methods.periods import Periods
from ...params.reserving import ProjectionKeys
from ...params.segments import ReservingKeys
from ...readers.tabular.labels import periods_named
from .methods import METHODS
from .selection import named_by

WITH_PRIOR = [name for name, method in METHODS.items() if method.needs_prior]


def selects_a_prior(keys: ReservingKeys) -> bool:
    """Whether the segment, or a part of it, selects a method that needs a prior."""
    return any(own.uses(method) for own in (keys, *keys.keys_of_parts.values()) for method in WITH_PRIOR)


def origins_without_prior(keys: ProjectionKeys, periods: Periods, after: date, up_to: date) -> list[str]:
    """The origins that begin between the two dates, that need a prior and that have none.

    A list of priors is by position, so it has none for a new origin.
    """
    priors = keys.prior_loss_ratio
    if isinstance(priors, float):
        return []
    span = partial(periods_named, periods=periods)
    origins = np.arange(periods.containing(after), periods.containing(up_to)) + 1

    needs_prior = np.full(len(origins), keys.method in WITH_PRIOR)
    for entry in keys.selection:
        weighted = [
            name.removeprefix("paid_").removeprefix("incurred_") for name, weight in entry.weights.items() if weight
        ]
        needs_prior[named_by(entry, origins, span)] = not set(weighted).isdisjoint(WITH_PRIOR)
    labels = priors if isinstance(priors, dict) else {}
    has_prior = np.isin(origins, [period for label in labels for period in span(label)])
    return [periods.label(origin) for origin in origins[needs_prior & ~has_prior].tolist()]
