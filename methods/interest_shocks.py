"""The standard formula's shocks to the basic rates (Art. 166, 167)."""

from collections.abc import Mapping, Sequence

import numpy as np

from .arrays import Vector, floats

Factors = Mapping[str, Sequence[float]]  # by `maturity`


def shocked(rates: Vector, direction: str, factors: Factors) -> Vector:
    """With `<direction>_shift` among the factors, the shock is that of 2027."""

    def factor(name: str) -> Vector:
        return floats(
            np.interp(np.arange(1, len(rates) + 1), factors.get(f"{name}_at", factors["maturity"]), factors[name])
        )

    if f"{direction}_shift" not in factors:
        if direction == "up":
            return rates + np.maximum(0.01, factor("up") * np.abs(rates))
        return np.where(rates > 0, rates * (1 - factor("down")), rates)
    if direction == "up":
        return rates * (1 + factor("up")) + factor("up_shift")
    return np.maximum(rates * (1 - factor("down")) - factor("down_shift"), np.minimum(rates, factor("floor")))
