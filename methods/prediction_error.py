"""Mack's error: the standard error of the chain ladder's reserve, to ultimate or over a shorter horizon.

T. Mack, "Distribution-free calculation of the standard error of chain ladder reserve estimates" (1993), and "The
standard error of chain ladder reserve estimates: recursive calculation and inclusion of a tail factor" (1999).
M. Merz and M. Wüthrich, "Modelling the claims development result for solvency purposes" (2008).
Cipra and Hendrych's paper on risk regulation in Solvency II repeats Mack's formulas as its (22) to (26).

The notation is Mack's:

    C_ik        the cumulative amount of origin i at development k, projected where it is not yet observed
    U_i         the ultimate of origin i
    f_k         the factor from development k to k + 1
    sigma_k^2   the variance parameter: Var(C_i,k+1 | C_ik) = sigma_k^2 C_ik. `mack.variances` estimates it
    S_k         the volume of f_k: the sum of the C_ik whose ratios f_k was estimated from
"""

from dataclasses import dataclass, replace
from statistics import NormalDist

import numpy as np

from ..errors import MethodError
from . import mack
from .arrays import Index, Mask, Matrix, Vector, floats, ratio
from .averages import observed_pairs
from .chain_ladder import development_factors, factors_to_ultimate, latest_development, latest_diagonal, ultimates

# A tail's volume is sigma^2 / error^2. These stand for infinity and for nil, and keep the arithmetic finite.
_BOUNDLESS_VOLUME = 1e300
_VANISHING_VOLUME = 1e-30


@dataclass(frozen=True)
class StandardError:
    """The square roots of the mean squared errors of prediction."""

    by_origin: Vector
    total: float
    process: Vector  # of each origin, without the error in the factors


@dataclass(frozen=True)
class MackModel:
    """Mack's model, fitted to one triangle. `error` gives Mack's standard error.

    >>> rows = [[100, 150, 170, 175, 176], [110, 176, 190, 198], [120, 168, 195], [130, 208], [140]]
    >>> round(MackModel.fit(np.array([row + [np.nan] * (5 - len(row)) for row in rows])).error().total, 3)
    23.562
    """

    latest: Vector  # each origin's latest amount
    development: Index  # each origin's latest development, which is also the first factor that the origin still needs
    factors: Vector  # f_k
    variances: Vector  # sigma_k^2
    volumes: Vector  # S_k

    @classmethod
    def fit(cls, triangle: Matrix, used: Mask | None = None, factors: Vector | None = None) -> "MackModel":
        """Estimates f_k, sigma_k^2 and S_k from the ratios that `used` marks, which by default are all.

        Given `factors` project the amounts in place of the estimates. The estimates still give the variances.
        """
        if used is None:
            used = observed_pairs(triangle)
        estimated_factors = development_factors(triangle, used=used)
        if factors is None:
            factors = estimated_factors
        variances = mack.variances(triangle, estimated_factors, used)
        volumes = np.where(used, triangle[:, :-1], 0.0).sum(axis=0)
        return cls(
            latest=latest_diagonal(triangle),
            development=np.minimum(latest_development(triangle), len(factors)),
            factors=factors,
            variances=variances[: len(factors)],
            volumes=volumes[: len(factors)],
        )

    def with_tail(self, tail: float, sigma: float | None = None, error: float | None = None) -> "MackModel":
        """The model with the tail as one more factor (Mack, 1999).

        `sigma` is the tail's sigma_k, and `error` is the standard error of the tail factor. Each is used if it is
        given. One that is not given is read off a log-linear fit, or is nil for a tail of 1 or less.
        """
        if sigma is None:
            sigma = self._read_off_at_tail(np.sqrt(self.variances), tail)
        if error is None:
            error = self._read_off_at_tail(self.factor_errors(), tail)

        # Any factor has error^2 = sigma_k^2 / S_k, so the tail's error enters the model as the volume that it implies.
        variance = sigma**2
        if error == 0:
            volume = _BOUNDLESS_VOLUME
        elif sigma == 0:
            volume = _VANISHING_VOLUME
            variance = error**2 * volume
        else:
            volume = float(ratio(variance, error**2, where_nil=_BOUNDLESS_VOLUME))
        return replace(
            self,
            factors=np.append(self.factors, tail),
            variances=np.append(self.variances, variance),
            volumes=np.append(self.volumes, volume),
        )

    def error(self, periods: float = np.inf) -> StandardError:
        """The standard error of the change in the estimated ultimates over the next `periods` periods.

        By default the horizon is the whole run-off, which gives `_macks_error`. A horizon of one year gives
        `_merz_wuthrich_error`.
        """
        periods_ahead = np.arange(len(self.factors)) - self.development[:, None]
        is_future = periods_ahead >= 0
        cumulative_factors = factors_to_ultimate(self.factors)
        ultimate = self.latest * cumulative_factors[self.development]
        needed = (is_future & (ultimate != 0)[:, None]).any(axis=0)  # the factors that develop any amount
        self._refuse_unless_estimable(ultimate, is_future, needed)

        terms = _Terms(
            developing=np.where(is_future, ultimate[:, None], 0.0),
            periods_ahead=periods_ahead,
            to_ultimate=np.nan_to_num(cumulative_factors[:-1]),
            relative_variance=np.where(needed, self.variances / self.factors**2, 0.0),
            volume=np.where(needed, self.volumes, 1.0),
        )
        if periods == np.inf:
            return _macks_error(terms)
        return _merz_wuthrich_error(terms, periods)

    def _refuse_unless_estimable(self, ultimate: Vector, is_future: Mask, needed: Mask) -> None:
        if np.isnan(ultimate).any():
            raise MethodError("a factor or a latest amount is unknown")
        has_variance = ~np.isnan(self.variances) & (self.volumes > 0)
        if not has_variance[needed].all():
            raise MethodError("too few ratios of positive amounts are there to estimate every variance")
        still_develops = is_future.any(axis=1)
        if (ultimate[still_develops] < 0).any():
            raise MethodError("an amount to be developed is negative")

    def factor_errors(self) -> Vector:
        """The standard error of each f_k, which is sigma_k / sqrt(S_k)."""
        positive_volumes = np.where(self.volumes > 0, self.volumes, np.nan)
        return floats(np.sqrt(self.variances) / np.sqrt(positive_volumes))

    def _read_off_at_tail(self, by_factor: Vector, tail: float) -> float:
        """Extends a quantity that each factor has to the tail.

        A log-linear fit of f_k - 1 gives the development k at which a factor would be as large as the tail. The
        quantity is read off its own log-linear fit at that k.
        """
        if tail <= 1:
            return 0.0
        slope, intercept = _log_linear_fit(self.factors - 1)
        if not slope < 0:
            raise MethodError("the factors don't fall, so the tail's error can't be read off them. Set mack_tail")
        development_of_tail = (np.log(tail - 1) - intercept) / slope
        return float(np.exp(np.polyval(_log_linear_fit(by_factor), development_of_tail)))


@dataclass(frozen=True)
class _Terms:
    """What both errors are made of. A matrix has a row for each origin i, and a column for each factor k."""

    developing: Matrix  # U_i where origin i still needs factor k, and nil elsewhere
    periods_ahead: Index  # how far ahead origin i needs factor k: 0 for its next factor
    to_ultimate: Vector  # U_i / C_ik, which is the same for all origins, and is known even where C_ik is nil
    relative_variance: Vector  # sigma_k^2 / f_k^2
    volume: Vector  # S_k


def _macks_error(terms: _Terms) -> StandardError:
    """Mack's standard error (1993, Theorem 3 and its Corollary).

        mse_i = U_i^2 x sum over k of sigma_k^2 / f_k^2 x (1 / C_ik + 1 / S_k)
        mse = sum over i of mse_i + 2 x sum over pairs i < j of U_i U_j x sum over k of sigma_k^2 / f_k^2 / S_k

    Each sum over k, written `@` below, is over the factors that the origin, or both origins, still need.
    """
    squared_ultimate_over_amount = np.nan_to_num(terms.developing * terms.to_ultimate)  # U_i^2 / C_ik
    process_variance = squared_ultimate_over_amount @ terms.relative_variance
    factor_variance = terms.relative_variance / terms.volume  # sigma_k^2 / f_k^2 / S_k
    estimation_variance = terms.developing**2 @ factor_variance
    mse_by_origin = process_variance + estimation_variance

    # The origins share their factors, so the errors in their estimates go together.
    older_ultimates = np.cumsum(terms.developing, axis=0) - terms.developing  # for origin j, the sum of U_i over i < j
    products_of_pairs = (terms.developing * older_ultimates).sum(axis=0)
    total_mse = mse_by_origin.sum() + 2 * products_of_pairs @ factor_variance

    return StandardError(
        by_origin=np.sqrt(mse_by_origin), total=float(np.sqrt(total_mse)), process=np.sqrt(process_variance)
    )


def _merz_wuthrich_error(terms: _Terms, periods: float) -> StandardError:
    """The standard error of the claims development result over `periods` periods (Merz and Wüthrich, 2008).

    A development within the horizon counts as in Mack's error. One beyond the horizon has no process variance, and
    counts only as far as the new ratios of older origins revise its factor.
    """
    within_horizon = np.where(terms.periods_ahead < periods, terms.developing, 0.0)
    beyond_horizon = terms.developing - within_horizon
    new_volume = ratio(within_horizon.sum(axis=0), terms.to_ultimate)  # N_k, the sum of the C_ik that develop by then
    next_volume = terms.volume + new_volume  # S_k as it will be at the horizon

    # Each origin. `@` sums over k. The new ratios have the weight N_k / (S_k + N_k) in the next estimate of f_k.
    process_variance = np.nan_to_num(within_horizon * terms.to_ultimate) @ terms.relative_variance
    exposed_to_estimate = within_horizon**2 + beyond_horizon**2 * new_volume / next_volume
    estimation_variance = exposed_to_estimate @ (terms.relative_variance / terms.volume)

    # The total, summed by factor and not by pair of origins. The amounts N_k will develop to something other than
    # f_k N_k. That surprise, over f_k, has the variance sigma_k^2 / f_k^2 x (N_k + N_k^2 / S_k). A unit of surprise
    # moves the ultimates of its own origins by the factor to ultimate, and the younger origins' by revising f_k.
    effect_of_surprise = terms.to_ultimate + beyond_horizon.sum(axis=0) / next_volume
    total_variance = terms.relative_variance @ (effect_of_surprise**2 * new_volume * (1 + new_volume / terms.volume))

    return StandardError(
        by_origin=np.sqrt(process_variance + estimation_variance),
        total=float(np.sqrt(total_variance)),
        process=np.sqrt(process_variance),
    )


def _log_linear_fit(values: Vector) -> Vector:
    """The slope and the intercept of ln(value) against k = 1, 2, 3 ..., by least squares on the positive values."""
    is_positive = values > 0
    if is_positive.sum() < 2:
        raise MethodError("too few factors are above 1 to read the tail's error off them. Set mack_tail")
    developments = np.flatnonzero(is_positive) + 1
    return floats(np.polyfit(developments, np.log(values[is_positive]), 1))


def lognormal_quantile(reserve: Vector, error: Vector, level: float) -> Vector:
    """A quantile of Mack's own interval (1994), which is lognormal with the reserve as its mean:

        quantile = reserve x exp(z sigma - sigma^2 / 2), where sigma^2 = ln(1 + (error / reserve)^2)

    z is the normal distribution's quantile. A reserve without any error is certain. Any other must be positive.
    """
    variation = ratio(error, np.maximum(reserve, 0.0), where_nil=np.nan)
    sigma = np.sqrt(np.log1p(variation**2))
    quantile = reserve * np.exp(NormalDist().inv_cdf(level) * sigma - sigma**2 / 2)
    return np.where(error == 0, reserve, quantile)


def lognormal_capital(sigma: float, level: float = 0.995) -> tuple[float, float]:
    """Value at risk and expected shortfall of the one-year loss, per unit of reserve (Cipra and Hendrych, 4.1).

    The outcome is lognormal, with the mean 1 and the standard deviation `sigma`. With s^2 = ln(1 + sigma^2), and z
    the normal quantile of the level:

        value at risk = exp(z s - s^2 / 2) - 1
        expected shortfall = (level - Phi(z - s)) / (1 - level)
    """
    normal = NormalDist()
    s = float(np.sqrt(np.log1p(sigma**2)))
    z = normal.inv_cdf(level)
    value_at_risk = float(np.expm1(z * s - s**2 / 2))
    expected_shortfall = (level - normal.cdf(z - s)) / (1 - level)
    return value_at_risk, expected_shortfall


def run_off_ratios(triangle: Matrix, age: Index, per_year: int = 1) -> Vector:
    """For each past year, newest first: (payments + closing reserve) / opening reserve, by the plain chain ladder.

    `age` is each origin's development today. A year counts only the origins and developments that its opening
    triangle had. A year without a positive opening reserve has no ratio.
    """
    ratios = []
    for periods_back in range(per_year, triangle.shape[1] - 2, per_year):
        opening_age = age - periods_back
        had_begun = opening_age >= 0
        width = min(triangle.shape[1], int(opening_age.max()) + 1)
        opening = _known_at(triangle, opening_age)[:, :width]
        closing = _known_at(triangle, opening_age + per_year)[:, :width]

        paid_at_opening = latest_diagonal(opening)[had_begun].sum()
        opening_ultimate = ultimates(opening, development_factors(opening))[had_begun].sum()
        closing_ultimate = ultimates(closing, development_factors(closing))[had_begun].sum()
        opening_reserve = opening_ultimate - paid_at_opening
        payments_and_closing_reserve = closing_ultimate - paid_at_opening
        if opening_reserve > 0:
            ratios.append(payments_and_closing_reserve / opening_reserve)
    return floats(ratios)


def run_off_sigma(ratios: Vector) -> float:
    """The one-year standard deviation per unit of reserve that past run-off ratios show: sqrt(mean((ratio - 1)^2)).

    The distance is from 1 and not from the ratios' mean, so a steady bias counts as risk.
    """
    return float(np.sqrt(np.mean((ratios - 1) ** 2)))


def _known_at(triangle: Matrix, age: Index) -> Matrix:
    """The triangle as it stood when each origin had this age."""
    return np.where(np.arange(triangle.shape[1]) <= age[:, None], triangle, np.nan)
