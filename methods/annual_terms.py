"""The terms of a layer that apply to a whole treaty year: its aggregate deductible, its limit and its reinstatements.

They are applied to the expected amounts (Art. 41), and not to each outcome that might come about.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from .arrays import Vector, floats, ratio


@dataclass(frozen=True)
class AnnualTerms:
    """The amounts are those of the share that is placed. Each vector has an entry for each treaty year."""

    deductible: float = 0.0
    limit: float = inf

    def recoveries(self, in_layer: Vector) -> Vector:
        """min(max(the year's losses in the layer - deductible, 0), limit).

        >>> AnnualTerms(deductible=100, limit=400).recoveries(np.array([80.0, 350.0, 900.0]))
        array([  0., 250., 400.])
        """
        if self.deductible == 0:  # a negative total is then passed on
            return floats(np.minimum(in_layer, self.limit))
        return floats(np.clip(in_layer - self.deductible, 0.0, self.limit))

    def share_recovered(self, in_layer: Vector, further: Vector) -> Vector:
        """The share of some further losses that is recovered, on top of those that are in the layer already."""
        if self == AnnualTerms():
            return np.ones_like(further)
        gain = self.recoveries(in_layer + further) - self.recoveries(in_layer)
        is_paying = (in_layer >= self.deductible) & (in_layer < self.deductible + self.limit)
        is_nil = np.isclose(in_layer + further, in_layer, rtol=1e-12, atol=0.0)
        return np.where(is_nil, is_paying.astype(float), ratio(gain, further))

    def in_layer_behind(self, recoveries: Vector, in_layer: Vector) -> Vector:
        """The losses in the layer that lead to these recoveries: `in_layer` if it does, and otherwise the least."""
        is_consistent = np.isclose(self.recoveries(in_layer), recoveries)
        return np.where(is_consistent, in_layer, self.deductible + recoveries)


def behind_annual_terms(behind: ArrayLike, alone: ArrayLike, earlier_share: ArrayLike) -> Vector:
    """What a layer expects behind another whose annual terms let that recover only a share of its expected losses.

    It lies in that proportion between what the layer expects `behind` the other's full recoveries, and `alone`.

    >>> behind_annual_terms([100.0], [500.0], earlier_share=0.25)
    array([400.])
    """
    return floats(alone) + floats(earlier_share) * (floats(behind) - floats(alone))


def reinstatement_premium(recoveries: Vector, limit: float, prices: Sequence[float], base_premium: Vector) -> Vector:
    """The premium for reinstating a treaty year's recoveries, pro rata to their amount.

        premium = base premium x sum over k of price_k x min(max(recoveries - k x limit, 0), limit) / limit

    The reinstatements count from k = 0. A price of 1 is 100% of the base premium, and 0 is a free reinstatement.

    >>> reinstatement_premium(np.array([150.0, 300.0, 600.0]), 200, [0, 1], np.full(3, 40.0))
    array([ 0., 20., 40.])
    """
    used_before = limit * np.arange(len(prices))
    reinstated = np.clip(recoveries[:, None] - used_before, 0.0, limit)
    per_unit_of_premium = ratio(reinstated, limit) @ floats(prices)
    return np.where(per_unit_of_premium == 0, 0.0, base_premium * per_unit_of_premium)
