"""Claims that are not yet reported, without development factors: the coefficient method and the late claims method.

Figures by year run from the oldest to the newest. The coefficient method is that of Serbia's Decision on the Detailed
Criteria and the Manner of Calculating Claim Reserves (Official Gazette 86/2007), as Z. Djuric and B. Maracic report it
in "A comparative analysis of outstanding claim reserves" (2017).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..errors import MethodError
from .arrays import Index, Matrix, Vector, floats, ratio, sum_by

LEAST_COEFFICIENT = 0.1  # only a default. A valuation takes the floor from params/rules/serbian_ibnr.toml


def ibnr_ratio_reserves(case_reserves: Vector, ibnr_ratio: float) -> Vector:
    """Reserve = case reserves x (1 + the IBNR per unit of case reserves)."""
    return case_reserves * (1 + ibnr_ratio)


def serbian_coefficient(reported_late: Vector, volume: Vector, least: float = LEAST_COEFFICIENT) -> float:
    """The National Bank of Serbia's a: the mean share of late-reported claims in the last three years, at least 0.1.

    A year's volume is its payments and its closing case reserves. `reported_late` is the part of that volume on
    claims which were first reported in the year and happened before it.
    """
    if len(volume) < 2:
        return least
    late_shares = ratio(reported_late, volume)
    return max(least, float(late_shares[-3:].mean()))


def paid_a_year_earlier(paid: Matrix, age: Index, development: Index, per_year: int, elapsed: float = 1.0) -> Vector:
    """What each origin had paid one year before the valuation date. An unknown cell counts as nil.

    `development` is each origin's latest column. If only the share `elapsed` of the latest period has passed,
    the amount lies on a straight line between two cells.
    """
    cumulative = np.nan_to_num(paid)
    rows = np.arange(len(age))

    def by_end_of(column: Index) -> Vector:
        return np.where(column < 0, 0.0, cumulative[rows, np.clip(column, 0, development)])

    at_end = by_end_of(age - per_year)
    at_start = by_end_of(age - per_year - 1)
    return at_start + elapsed * (at_end - at_start)


def coefficient_ibnr(
    coefficient: float, paid_in_year: Vector, case_reserves: Vector, previous_ibnr: float = 0.0
) -> Vector:
    """The National Bank of Serbia's coefficient method: IBNR = a x (the year's payments + case reserves).

    No origin's IBNR is negative. If the total is below the IBNR of a year earlier, it is scaled up to that amount.
    """
    volume = np.maximum(0.0, paid_in_year + case_reserves)
    ibnr = coefficient * volume
    scale = max(1.0, float(ratio(previous_ibnr, np.nansum(ibnr))))
    return floats(ibnr * scale)


@dataclass(frozen=True)
class LateClaimHistory:
    """The numbers of claims that `late_claim_count` takes."""

    reported: Vector  # in each of the last four years
    late_so_far: (
        Vector  # for the first three of those year ends, the claims that were unreported then and are known now
    )
    known_after_one: float  # the share of the first year end's late claims that was reported within one year
    known_after_two: float  # and within two years


def late_claim_history(counts: Matrix, age: Index, per_year: int = 1) -> LateClaimHistory:
    """From a cumulative triangle of reported claims, of which each origin is read up to the column `age`."""
    origin, development = np.nonzero(np.arange(counts.shape[1]) <= age[:, None])
    newly_reported = np.diff(counts, prepend=0.0)[origin, development]
    # Years are counted back from the latest year, which is 0.
    accident_year = age[origin] // per_year
    reporting_year = (age[origin] - development) // per_year
    if reporting_year.max(initial=0) < 3 or np.isnan(newly_reported[reporting_year <= 3]).any():
        raise MethodError("it needs the numbers of claims reported in each of the last four years")

    def late_at_end_of(year: int, reported_by: int = 0) -> float:
        is_late = (accident_year >= year) & (reporting_year < year)
        return float(newly_reported[is_late & (reporting_year >= reported_by)].sum())

    last_four_years = sum_by(reporting_year, np.nan_to_num(newly_reported), 4)[:4]
    return LateClaimHistory(
        reported=last_four_years[::-1],
        late_so_far=floats([late_at_end_of(3), late_at_end_of(2), late_at_end_of(1)]),
        known_after_one=float(ratio(late_at_end_of(3, reported_by=2), late_at_end_of(3))),
        known_after_two=float(ratio(late_at_end_of(3, reported_by=1), late_at_end_of(3))),
    )


def late_claim_count(
    reported: ArrayLike, late_so_far: ArrayLike, known_after_one: float, known_after_two: float
) -> float:
    """The number of claims still to be reported (Cipra and Hendrych, formula 29).

    `reported` counts the claims reported in each of the last four years. `late_so_far` counts, for the first three
    of those year ends, the claims reported since then that had happened by then. The two later counts are
    incomplete, and are grossed up by the shares of late claims that are known after two years and after one.
    """
    yearly = floats(reported)
    reported_in_earlier_years = yearly[:3].sum()
    reported_in_latest_year = yearly[3]
    if min(known_after_one, known_after_two, reported_in_earlier_years) <= 0:
        raise MethodError(
            "no late claim was reported in the year whose pattern grosses up the late claims of the other years"
        )
    grossed_up = floats(late_so_far) / [1.0, known_after_two, known_after_one]
    return float(reported_in_latest_year * grossed_up.sum() / reported_in_earlier_years)


def cost_of_reported_claims(
    paid: float,
    case_reserve: float,
    adequacy: float = 1.0,
    delay: ArrayLike = (1.0,),
    inflation: float = 0.0,
    discount_rate: float = 0.0,
) -> float:
    """The cost of a year's reported claims, if case reserves are the share `adequacy` of the truth.

    `delay` has the share of the cost that is paid in each future year, for inflating and discounting it.
    """
    shares = floats(delay)
    years = np.arange(1, len(shares) + 1)
    growth = ((1 + inflation) / (1 + discount_rate)) ** years
    return (paid + case_reserve / adequacy) * float(shares @ growth)


def late_claims_ibnr(late_claims: float, mean_claim: float, unreported: Vector, age: Index) -> Vector:
    """The late claims method: IBNR = the number of late claims x the mean claim.

    The origins share the IBNR by their expected numbers of `unreported` claims. If no origin expects any,
    the newest origin takes it all.
    """
    weights = np.maximum(0.0, np.nan_to_num(unreported))
    if not weights.any():
        weights = np.where(age == age.min(), 1.0, 0.0)
    return late_claims * mean_claim * ratio(weights, weights.sum())
