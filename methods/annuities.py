"""Life annuities. A life table has the survivors l_x at each whole age x from 0, and is linear between them."""

from dataclasses import dataclass

import numpy as np

from .arrays import Matrix, Vector, floats, ratio, years_begun


@dataclass(frozen=True)
class Lives:
    """Annuitants at the valuation date. A matrix of their figures has a row per annuitant and a column per time."""

    age: Vector
    yearly_amount: Vector
    indexation: Vector  # the yearly rise
    end_age: Vector  # infinite for a whole life
    deferral: Vector  # the years until the annuity begins
    next_rise: Vector | None = None  # the years until the indexation next applies. By default one year

    def amounts(self, time: Vector, per_year: int) -> Matrix:
        """What each annuitant is paid at each time, if alive.

        Payments are in arrears. Each is for those whole months of the period before it in which the annuity runs.
        A month is paid at the yearly amount / 12 x (1 + indexation)^(the anniversaries before that month).
        """
        # All times are in months from the valuation date.
        annuity_start = np.round(12 * self.deferral)[:, None]
        annuity_end = np.round(12 * (self.end_age - self.age))[:, None]
        first_rise = 12.0 if self.next_rise is None else np.round(12 * self.next_rise)[:, None]
        period_end = np.round(12 * time)
        period_start = period_end - 12 / per_year
        paid_from = np.maximum(period_start, annuity_start)
        paid_until = np.minimum(period_end, annuity_end)

        # A period lasts a year at most, so it holds one anniversary at most.
        rises_so_far = np.maximum(0.0, np.floor((period_start - first_rise) / 12) + 1)
        coming_rise = first_rise + 12 * rises_so_far
        months_before_rise = np.maximum(0.0, np.minimum(paid_until, coming_rise) - paid_from)
        months_after_rise = np.maximum(0.0, paid_until - np.maximum(paid_from, coming_rise))

        growth = 1 + self.indexation[:, None]
        indexed_months = growth**rises_so_far * (months_before_rise + growth * months_after_rise)
        return floats(self.yearly_amount[:, None] * indexed_months / 12)

    def survival(self, table: Vector, time: Vector) -> Matrix:
        """The chance of surviving to each time t from age x: l_(x+t) / l_x. Nobody outlives the table."""
        ages = np.arange(len(table))
        survivors_now = np.interp(self.age, ages, table)[:, None]
        survivors_then = np.interp(self.age[:, None] + time, ages, table, right=0.0)
        return ratio(survivors_then, survivors_now)

    def horizon(self, table: Vector) -> int:
        """The whole years, at least one, until every annuity has ended or the table has no survivors."""
        age_without_survivors = np.count_nonzero(table)
        years_left = np.minimum(self.end_age, age_without_survivors) - self.age
        return int(years_begun(years_left).max(initial=1))


def from_death_rates(death_rates: Vector) -> Vector:
    """The life table of the death rates q_x: l_0 = 1, and l_(x+1) = l_x (1 - q_x)."""
    return np.cumprod(np.append(1.0, 1 - death_rates))


def with_lower_mortality(table: Vector, fall: float) -> Vector:
    """The table under the longevity shock (Art. 138): every death rate is lower by the share `fall`.

    An age that had no survivors still has none.
    """
    death_rates = 1 - ratio(table[1:], table[:-1])
    shocked_table = from_death_rates(death_rates * (1 - fall))
    return np.where(table > 0, shocked_table, 0.0)


def values_by_year(lives: Lives, table: Vector, later_table: Vector, time: Vector, worth: Matrix) -> Vector:
    """For each whole year t from 0, today's value of all the annuitants' payments after t.

    The annuitants survive to t by `table`, and from then on by `later_table`. `worth` has the discounted amounts.
    With p and p' the chances of survival by the two tables, an annuitant's value is

        p(t) / p'(t) x sum over the times s > t of worth(s) x p'(s)
    """
    years = np.arange(np.ceil(np.round(time[-1], 9)))
    expected_value = worth * lives.survival(later_table, time)
    from_each_time_on = np.cumsum(expected_value[:, ::-1], axis=1)[:, ::-1]
    first_time_after_year = np.searchsorted(time, years + 1e-9)
    survival_correction = ratio(lives.survival(table, years), lives.survival(later_table, years))
    return floats((survival_correction * from_each_time_on[:, first_time_after_year]).sum(axis=0))
