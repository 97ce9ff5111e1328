"""A claims department that settles and reserves single claims, and that may change how it does so.

Every claim's cost is drawn at the start, so the true reserve is known whatever the department does.
"""

from dataclasses import dataclass

import numpy as np
import polars as pl

LAST_YEAR = 2025


@dataclass(frozen=True)
class Department:
    seed: int = 0
    years: int = 10
    per_year: int = 1
    claims_a_year: int = 20_000
    spread_of_costs: float = 0.7  # of their logarithm
    years_to_close: float = 2.0  # of a usual claim
    slowness_of_large: float = 0.5  # how much longer a claim takes for being large
    paid_while_open: float = 0.0  # the share of a claim that is paid on account
    inflation: float = 0.04
    growth: float = 0.03
    adequacy: float = 0.7  # of the case reserves, before any change
    noise_of_reserves: float = 0.3
    years_since_change: int = 2
    new_speed: float = 1.0  # how many times as fast the department works since the change
    new_adequacy: float | None = None

    @classmethod
    def drawn(cls, seed):
        """A department of any size and habits, which never changes."""
        chance = np.random.default_rng([1, seed])
        return cls(
            seed=seed,
            years=int(chance.integers(6, 16)),
            per_year=int(chance.choice([1, 1, 1, 4])),
            claims_a_year=int(np.exp(chance.uniform(np.log(50), np.log(5000)))),
            spread_of_costs=chance.uniform(0.4, 1.8),
            years_to_close=chance.uniform(0.7, 3.5),
            slowness_of_large=chance.uniform(0, 0.8),
            paid_while_open=chance.choice([0, 0.3]),
            inflation=chance.uniform(0, 0.1),
            growth=chance.uniform(-0.05, 0.15),
            adequacy=chance.uniform(0.6, 1.2),
            noise_of_reserves=chance.uniform(0, 0.6),
        )

    def history(self):
        """The four cumulative triangles, and the true reserve."""
        chance = np.random.default_rng(self.seed)
        periods = self.years * self.per_year
        starts = np.arange(periods) / self.per_year
        counts = chance.poisson(self.claims_a_year / self.per_year * (1 + self.growth) ** starts)
        origin = np.repeat(np.arange(periods), counts)
        size = chance.normal(size=len(origin))
        cost = 1000 * np.exp(self.spread_of_costs * size) * (1 + self.inflation) ** starts[origin]
        reported = starts[origin] + chance.uniform(0, 1 / self.per_year, len(origin))
        reported += np.minimum(chance.exponential(0.25, len(origin)), 1)
        work = self.years_to_close * np.exp(self.slowness_of_large * size) * chance.gamma(3, 1 / 3, len(origin))
        work = np.minimum(work, 0.6 * (self.years - 2))  # so that the oldest origin has finished
        closed = self._time_after(reported, work)

        triangles = {name: np.full((periods, periods), np.nan) for name in MEASURES}
        opinion = np.zeros(len(origin))  # how far each case reserve is out, as a logarithm
        for development in range(periods):
            now = (origin + development + 1) / self.per_year
            opinion = 0.7 * opinion + 0.7 * self.noise_of_reserves * chance.normal(size=len(origin))
            is_closed = closed <= now
            is_open = (reported <= now) & ~is_closed
            paid = cost * (is_closed + self.paid_while_open * is_open)
            has_changed = now > self.years - self.years_since_change
            adequacy = np.where(has_changed, self.new_adequacy or self.adequacy, self.adequacy)
            case_reserve = is_open * (cost - paid) * adequacy * np.exp(opinion)
            by_claim = (paid, paid + case_reserve, is_open | is_closed, is_closed)
            for name, amounts in zip(MEASURES, by_claim, strict=True):
                totals = np.bincount(origin, amounts, minlength=periods)
                triangles[name][: periods - development, development] = totals[: periods - development]
        return triangles, cost.sum() - np.fliplr(triangles["paid"]).trace()

    def _time_after(self, start, work):
        """When so many years' work is done. From the change on, the work goes at the new speed."""
        change = self.years - self.years_since_change
        before_change = np.clip(change - start, 0, work)
        return start + before_change + (work - before_change) / self.new_speed


MEASURES = ("paid", "incurred", "reported_count", "closed_count")


def as_file(triangles):
    """Yearly triangles that end in `LAST_YEAR`, as the text of a long triangle file."""
    origin, development = np.nonzero(~np.isnan(triangles["paid"]))
    columns = {name: triangle[origin, development].round(2) for name, triangle in triangles.items()}
    first_year = LAST_YEAR - len(triangles["paid"]) + 1
    return pl.DataFrame(
        {"segment": "motor", "origin": first_year + origin, "development": development, **columns}
    ).write_csv()
