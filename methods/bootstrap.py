"""The over-dispersed Poisson bootstrap, with gamma process error.

P. England and R. Verrall, "Stochastic claims reserving in general insurance" (2002).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MethodError
from .arrays import Index, Mask, Matrix, Vector, floats, ratio
from .averages import observed_pairs
from .chain_ladder import development_factors, factors_to_ultimate, latest_development, latest_diagonal
from .simulation import fill_in_chunks

CELLS_AT_ONCE = 125_000  # fixed, so that the figures for a seed don't depend on the machine
FAR = 0.1  # of the mean from the chain ladder's reserve


@dataclass(frozen=True)
class Scenarios:
    """A row per origin and a column per simulation."""

    reserves: Matrix
    discounted: Matrix
    one_year: Matrix  # the year's payments, and the reserve that is set at its end


@dataclass(frozen=True)
class Bootstrap:
    triangle: Matrix
    used: Mask
    development: Index
    tail: Vector  # factors beyond the triangle, which are taken as known
    fitted: Matrix  # increments, nil where none is observed
    residuals: Vector
    scale: float
    reserve: float

    @classmethod
    def fit(cls, triangle: Matrix, used: Mask | None = None, tail: ArrayLike = ()) -> "Bootstrap":
        used, development = observed_pairs(triangle) if used is None else used, latest_development(triangle)
        known, factors = np.arange(triangle.shape[1]) <= development[:, None], development_factors(triangle, used=used)
        if np.isnan(triangle[known]).any() or not (factors > 0).all():
            raise MethodError("it needs every cell of the paid triangle, and a positive estimate of every factor")
        to_ultimate = factors_to_ultimate(factors, float(np.prod(floats(tail))))
        ultimate = latest_diagonal(triangle) * to_ultimate[development]
        # Worked back from the latest cell. An excluded ratio stands as it is, or it would spoil its origin's fit.
        as_it_is = ~used & (triangle[:, :-1] > 0) & (triangle[:, 1:] > 0)
        links = np.where(as_it_is, ratio(triangle[:, 1:], triangle[:, :-1]), np.where(known[:, 1:], factors, 1.0))
        to_latest = np.cumprod(np.pad(links, ((0, 0), (0, 1)), constant_values=1.0)[:, ::-1], axis=1)[:, ::-1]
        fitted = known * np.diff(latest_diagonal(triangle)[:, None] / to_latest, prepend=0.0)
        counts = known & np.insert(used, 0, True, axis=1)
        residuals = ratio(np.diff(triangle, prepend=0.0) - fitted, np.sqrt(np.abs(fitted)))[counts]
        if (freedom := len(residuals) - sum(triangle.shape) + 1) < 1:
            raise MethodError("the triangle has no more cells than the model has parameters")
        scaled, reserve = residuals * np.sqrt(len(residuals) / freedom), (ultimate - latest_diagonal(triangle)).sum()
        return cls(
            triangle,
            used,
            development,
            floats(tail),
            fitted,
            scaled,
            float(residuals @ residuals / freedom),
            float(reserve),
        )

    def simulate(
        self,
        simulations: int,
        seed: int | list[int],
        discount: Vector | None = None,
        per_year: int = 1,
        cores: int | None = None,
    ) -> Scenarios:
        """`discount` has a factor for each future period."""
        periods = self.triangle.shape[1] + len(self.tail)
        size, factors = max(20, CELLS_AT_ONCE // self.triangle.size), np.ones(periods) if discount is None else discount
        results = np.empty((3, len(self.triangle), simulations))

        def fill(random: np.random.Generator, chunk: Matrix) -> None:
            with np.errstate(all="ignore"):
                chunk[:] = self._chunk(random, chunk.shape[2], factors, per_year)

        fill_in_chunks(results, size, fill, seed, cores)
        totals = results[0].sum(axis=0)
        # A pseudo-triangle whose column sums to nearly nil throws the mean about.
        if not (np.isfinite(results).all() and abs(totals.mean() - self.reserve) <= FAR * abs(self.reserve) + 1e-9):
            raise MethodError(
                f"model unsuitable, since its mean is more than {FAR:.0%} from the chain ladder's reserve"
            )
        return Scenarios(*results)

    def _chunk(
        self, random: np.random.Generator, size: int, discount: Vector, per_year: int
    ) -> tuple[Matrix, Matrix, Matrix]:
        origins, width = self.triangle.shape
        row, column = np.nonzero(self.fitted)
        pseudo, mean = np.zeros((width, origins, size)), self.fitted[row, column, None]
        pseudo[column, row] = (
            mean + np.sqrt(np.abs(mean)) * self.residuals[random.integers(len(self.residuals), size=(len(row), size))]
        )
        for step in range(1, width):
            pseudo[step] += pseudo[step - 1]
        expected, latest = pseudo[-1], latest_diagonal(self.triangle)[:, None]
        reserves, discounted, in_the_year, closing = np.zeros((4, origins, size))
        for step in range(width - 1 + len(self.tail)):
            ahead = step - self.development
            rows, counts = np.flatnonzero(ahead >= 0), self.used[:, min(step, width - 2)]
            if step < width - 1:
                factor = pseudo[step + 1, counts].sum(axis=0) / pseudo[step, counts].sum(axis=0)
            else:
                factor = np.full(size, self.tail[step - width + 1])
            due = expected[rows] * (factor - 1)
            paid = (
                np.sign(due) * self.scale * random.standard_gamma(np.abs(due) / self.scale)
                if self.scale > 1e-12
                else due
            )
            expected[rows] += due
            soon, later = ahead[rows] < per_year, np.flatnonzero(ahead >= per_year)
            if step < width - 1:  # the factor as it will be estimated in a year
                base = self.triangle[counts, step].sum() + (latest + reserves)[rows[soon]].sum(axis=0)
                factor = 1 + (np.diff(self.triangle[counts, step : step + 2]).sum() + paid[soon].sum(axis=0)) / base
            closing[later] += (latest[later] + in_the_year[later] + closing[later]) * (factor - 1)
            in_the_year[rows[soon]] += paid[soon]
            reserves[rows] += paid
            discounted[rows] += paid * discount[ahead[rows], None]
        return reserves, discounted, in_the_year + closing


def correlated(totals: Matrix, correlation: float, seed: int) -> Vector:
    """The sum of the rows, each reordered by a Gaussian copula with this correlation between any two."""
    random = np.random.default_rng(seed)
    scores = np.sqrt(correlation) * random.standard_normal(totals.shape[1]) + np.sqrt(
        1 - correlation
    ) * random.standard_normal(totals.shape)
    return floats(
        np.take_along_axis(np.sort(totals, axis=1), scores.argsort(axis=1).argsort(axis=1), axis=1).sum(axis=0)
    )
