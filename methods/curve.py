"""Discounting on annually compounded spot rates."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MethodError
from .arrays import Vector, floats


class Curve:
    """Spot rates for the whole years 1, 2, 3 ...

    >>> Curve([0.25, 0.25]).discount([1, 2]).round(6)
    array([0.8 , 0.64])
    """

    def __init__(self, rates: ArrayLike) -> None:
        spot = floats(rates)
        self.last_maturity = len(spot)
        self._years = np.arange(len(spot) + 1.0)
        self._log_discount = -self._years * np.log1p(np.concatenate([[0.0], spot]))

    def discount(self, time: ArrayLike) -> Vector:
        """v(t) = (1 + r_t)^-t at whole years, v(0) = 1, and ln v is linear between them."""
        years = floats(time)
        if years.size and np.round(years.max(), 9) > self.last_maturity:
            raise MethodError(
                f"The curve is too short: its last maturity is {self.last_maturity}, and a cash flow falls "
                f"at {years.max():.4g} years. Extend the curve to maturity {int(np.ceil(years.max()))}."
            )
        return floats(np.exp(np.interp(years, self._years, self._log_discount)))
