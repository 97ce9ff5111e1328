"""The standard formula's shocks to the basic rates (Art. 166, 167)."""

from collections.abc import Mapping, Sequence

import numpy as np

from .arrays import Index, Vector, floats

# The regulation's tables, by name: `up` and `down`, and from 2027 also `up_shift`, `down_shift` and `floor`.
# A table's maturities stand under `<name>_at` if it has its own, and else under `maturity`.
Factors = Mapping[str, Sequence[float]]


def shocked(rates: Vector, direction: str, factors: Factors, least_rise: float = 0.01) -> Vector:
    """The spot rates r for the whole years 1, 2, 3 ... after the shock in the `direction` "up" or "down".

    Until 2027, with the relative change s:
        up (Art. 166)     r + max(least_rise, s x |r|)
        down (Art. 167)   r x (1 - s), but a negative rate stays as it is

    With `<direction>_shift` among the factors, the shock is that of 2027, which adds the shift b:
        up                r x (1 + s) + b
        down              r x (1 - s) - b, but not below the floor
    """
    maturities = np.arange(1, len(rates) + 1)
    if f"{direction}_shift" in factors:
        return floored(shocked_before_floor(rates, direction, factors), direction, factors)
    if direction == "up":
        return _increased(rates, maturities, factors, least_rise)
    return _decreased(rates, maturities, factors)


def shocked_before_floor(rates: Vector, direction: str, factors: Factors) -> Vector:
    """The shock of 2027 without its floor (Art. 166, 167 as amended). EIOPA extrapolates from these rates."""
    maturities = np.arange(1, len(rates) + 1)
    if direction == "up":
        return _increased_from_2027(rates, maturities, factors)
    return _decreased_from_2027(rates, maturities, factors)


def floored(shocked_rates: Vector, direction: str, factors: Factors) -> Vector:
    """From 2027, no rate is below its maturity's floor after the downward shock (Art. 167 as amended).

    EIOPA applies the floor last, both to the basic rates and to those with a volatility adjustment.
    """
    if direction == "up":
        return shocked_rates
    maturities = np.arange(1, len(shocked_rates) + 1)
    return np.maximum(shocked_rates, _look_up("floor", maturities, factors))


def with_same_adjustment(shocked_rates: Vector, basic: Vector, adjusted: Vector) -> Vector:
    """From 2027, the shocked rates with the volatility adjustment that lies between `basic` and `adjusted`.

    The adjustment raises each continuous rate by an amount that does not depend on the curve: see
    `extrapolation.rates_with_adjustment`. So the shocked rates take that same rise.
    """
    continuous_rise = np.log1p(adjusted) - np.log1p(basic)
    return floats(shocked_rates + (1 + shocked_rates) * np.expm1(continuous_rise))


def _increased(rates: Vector, maturities: Index, factors: Factors, least_rise: float) -> Vector:
    """Art. 166(1) gives the relative increase, and Art. 166(2) the least rise."""
    increase = _look_up("up", maturities, factors)
    return rates + np.maximum(least_rise, increase * np.abs(rates))


def _decreased(rates: Vector, maturities: Index, factors: Factors) -> Vector:
    """Art. 167(1) gives the relative decrease. By Art. 167(2), a negative rate does not decrease."""
    decrease = _look_up("down", maturities, factors)
    return np.where(rates > 0, rates * (1 - decrease), rates)


def _increased_from_2027(rates: Vector, maturities: Index, factors: Factors) -> Vector:
    increase = _look_up("up", maturities, factors)
    shift = _look_up("up_shift", maturities, factors)
    return rates * (1 + increase) + shift


def _decreased_from_2027(rates: Vector, maturities: Index, factors: Factors) -> Vector:
    decrease = _look_up("down", maturities, factors)
    shift = _look_up("down_shift", maturities, factors)
    return rates * (1 - decrease) - shift


def _look_up(name: str, maturities: Index, factors: Factors) -> Vector:
    """A table's value at each maturity: linear between the table's own maturities, and flat beyond them."""
    tabled_maturities = factors.get(f"{name}_at", factors["maturity"])
    return floats(np.interp(maturities, tabled_maturities, factors[name]))
