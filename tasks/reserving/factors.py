"""One triangle's development factors: which ratios count, their average, and the factors that replace it."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, MethodError, counted, some
from ...methods import averages, calibrated, tails
from ...methods.arrays import Index, Mask, Matrix, Vector
from ...methods.prediction_error import MackModel
from ...params.development import DevelopmentKeys, Exclusion, FittedFactors, HandSetFactor
from ...schemas.reserving import SHRUNK_BY_AUTO
from .experience import Experience

FOLLOWS_NIL = "follows a nil amount"
OF_AMOUNTS = ("volume", "regression", "recent")  # the averages that weigh amounts, and so can count a step from nil


@dataclass(frozen=True)
class Factors:
    """The factors of one triangle, with the ratios behind them."""

    triangle: Matrix
    used: Mask  # the ratios that count
    left_out: NDArray[np.object_]  # why a ratio that is observed doesn't count, else None
    estimates: Vector  # the averages of the ratios that count
    before_fitting: Vector  # the estimate or the factor set by hand, which is what a curve is fitted to
    selected: Vector  # the same, or else the fitted factor. NaN where there is none that can be used
    reasons: dict[int, str]  # for the factors that aren't the estimates, by development period


class _CountedRatios:
    """Which ratios count, and the first reason for which each of the others was left out."""

    def __init__(self, triangle: Matrix) -> None:
        self.used = averages.observed_pairs(triangle)
        self.left_out = np.full(self.used.shape, None, dtype=object)

    def keep_only(self, kept: Mask, reason: str | list[str]) -> None:
        """`reason` is one for all columns, or one for each."""
        self.left_out = np.where(self.used & ~kept, np.array(reason, dtype=object), self.left_out)
        self.used = self.used & kept


def select_factors(
    experience: Experience, triangle: Matrix, measure: str, keys: DevelopmentKeys, among: Mask
) -> Factors:
    """The factors that the keys ask for. `among` marks the origins whose ratios may count."""
    ratios = _ratios_to_average(experience, triangle, measure, keys, among)
    chosen = np.array(keys.averages_of(measure, ratios.used.shape[1]), dtype=str)
    estimates = np.full(len(chosen), np.nan)
    for average in np.unique(chosen).tolist():
        estimates = np.where(chosen == average, average_of(average, triangle, ratios.used, keys, experience), estimates)

    # Some averages leave out further ratios by themselves, and those ratios get their reason too.
    is_medial = chosen == "medial"
    if is_medial.any():
        ratios.keep_only(~is_medial | averages.without_extremes(triangle, ratios.used), "highest or lowest")
    ratios.keep_only(np.isin(chosen, OF_AMOUNTS) | (triangle[:, :-1] != 0), FOLLOWS_NIL)

    has_origins = len(triangle) > 0
    if has_origins and len(estimates) and not experience.whole_steps[:, -1].any():
        estimates = estimates[:-1]  # the oldest origin has only begun the last period, which belongs to the tail
    by_hand = keys.factors_of(measure)
    if by_hand and not has_origins:
        # A segment without claims takes its whole pattern from the factors set by hand.
        estimates = np.full(len(by_hand), np.nan)
    selected = _selected(estimates, by_hand, experience.key)
    factors = Factors(
        triangle=triangle,
        used=ratios.used,
        left_out=ratios.left_out,
        estimates=estimates,
        before_fitting=selected,
        selected=selected,
        reasons={entry.development: entry.reason for entry in by_hand},
    )
    fitting = keys.fitted_factors_of(measure)
    if fitting and has_origins:
        return _with_fitted_factors(factors, fitting, measure)
    return factors


def average_of(average: str, triangle: Matrix, used: Mask, keys: DevelopmentKeys, experience: Experience) -> Vector:
    """One average of every column."""
    if average == "recent":
        return averages.recent_average(triangle, used, keys.recent_decay, experience.periods.per_year)
    return averages.AVERAGES[average](triangle, used)


def _with_fitted_factors(factors: Factors, fitting: FittedFactors, measure: str) -> Factors:
    """A factor that is set by hand counts in the fit, and isn't replaced."""
    is_replaced = _is_estimated(factors) & (np.arange(len(factors.selected)) >= fitting.from_development)
    if not is_replaced.any():
        return factors
    try:
        on_curve = tails.factors_on_curve(fitting.curve, factors.selected, first=fitting.fit_from + 1)
    except MethodError as error:
        raise MethodError(
            f"fitted_factors: the {fitting.curve} curve can't be fitted to the {measure} factors ({error}). Change "
            "fit_from, or set the factors by hand"
        ) from None
    reason = f"On the fitted {fitting.curve.replace('_', ' ')} curve"
    return replace(
        factors,
        # A point on the curve doesn't move the fit, so it can stand in for an unknown factor when a tail is fitted.
        before_fitting=np.where(is_replaced & np.isnan(factors.selected), on_curve, factors.selected),
        selected=np.where(is_replaced, on_curve, factors.selected),
        reasons=factors.reasons | dict.fromkeys(np.flatnonzero(is_replaced).tolist(), reason),
    )


def with_late_factors_shrunk(factors: Factors, per_year: int) -> Factors:
    """The factors as the second model of `auto` takes them from the incurred triangle."""
    errors = MackModel.fit(factors.triangle, factors.used, factors.selected).factor_errors()
    is_shrunk = calibrated.late_and_within_noise(factors.selected, errors, _is_estimated(factors), per_year)
    is_shrunk &= factors.selected != 1
    return replace(
        factors,
        selected=np.where(is_shrunk, calibrated.shrunk_towards_one(factors.selected), factors.selected),
        reasons=factors.reasons | dict.fromkeys(np.flatnonzero(is_shrunk).tolist(), SHRUNK_BY_AUTO),
    )


def _is_estimated(factors: Factors) -> Mask:
    """The factors that are neither set by hand nor fitted."""
    return ~np.isin(np.arange(len(factors.selected)), list(factors.reasons))


def _ratios_to_average(
    experience: Experience, triangle: Matrix, measure: str, keys: DevelopmentKeys, among: Mask
) -> _CountedRatios:
    """The order matters: the window of the last ratios comes first, then the exclusions, then the extremes."""
    ratios = _CountedRatios(triangle)
    ratios.keep_only(experience.whole_steps, "part of a period")
    ratios.keep_only(among[:, None], "follows the benchmark pattern")
    windows = keys.windows_of(measure, ratios.used.shape[1])
    counts = np.array([len(triangle) if window == "all" else window for window in windows], dtype=np.int64)
    ratios.keep_only(averages.newest(ratios.used, counts), [f"not among the last {window}" for window in windows])
    for exclusion in keys.exclusions_of(measure):
        ratios.keep_only(~excluded(experience, exclusion), exclusion.reason)
    if keys.drop_highest or keys.drop_lowest:
        kept = averages.without_extremes(triangle, ratios.used, keys.drop_highest, keys.drop_lowest)
        ratios.keep_only(kept, "highest or lowest")
    return ratios


def ratios_with_extremes(
    experience: Experience, triangle: Matrix, measure: str, keys: DevelopmentKeys, among: Mask
) -> Mask:
    """The ratios that the window and the exclusions leave, before any highest or lowest is dropped."""
    dropping_none = keys.model_copy(update={"drop_highest": 0, "drop_lowest": 0})
    return _ratios_to_average(experience, triangle, measure, dropping_none, among).used


def counted_increments(experience: Experience, triangle: Matrix, measure: str, keys: DevelopmentKeys) -> Mask:
    """The cells whose increments count. `last` and `exclude` apply as to the ratio that leads to the cell."""
    every_origin = np.ones(len(triangle), dtype=bool)
    later_cells = ratios_with_extremes(experience, triangle, measure, keys, every_origin)
    return with_first_cells(later_cells, triangle, experience)


def with_first_cells(used: Mask, triangle: Matrix, experience: Experience) -> Mask:
    """The cells that the ratios in use lead to. An origin's first cell counts unless its first ratio is left out."""
    is_left_out = (averages.observed_pairs(triangle) & experience.whole_steps & ~used)[:, :1].any(axis=1)
    first_cells = ~np.isnan(triangle[:, 0]) & (experience.last_whole_period >= 0) & ~is_left_out
    return np.insert(used, 0, first_cells, axis=1)


def _selected(estimates: Vector, by_hand: list[HandSetFactor], segment_key: str) -> Vector:
    """The positive estimates, with the factors set by hand in their places."""
    selected = np.where(estimates > 0, estimates, np.nan)
    for entry in by_hand:
        if entry.development >= len(selected):
            raise InputError(
                f"{segment_key}.factors: there is no factor at development {entry.development}, since the "
                f"triangle has {counted(len(selected), 'factor')}, counted from 0. Beyond them, set tail, or "
                "give them all as pattern = { factors = [...] }."
            )
        selected[entry.development] = entry.factor
    return selected


def excluded(experience: Experience, entry: Exclusion) -> Mask:
    """The ratios that match all that an exclusion names."""
    origins = experience.origin_periods[:, None]
    developments = np.arange(experience.width - 1)
    return ratios_named(entry, origins, developments, lambda label: experience.span(label, "exclude"))


def ratios_named(entry: Exclusion, origin: Index, development: Index, span: Callable[[str], range]) -> Mask:
    """Whether an exclusion names the ratio of each origin and development period.

    The origins are the numbers of their periods, and `span` gives the periods that a label names.
    """
    period_of_later_cell = origin + development + 1
    matches = np.ones(period_of_later_cell.shape, dtype=bool)
    if entry.origin is not None:
        matches &= np.isin(origin, span(entry.origin))
    if entry.calendar is not None:
        matches &= np.isin(period_of_later_cell, span(entry.calendar))
    if entry.development is not None:
        matches &= development == entry.development
    return matches


def why_no_factor(factors: Factors, measure: str, keys: DevelopmentKeys) -> str | None:
    """Says which factors are missing, why the first one is, and how to set it. None if no factor is missing."""
    missing = np.flatnonzero(np.isnan(factors.selected)).tolist()
    if not missing:
        return None
    if measure == "paid" and len(factors.triangle) > 1 and not averages.observed_pairs(factors.triangle).any():
        return (
            "only the amounts paid to date are known, so the paid factors can't be estimated. Give the payments a "
            'pattern, and set measure = "incurred" if there is an incurred triangle'
        )
    first, *others = missing
    cause = _why_unusable(factors, first, keys.averages_of(measure, first + 1)[first])
    problem = f"the {measure} factor from development {first} to {first + 1} can't be estimated, since {cause}."
    if others:
        problem += f" Nor can those at development {some([str(development) for development in others])}."
    if measure not in ("paid", "incurred"):  # only the factors of amounts can be set by hand
        return problem.rstrip(".")

    entry = f'development = {first}, factor = ..., reason = "..."'
    if measure != keys.measure:
        entry = f'measure = "{measure}", {entry}'
    return f"{problem} Set it by hand: factors = [{{ {entry} }}]"


def _why_unusable(factors: Factors, development: int, average: str) -> str:
    has_ratios = averages.observed_pairs(factors.triangle)[:, development].any()
    if has_ratios and not factors.used[:, development].any():
        reasons = [reason for reason in factors.left_out[:, development] if reason]
        return f"all its ratios are left out ({reasons[-1]})"
    estimate = factors.estimates[development]
    if not np.isnan(estimate):
        return f"it is {estimate:g}"
    if average == "geometric":
        return "that column sums to zero or is unknown, or has a ratio that isn't positive"
    return "that column sums to zero or is unknown"
