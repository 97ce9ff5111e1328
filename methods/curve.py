"""Discounting on annually compounded spot rates."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MethodError
from .arrays import Vector, floats


class Curve:
    """A term structure (Art. 43), given as the spot rates for the whole years 1, 2, 3 ...

    >>> Curve([0.25, 0.25]).discount([1, 2]).round(6)
    array([0.8 , 0.64])
    """

    def __init__(self, rates: ArrayLike) -> None:
        spot_rates = floats(rates)
        self.last_maturity = len(spot_rates)
        self._years = np.arange(len(spot_rates) + 1.0)  # t = 0, 1, 2 ...
        continuous_rates = np.log1p(np.concatenate([[0.0], spot_rates]))  # ln(1 + r_t)
        self._log_discount = -self._years * continuous_rates  # ln v(t)

    def discount(self, time: ArrayLike) -> Vector:
        """The discount factor v(t) for each time, in years.

        At whole years, v(t) = (1 + r_t)^-t and v(0) = 1. Between whole years ln v is linear, so the forward rate is
        constant within each year. A time beyond the last maturity is refused.
        """
        years = floats(time)
        # The rounding keeps a hair of float error from passing the last maturity.
        if years.size and np.round(years.max(), 9) > self.last_maturity:
            raise MethodError(
                f"The curve is too short: its last maturity is {self.last_maturity}, and a cash flow falls "
                f"at {years.max():.4g} years. Extend the curve to maturity {int(np.ceil(years.max()))}."
            )
        log_discount = np.interp(years, self._years, self._log_discount)
        return floats(np.exp(log_discount))
