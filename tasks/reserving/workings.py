"""The figures from which a method's reserve can be worked out by hand."""

from dataclasses import dataclass

import numpy as np

from ...methods.arrays import Vector
from .methods import METHODS, cape_cod_priors
from .projection import Projection


@dataclass(frozen=True)
class Working:
    """By origin. A figure that the method doesn't use is NaN."""

    latest: Vector
    developed: Vector
    premium: Vector
    prior_loss_ratio: Vector


def working_of(projection: Projection, name: str, measure: str) -> Working:
    """For a method that has a result."""
    method = METHODS[name]
    if method.is_of_auto:
        return working_of(projection.by_auto, name.removeprefix("auto_"), measure)

    unused = np.full(len(projection.paid), np.nan)
    latest = unused
    developed = unused
    if name == "chain_ladder":
        latest = projection.latest(projection.triangle(measure))
        developed = projection.development(measure).developed
    elif name in ("bornhuetter_ferguson", "benktander", "cape_cod"):
        latest = projection.experience.latest(measure)
        developed = projection.developed(measure)

    prior = unused
    if name == "cape_cod":
        prior = cape_cod_priors(projection, measure)
    elif method.needs_prior:
        prior = projection.prior_loss_ratios
    premium = projection.experience.premium if method.needs_premium else unused
    return Working(latest, developed, premium, prior)
