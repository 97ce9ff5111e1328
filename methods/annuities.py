"""Life annuities. A life table has the survivors at each whole age from 0, and is linear between them."""

from dataclasses import dataclass

import numpy as np

from .arrays import Matrix, Vector, floats, ratio


@dataclass(frozen=True)
class Lives:
    age: Vector
    yearly_amount: Vector
    indexation: Vector  # a year, first applied after twelve months
    end_age: Vector  # infinite for a whole life
    deferral: Vector

    def amounts(self, time: Vector, per_year: int) -> Matrix:
        """What each is paid at each time, if alive: for the whole months of the period before it in which it runs."""
        rises = (1 + self.indexation[:, None]) ** (np.ceil(np.round(time, 9)) - 1)
        start, end = (np.round(12 * it)[:, None] for it in (self.deferral, self.end_age - self.age))
        months = np.minimum(np.round(12 * time), end) - np.maximum(np.round(12 * time) - 12 / per_year, start)
        return floats(self.yearly_amount[:, None] * rises * np.maximum(0.0, months) / 12)

    def survival(self, table: Vector, time: Vector) -> Matrix:
        ages = np.arange(len(table))
        later = np.interp(self.age[:, None] + time, ages, table, right=0.0)
        return ratio(later, np.interp(self.age, ages, table)[:, None])


def from_death_rates(death_rates: Vector) -> Vector:
    return np.cumprod(np.append(1.0, 1 - death_rates))


def with_lower_mortality(table: Vector, fall: float) -> Vector:
    """Every death rate is lower by this share (Art. 138), but nobody outlives the table."""
    return np.where(table > 0, from_death_rates((1 - ratio(table[1:], table[:-1])) * (1 - fall)), 0.0)


def values_by_year(lives: Lives, table: Vector, later_table: Vector, time: Vector, worth: Matrix) -> Vector:
    """For each whole year t, today's value of the payments after t: to those who survive to t by `table`, and from
    then on by `later_table`. `worth` has the discounted amounts."""
    years = np.arange(np.ceil(np.round(time[-1], 9)))
    from_then_on = np.cumsum((worth * lives.survival(later_table, time))[:, ::-1], axis=1)[:, ::-1]
    alive = ratio(lives.survival(table, years), lives.survival(later_table, years))
    return floats((alive * from_then_on[:, np.searchsorted(time, years + 1e-9)]).sum(axis=0))
