"""The over-dispersed Poisson bootstrap, with gamma process error.

P. England and R. Verrall, "Stochastic claims reserving in general insurance" (2002).

In the model, an incremental payment has the mean m that the chain ladder fits to it, and the variance phi x m.
One simulation has these stages:

1. Resample the residuals, which gives a pseudo-triangle.
2. Project the pseudo-triangle with its own chain ladder factors. This is the estimation error.
3. Draw each future payment from a gamma distribution around its projection. This is the process error.
4. For the one-year view, add the first year's payments to the real triangle, and set the reserve again.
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
FAR = 0.1  # the furthest that the simulated mean may be from the chain ladder's reserve, as a share of that reserve
_FEWEST_SIMULATIONS_AT_ONCE = 20
_NEGLIGIBLE_SCALE = 1e-12  # a triangle with a smaller phi fits exactly, and has no process error


@dataclass(frozen=True)
class Scenarios:
    """Each matrix has a row per origin and a column per simulation."""

    reserves: Matrix  # all future payments
    discounted: Matrix
    one_year: Matrix  # the year's payments, and the reserve that is set at its end


@dataclass(frozen=True)
class Bootstrap:
    """The model, fitted to a cumulative paid triangle."""

    triangle: Matrix
    used: Mask  # the ratios that the factors are estimated from
    development: Index  # each origin's latest
    tail: Vector  # factors beyond the triangle, which are taken as known
    fitted: Matrix  # the increments m, nil where none is observed
    residuals: Vector  # scaled for the degrees of freedom
    scale: float  # phi
    reserve: float  # the chain ladder's

    @classmethod
    def fit(cls, triangle: Matrix, used: Mask | None = None, tail: ArrayLike = ()) -> "Bootstrap":
        """With n increments and p parameters:

        Pearson residual r = (increment - m) / sqrt(|m|)
        phi = sum of r^2 / (n - p)
        residual to resample = r x sqrt(n / (n - p))
        """
        if used is None:
            used = observed_pairs(triangle)
        development = latest_development(triangle)
        is_past = np.arange(triangle.shape[1]) <= development[:, None]
        factors = development_factors(triangle, used=used)
        if np.isnan(triangle[is_past]).any() or not (factors > 0).all():
            raise MethodError("it needs every cell of the paid triangle, and a positive estimate of every factor")

        latest = latest_diagonal(triangle)
        to_ultimate = factors_to_ultimate(factors, float(np.prod(floats(tail))))
        ultimate = latest * to_ultimate[development]

        increments = np.diff(triangle, prepend=0.0)
        fitted = _fitted_increments(triangle, factors, used, is_past)
        # An origin's first cell always has a residual. A later cell has one if the ratio that leads to it is used.
        has_residual = is_past & np.insert(used, 0, True, axis=1)
        residuals = ratio(increments - fitted, np.sqrt(np.abs(fitted)))[has_residual]

        origin_count, width = triangle.shape
        parameter_count = origin_count + width - 1
        degrees_of_freedom = len(residuals) - parameter_count
        if degrees_of_freedom < 1:
            raise MethodError("the triangle has no more cells than the model has parameters")
        return cls(
            triangle=triangle,
            used=used,
            development=development,
            tail=floats(tail),
            fitted=fitted,
            residuals=residuals * np.sqrt(len(residuals) / degrees_of_freedom),
            scale=float(residuals @ residuals / degrees_of_freedom),
            reserve=float((ultimate - latest).sum()),
        )

    def simulate(
        self,
        simulations: int,
        seed: int | list[int],
        discount: Vector | None = None,
        per_year: int = 1,
        cores: int | None = None,
    ) -> Scenarios:
        """`discount` has a factor for each future period, and a year has `per_year` periods."""
        future_periods = self.triangle.shape[1] + len(self.tail)
        discount_factors = np.ones(future_periods) if discount is None else discount
        chunk_size = max(_FEWEST_SIMULATIONS_AT_ONCE, CELLS_AT_ONCE // self.triangle.size)

        def fill(random: np.random.Generator, chunk: Matrix) -> None:
            with np.errstate(all="ignore"):
                simulated = self._simulate_chunk(random, chunk.shape[-1], discount_factors, per_year)
            chunk[:] = (simulated.reserves, simulated.discounted, simulated.one_year)

        results = np.empty((3, len(self.triangle), simulations))
        fill_in_chunks(results, chunk_size, fill, seed, cores)
        reserves, discounted, one_year = results

        # A pseudo-triangle whose column sums to nearly nil throws the mean about.
        tolerance = FAR * abs(self.reserve) + 1e-9
        is_suitable = np.isfinite(results).all() and abs(reserves.sum(axis=0).mean() - self.reserve) <= tolerance
        if not is_suitable:
            raise MethodError(
                f"model unsuitable, since its mean is more than {FAR:.0%} from the chain ladder's reserve"
            )
        return Scenarios(reserves, discounted, one_year)

    def _simulate_chunk(
        self, random: np.random.Generator, simulations: int, discount: Vector, per_year: int
    ) -> Scenarios:
        """Takes all origins through one development at a time. The last axis of each array counts the simulations."""
        origin_count, width = self.triangle.shape
        pseudo = self._pseudo_triangles(random, simulations)
        projected = pseudo[-1]  # starts as each origin's latest pseudo-amount
        latest = latest_diagonal(self.triangle)[:, None]

        future_payments = np.zeros((origin_count, simulations))
        discounted = np.zeros_like(future_payments)
        paid_in_year = np.zeros_like(future_payments)
        closing_reserve = np.zeros_like(future_payments)

        for column in range(width - 1 + len(self.tail)):
            is_in_triangle = column < width - 1
            periods_ahead = column - self.development  # 0 for an origin whose next payment this is
            paying = np.flatnonzero(periods_ahead >= 0)

            # Stage 2: the estimation error.
            if is_in_triangle:
                used = self.used[:, column]
                factor = pseudo[column + 1, used].sum(axis=0) / pseudo[column, used].sum(axis=0)
            else:
                factor = np.full(simulations, self.tail[column - (width - 1)])
            expected_payment = projected[paying] * (factor - 1)
            projected[paying] += expected_payment

            # Stage 3: the process error.
            payment = self._with_process_error(random, expected_payment)

            # Stage 4: a payment within the year is observed. A later one is reserved at the factor of the year's end.
            is_within_year = periods_ahead[paying] < per_year
            observed = paying[is_within_year]
            reserved = np.flatnonzero(periods_ahead >= per_year)
            if is_in_triangle:
                paid_before = latest[observed] + future_payments[observed]
                closing_factor = self._factor_in_a_year(column, paid_before, payment[is_within_year])
            else:
                closing_factor = factor
            closing_projection = latest[reserved] + paid_in_year[reserved] + closing_reserve[reserved]
            closing_reserve[reserved] += closing_projection * (closing_factor - 1)
            paid_in_year[observed] += payment[is_within_year]

            future_payments[paying] += payment
            discounted[paying] += payment * discount[periods_ahead[paying], None]
        return Scenarios(reserves=future_payments, discounted=discounted, one_year=paid_in_year + closing_reserve)

    def _pseudo_triangles(self, random: np.random.Generator, simulations: int) -> Matrix:
        """Stage 1: each pseudo-increment is m + sqrt(|m|) x a residual that is drawn with replacement.

        The result is cumulative, by development, origin and simulation. An origin stays level after its latest cell.
        """
        origin_count, width = self.triangle.shape
        origins, columns = np.nonzero(self.fitted)
        mean = self.fitted[origins, columns, None]
        drawn = self.residuals[random.integers(len(self.residuals), size=(len(origins), simulations))]
        pseudo = np.zeros((width, origin_count, simulations))
        pseudo[columns, origins] = mean + np.sqrt(np.abs(mean)) * drawn
        for column in range(1, width):
            pseudo[column] += pseudo[column - 1]
        return pseudo

    def _with_process_error(self, random: np.random.Generator, mean: Matrix) -> Matrix:
        """Gamma payments with this mean and the variance phi x |mean|. A negative mean gives a negative payment."""
        if self.scale > _NEGLIGIBLE_SCALE:
            return floats(np.sign(mean) * self.scale * random.standard_gamma(np.abs(mean) / self.scale))
        return mean

    def _factor_in_a_year(self, column: int, new_bases: Matrix, new_payments: Matrix) -> Vector:
        """A column's volume-weighted factor, from the real triangle's ratios and those that the year adds."""
        used = self.used[:, column]
        past_bases = self.triangle[used, column]
        past_payments = self.triangle[used, column + 1] - past_bases
        volume = past_bases.sum() + new_bases.sum(axis=0)
        payments = past_payments.sum() + new_payments.sum(axis=0)
        return floats(1 + payments / volume)


def _fitted_increments(triangle: Matrix, factors: Vector, used: Mask, is_past: Mask) -> Matrix:
    """The increments m that the chain ladder fits, worked back from each origin's latest cell.

    An excluded ratio stands as it is, or it would spoil the fit of its origin's earlier cells.
    """
    before = triangle[:, :-1]
    after = triangle[:, 1:]
    keeps_own_ratio = ~used & (before > 0) & (after > 0)
    links = np.where(is_past[:, 1:], factors, 1.0)
    links = np.where(keeps_own_ratio, ratio(after, before), links)
    links = np.pad(links, ((0, 0), (0, 1)), constant_values=1.0)  # nothing follows the last column
    to_latest = np.cumprod(links[:, ::-1], axis=1)[:, ::-1]  # the product of the links from each cell onwards
    fitted_cumulative = latest_diagonal(triangle)[:, None] / to_latest
    return np.where(is_past, np.diff(fitted_cumulative, prepend=0.0), 0.0)


def correlated(totals: Matrix, correlation: float, seed: int) -> Vector:
    """The sum of the rows, each reordered by a Gaussian copula with this correlation between any two.

    A row holds one segment's simulations. Each row takes the order of its own normal scores, which are
    sqrt(correlation) x a score that all rows share + sqrt(1 - correlation) x an independent score.
    """
    random = np.random.default_rng(seed)
    shared = random.standard_normal(totals.shape[1])
    independent = random.standard_normal(totals.shape)
    scores = np.sqrt(correlation) * shared + np.sqrt(1 - correlation) * independent
    ranks = scores.argsort(axis=1).argsort(axis=1)
    reordered = np.take_along_axis(np.sort(totals, axis=1), ranks, axis=1)
    return floats(reordered.sum(axis=0))
