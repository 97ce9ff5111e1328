"""One triangle's development factors: which ratios count, their average, and the factors set by hand."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...errors import InputError, counted, some
from ...methods import averages
from ...methods.arrays import Mask, Matrix, Vector
from ...params.development import DevelopmentKeys, Exclusion, HandSetFactor
from .experience import Experience

FOLLOWS_NIL = "follows a nil amount"


@dataclass(frozen=True)
class Factors:
    """The factors of one triangle, with the ratios behind them."""

    triangle: Matrix
    used: Mask  # the ratios that count
    left_out: NDArray[np.object_]  # why a ratio that is observed doesn't count, else None
    estimates: Vector  # the averages of the ratios that count
    selected: Vector  # the estimate or the factor set by hand. NaN where there is none that can be used
    reasons: dict[int, str]  # for the factors set by hand, by development period


class _CountedRatios:
    """Which ratios count, and the first reason for which each of the others was left out."""

    def __init__(self, triangle: Matrix) -> None:
        self.used = averages.observed_pairs(triangle)
        self.left_out = np.full(self.used.shape, None, dtype=object)

    def keep_only(self, kept: Mask, reason: str) -> None:
        self.left_out[self.used & ~kept] = reason
        self.used = self.used & kept


def select_factors(
    experience: Experience, triangle: Matrix, measure: str, keys: DevelopmentKeys, among: Mask
) -> Factors:
    """The factors that the keys ask for. `among` marks the origins whose ratios may count."""
    ratios = _ratios_to_average(experience, triangle, measure, keys, among)
    estimates = averages.AVERAGES[keys.average](triangle, ratios.used)

    # Some averages leave out further ratios by themselves, and those ratios get their reason too.
    if keys.average == "medial":
        ratios.keep_only(averages.without_extremes(triangle, ratios.used), "highest or lowest")
    if keys.average not in ("volume", "regression"):
        ratios.keep_only(triangle[:, :-1] != 0, FOLLOWS_NIL)

    has_origins = len(triangle) > 0
    if has_origins and len(estimates) and not experience.whole_steps[:, -1].any():
        estimates = estimates[:-1]  # the oldest origin has only begun the last period, which belongs to the tail
    by_hand = keys.factors_of(measure)
    if by_hand and not has_origins:
        # A segment without claims takes its whole pattern from the factors set by hand.
        estimates = np.full(len(by_hand), np.nan)
    return Factors(
        triangle=triangle,
        used=ratios.used,
        left_out=ratios.left_out,
        estimates=estimates,
        selected=_selected(estimates, by_hand, experience.key),
        reasons={entry.development: entry.reason for entry in by_hand},
    )


def _ratios_to_average(
    experience: Experience, triangle: Matrix, measure: str, keys: DevelopmentKeys, among: Mask
) -> _CountedRatios:
    """The order matters: the window of the last ratios comes first, then the exclusions, then the extremes."""
    ratios = _CountedRatios(triangle)
    ratios.keep_only(experience.whole_steps, "part of a period")
    ratios.keep_only(among[:, None], "follows the benchmark pattern")
    if keys.last:
        ratios.keep_only(averages.newest(ratios.used, keys.last), f"not among the last {keys.last}")
    for exclusion in keys.exclude:
        if exclusion.measure in (None, measure):
            ratios.keep_only(~excluded(experience, exclusion), exclusion.reason)
    if keys.drop_highest or keys.drop_lowest:
        kept = averages.without_extremes(triangle, ratios.used, keys.drop_highest, keys.drop_lowest)
        ratios.keep_only(kept, "highest or lowest")
    return ratios


def counted_increments(experience: Experience, triangle: Matrix, measure: str, keys: DevelopmentKeys) -> Mask:
    """The cells whose increments count. `last` and `exclude` apply as to the ratio that leads to the cell."""
    every_origin = np.ones(len(triangle), dtype=bool)
    with_extremes = keys.model_copy(update={"drop_highest": 0, "drop_lowest": 0})
    later_cells = _ratios_to_average(experience, triangle, measure, with_extremes, every_origin).used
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
    origin = experience.origin_periods[:, None]
    development = np.arange(experience.width - 1)
    matches = np.ones((len(origin), len(development)), dtype=bool)
    if entry.origin is not None:
        matches &= np.isin(origin, experience.span(entry.origin, "exclude"))
    if entry.calendar is not None:
        period_of_later_cell = origin + development + 1
        matches &= np.isin(period_of_later_cell, experience.span(entry.calendar, "exclude"))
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
    cause = _why_unusable(factors, first, keys.average)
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
