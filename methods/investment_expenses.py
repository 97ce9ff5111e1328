"""The expenses of managing the assets that cover future payments (Art. 31(1)(b))."""

from typing import NamedTuple

import numpy as np

from .arrays import Index, Vector, floats
from .handling import years_held


class InvestmentExpenses(NamedTuple):
    """One entry for each payment and each future year in which assets are held for that payment."""

    payment: Index  # the payment's place among those given
    time: Vector  # the middle of the year
    amount: Vector


def investment_management_expenses(payments: Vector, time: Vector, expense_ratio: float) -> InvestmentExpenses:
    """A year's expense = expense ratio x payment x the share of that year before the payment is made.

    The assets held for a payment are taken to equal its undiscounted amount. `time` is in years.
    """
    share_of_year = years_held(time)
    payment, year = np.nonzero(share_of_year)
    amount = expense_ratio * payments[payment] * share_of_year[payment, year]
    return InvestmentExpenses(payment=payment, time=floats(year + 0.5), amount=amount)
