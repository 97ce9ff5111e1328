"""Tests that tell figures of one kind from those of another, which a source may hold in their place (Art. 19)."""

import math
from typing import Literal

import numpy as np

from .arrays import Vector

Verdict = Literal["no", "perhaps", "yes"]

FAR_BEYOND = 10.0  # A decimal mark that is one place out makes this multiple.
HIGHEST_PERCENTAGE = 25.0  # An index that goes above this is no table of yearly rates.
JUMP = 0.2  # Neither prices nor exchange rates go up and down by this share in a typical year.
OLD_AGE = 90
VERY_OLD_AGE = 100


def chance_of_so_many(cases: int, trials: int, share: float) -> float:
    """The most that the chance of so many cases can be, if each trial is a case with the chance `share`.

    This is Chernoff's bound, (p / q)^k ((1 - p) / (1 - q))^(n - k), for k cases in n trials and q = k / n.

    >>> round(chance_of_so_many(cases=3, trials=3, share=0.5), 6)
    0.125
    """
    if cases <= share * trials:
        return 1.0
    observed_share = cases / trials
    log_chance = cases * math.log(share / observed_share)
    if cases < trials:
        log_chance += (trials - cases) * math.log((1 - share) / (1 - observed_share))
    return math.exp(log_chance)


def number_far_beyond(largest: Vector) -> int:
    """How many of these sizes, which are in falling order, are at least ten times all the rest.

    >>> number_far_beyond(np.array([9000.0, 8000, 700, 650]))
    2
    """
    steps_down = np.flatnonzero(largest[:-1] >= FAR_BEYOND * largest[1:])
    return int(steps_down[-1]) + 1 if len(steps_down) else 0


def are_yearly_rates(yearly: Vector, as_given: Vector) -> Verdict:
    """Whether an index holds rates of change, as 0.03, 3.0 or 1.03. `yearly` has the mean of each year's figures.

    A price level gets somewhere, where a rate goes up and down. An exchange rate goes up and down too, but by small
    shares of itself, and it is quoted to more digits than a rate of inflation is.

    >>> rates = np.array([2.1, 3.4, 1.2, 2.8])
    >>> are_yearly_rates(rates, rates), are_yearly_rates(np.cumprod(1 + rates / 100), np.cumprod(1 + rates / 100))
    ('yes', 'no')
    """
    if len(yearly) < 3 or as_given.max() > HIGHEST_PERCENTAGE:
        return "no"
    typical = float(np.median(yearly))
    distance_covered = np.abs(np.diff(yearly)).sum()
    gets_nowhere = abs(yearly[-1] - yearly[0]) <= 0.6 * distance_covered
    jumps = np.median(np.abs(np.diff(np.log(yearly)))) > math.log(1 + JUMP)

    could_be_factors = as_given.min() >= 0.99 and as_given.max() <= 1.2 and 1.005 <= typical <= 1.07
    if could_be_factors and gets_nowhere:
        return "yes" if _has_decimals(as_given, 3) else "perhaps"

    # Rates of inflation are given to a tenth of a per cent. Near 1, such figures may well be exchange rates.
    are_round_decimals = typical < 0.1 and _has_decimals(as_given, 3)
    are_round_percentages = typical > 1.5 and _has_decimals(as_given, 1)
    are_round = are_round_decimals or are_round_percentages
    if gets_nowhere and (jumps or are_round):
        return "yes"
    return "perhaps" if jumps and are_round else "no"


def _has_decimals(figures: Vector, decimals: int) -> bool:
    return bool(np.allclose(figures, figures.round(decimals), rtol=0, atol=1e-9))


def are_survival_rates(survivors: Vector, first_age: int) -> bool:
    """Whether a life table was made from the yearly chances of survival p_x. `survivors` is l_x from age 0.

    Read as death rates, they kill most lives at every age below 90. Read as survivors, they begin just below 1, and
    leave most lives alive at 100.

    >>> are_survival_rates(np.array([1, 0.01, 0.0002]), first_age=0)
    True
    """
    younger = survivors[first_age : OLD_AGE + 1]
    younger = younger[younger > 0]
    death_rates = 1 - younger[1:] / younger[:-1]
    if len(death_rates) and np.median(death_rates) > 0.5:
        return True
    if first_age >= OLD_AGE or len(survivors) <= VERY_OLD_AGE:
        return False
    return bool(0.9 < survivors[first_age] < 1 and survivors[VERY_OLD_AGE] > 0.5)
