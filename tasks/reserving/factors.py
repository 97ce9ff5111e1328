"""One triangle's factors: which ratios count, their average, and those set by hand."""

from dataclasses import dataclass

import numpy as np

from ...errors import InputError, counted, some
from ...methods import averages
from ...methods.arrays import Mask, Matrix, Vector
from ...params.development import DevelopmentKeys, Exclusion
from .experience import Experience


@dataclass(frozen=True)
class Factors:
    triangle: Matrix
    used: Mask
    left_out: np.ndarray  # why a ratio that is observed doesn't count, else None
    estimates: Vector
    selected: Vector  # NaN where there is none that can be used
    reasons: dict[int, str]  # of those set by hand


def select_factors(
    experience: Experience, triangle: Matrix, measure: str, keys: DevelopmentKeys, among: Mask
) -> Factors:
    """`among` marks the origins whose ratios may count."""
    used = averages.observed_pairs(triangle)
    left_out = np.full(used.shape, None, dtype=object)

    def keep(narrower: Mask, reason: str) -> None:
        left_out[used & ~narrower] = reason
        used[~narrower] = False

    keep(experience.whole_steps, "part of a period")
    keep(used & among[:, None], "follows the benchmark pattern")
    if keys.last:
        keep(averages.newest(used, keys.last), f"not among the last {keys.last}")
    for entry in keys.exclude:
        if entry.measure in (None, measure):
            keep(~excluded(experience, entry), entry.reason)
    if keys.drop_highest or keys.drop_lowest:
        keep(averages.without_extremes(triangle, used, keys.drop_highest, keys.drop_lowest), "highest or lowest")
    estimates = averages.AVERAGES[keys.average](triangle, used)
    if keys.average == "medial":
        keep(averages.without_extremes(triangle, used), "highest or lowest")
    if keys.average not in ("volume", "regression"):
        keep(triangle[:, :-1] != 0, "follows a nil amount")

    if len(estimates) and len(triangle) and not experience.whole_steps[:, -1].any():
        estimates = estimates[:-1]  # the oldest origin has only begun that period, which is in the tail
    by_hand = keys.factors_of(measure)
    # A segment without claims takes its whole pattern from the factors set by hand.
    if not len(triangle) and by_hand:
        estimates = np.full(len(by_hand), np.nan)
    selected = np.where(estimates > 0, estimates, np.nan)
    for factor in by_hand:
        if factor.development >= len(selected):
            raise InputError(
                f"{experience.key}.factors: there is no factor at development {factor.development}, since the "
                f"triangle has {counted(len(selected), 'factor')}, counted from 0. Beyond them, set tail, or "
                "give them all as pattern = { factors = [...] }."
            )
        selected[factor.development] = factor.factor
    return Factors(triangle, used, left_out, estimates, selected, {it.development: it.reason for it in by_hand})


def excluded(experience: Experience, entry: Exclusion) -> Mask:
    origin = (experience.now - experience.age)[:, None]
    development = np.arange(experience.measures["paid"].shape[1] - 1)
    matches = np.ones((len(origin), len(development)), dtype=bool)
    if entry.origin is not None:
        matches &= np.isin(origin, experience.span(entry.origin, "exclude"))
    if entry.calendar is not None:
        matches &= np.isin(origin + development + 1, experience.span(entry.calendar, "exclude"))
    return matches if entry.development is None else matches & (development == entry.development)


def why_no_factor(factors: Factors, measure: str, keys: DevelopmentKeys) -> str | None:
    if not (unusable := np.flatnonzero(np.isnan(factors.selected)).tolist()):
        return None
    first = unusable[0]
    if not factors.used[:, first].any() and averages.observed_pairs(factors.triangle)[:, first].any():
        cause = f"all its ratios are left out ({next(filter(None, factors.left_out[::-1, first]))})"
    elif not np.isnan(factors.estimates[first]):
        cause = f"it is {factors.estimates[first]:g}"
    else:
        cause = "that column sums to zero or is unknown" + ", or has a ratio that isn't positive" * (
            keys.average == "geometric"
        )
    others = f" Nor can those at development {some([*map(str, unusable[1:])])}." if unusable[1:] else ""
    problem = f"the {measure} factor from development {first} to {first + 1} can't be estimated, since {cause}.{others}"
    if measure not in ("paid", "incurred"):
        return problem.rstrip(".")
    of = f'measure = "{measure}", ' * (measure != keys.measure)
    return f'{problem} Set it by hand: factors = [{{ {of}development = {first}, factor = ..., reason = "..." }}]'
