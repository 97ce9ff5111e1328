"""Notices of what is doubtful at a close within a period. None of them changes a figure."""

from collections.abc import Iterator, Mapping

import numpy as np

from ...methods.monthly_pattern import reversals
from ...params.development import DevelopmentKeys
from ...schemas.record import Notice
from ...schemas.reserving import ORDINARY_CLAIMS
from .additive import project_additively
from .development import SO_FAR
from .experience import Experience
from .factors import counted_increments
from .selection import WITHOUT_FACTORS, SelectedReserves
from .within_period import dated_cells, in_rest_of_period

ALONE = 0.8  # an origin stands alone if it has more than this share of a period's reversals
MATERIAL = 0.05  # and they matter if they exceed this share of all the origins' amounts


def part_period_notices(experience: Experience, parts: Mapping[str, SelectedReserves]) -> Iterator[Notice]:
    """Where the pattern within a period is interpolated, or rests on little."""
    if not experience.ends_in_part_period:
        return
    if any(part.weight_of("separation", "paid").any() for part in parts.values()):
        yield Notice(
            "pattern_interpolated",
            "The separation method works on whole periods, so the unfinished one is interpolated to its end.",
        )
    for name, part in parts.items():
        yield from _about_one_reversal(name, part)
        yield from _about_volume_so_far(name, part)
    if experience.at_valuation_point:
        yield from _about_ages_of_selections(experience, parts[ORDINARY_CLAIMS].projection.keys)
    interpolated = {name for part in parts.values() for name in _interpolated_patterns(part)}
    has_nothing_to_measure = experience.within.is_empty() and not experience.at_valuation_point
    if not has_nothing_to_measure and SO_FAR not in interpolated:
        yield from _about_later_accidents(experience, parts)
    if has_nothing_to_measure or interpolated - {SO_FAR}:
        yield (
            Notice(
                "pattern_interpolated",
                f"The last diagonal is taken to cover {experience.elapsed:.0%} of a period. Without dated movements of "
                "whole periods, the pattern is interpolated to that point.",
            )
        )
    elif interpolated and experience.paid_to_date[-1]:
        yield (
            Notice(
                "newest_origin_interpolated",
                "No earlier origin had payments by this point of its first period, so the pattern of "
                f"{experience.labels[-1]} is interpolated. Consider a prior for it.",
            )
        )


def _about_ages_of_selections(experience: Experience, keys: DevelopmentKeys) -> Iterator[Notice]:
    """A factor that was chosen at a year end means other ages where the diagonals lie within the year."""
    tails = [keys.tail_of(measure) for measure in ("paid", "incurred")]
    if keys.factors or any(isinstance(tail, float) and tail != 1 for tail in tails):
        months = experience.periods.months
        first_age = experience.months_passed
        last_age = first_age + (experience.width - 1) * months
        yield (
            Notice(
                "selections_at_other_ages",
                f"Its diagonals lie within their periods, so the factor of development 0 runs from {first_age} to "
                f"{first_age + months} months, and the tail from {last_age} months. If the factors or the tail that "
                "are set by hand were chosen for the periods' ends, choose them again.",
            )
        )


def _about_later_accidents(experience: Experience, parts: Mapping[str, SelectedReserves]) -> Iterator[Notice]:
    """A whole origin's pattern also holds the claims that happen after this point of its first period."""
    if experience.accident_shares is None or experience.age[-1] > 0:
        return
    selected = parts[ORDINARY_CLAIMS]
    on_factors = [choice for choice in selected.choices if choice[0] not in WITHOUT_FACTORS]
    if selected.by_hand[-1] or not selected.weighted_by(on_factors)[-1]:
        return
    share = experience.share_of_accidents_so_far
    later = selected.ultimates[-1] * (1 - share) / share
    yield (
        Notice(
            "later_accidents_left_out",
            f"The triangle's pattern is of whole origins, and {share:.0%} of the claims of {experience.labels[-1]} are "
            f"taken to have happened so far. Its later accidents would cost {later:,.2f}, and are no part of the "
            "claims provision. With them, the whole segment's reserve would be "
            f"{selected.reserves.sum() + later:,.2f}. The key seasonality sets the share that has happened.",
            amount=later,
        )
    )


def _about_one_reversal(name: str, part: SelectedReserves) -> Iterator[Notice]:
    """A movement that one origin reversed later in the same period shapes the months, and no ratio shows it."""
    experience = part.projection.experience
    for measure in ("paid", "incurred"):
        if not part.develops(measure) or experience.within.is_empty():
            continue
        triangle = experience.measures[measure]
        counted = counted_increments(experience, triangle, measure, part.projection.keys) & dated_cells(experience)
        increments = np.nan_to_num(np.diff(triangle, prepend=0.0))
        so_far = increments - in_rest_of_period(experience, measure)
        reversed_later = np.where(counted, np.abs(reversals(so_far, increments)), 0.0)
        amounts = np.abs(np.where(counted, triangle, 0.0).sum(axis=0))

        largest = reversed_later.max(axis=0)
        stands_out = (largest > ALONE * reversed_later.sum(axis=0)) & (largest > MATERIAL * amounts)
        for development in np.flatnonzero(stands_out & (counted.sum(axis=0) > 1)).tolist():
            origin = experience.labels[int(reversed_later[:, development].argmax())]
            yield (
                Notice(
                    "one_reversal",
                    f"Origin {origin} alone had {largest[development]:,.2f} of {measure} {name.replace('_', ' ')} by "
                    f"this point of development {development}, and that amount was reversed later in the same period. "
                    "The pattern expects such a reversal again. If the amount was a mistake, correct the rows, or "
                    "exclude that origin's ratio.",
                )
            )


def _about_volume_so_far(name: str, part: SelectedReserves) -> Iterator[Notice]:
    """Where the claims are seasonal, it matters whether the premium is too."""
    for measure in ("paid", "incurred"):
        if not part.weight_of("additive", measure)[-1] or part.by_hand[-1]:
            continue
        share = project_additively(part.projection, measure).share_of_volume
        if share is not None and share.is_in_doubt and not np.isnan(share.of_last_year):
            basis = "by time" if share.taken == share.by_time else "in step with the claims"
            yield (
                Notice(
                    "volume_so_far_in_doubt",
                    f"By now an origin has had {share.by_claims:.0%} of its claims and {share.by_time:.0%} of its "
                    f"time. For the additive method on {name.replace('_', ' ')}, the volume is taken to be earned "
                    f"{basis}, since that fits last year's volume better.",
                )
            )


def _interpolated_patterns(part: SelectedReserves) -> set[str]:
    """The names of those among the patterns that a part's selected methods rest on."""
    names: set[str] = set()
    for method, measure in part.choices:
        if method in WITHOUT_FACTORS or not (part.weight_of(method, measure) * ~part.by_hand).any():
            continue
        if method != "additive":
            names |= part.projection.development(measure).interpolated
        elif project_additively(part.projection, measure).by_accident_month is None:
            names.add(method)
    return names
