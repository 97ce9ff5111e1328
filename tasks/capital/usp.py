"""The step that estimates undertaking-specific sigmas. The formulas of Annex XVII are in `methods/usp.py`.

The data that the step takes from the valuation may not meet the annex's requirements:

- No expenses of servicing the obligations are added to the payments. B(2), C(2) and D(2) ask for those expenses.
- The reserve methods' payments are net of the treaties that applied in the past. C(2) and D(2) ask for data that are
  adjusted to the reinsurance in place for the next twelve months.
"""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial

import numpy as np
import polars as pl

from ...errors import MethodError
from ...methods.arrays import Matrix, Vector, floats
from ...methods.usp import (
    credibility_blend,
    lognormal_sigma,
    one_year_reserve_sigma,
    run_off_pairs,
    small_sample_factor,
    ultimates_at_each_year_end,
)
from ...params import rules
from ...params.segments import UspKeys
from ...params.valuation import CalendarKeys, StandardFormulaKeys
from ...schemas.capital import Usp
from ...schemas.table import Frame
from ...schemas.triangles import CededByYear, ClaimsByYear, Premiums
from ..shared.frames import by_segment, vector
from ..step import step_with
from .yearly_amounts import amounts_by_year, last_whole_year


@dataclass(frozen=True)
class _Estimate:
    """A method's own sigma, before it is blended with the standard sigma."""

    sigma: float
    years: int
    sample_factor: float = 1.0


@dataclass(frozen=True)
class _UspRow:
    """A row of the table. A method that can't apply has a note in place of its figures."""

    segment: str
    method: str
    standard: float
    years: int | None = None
    estimate: float | None = None
    credibility: float | None = None
    sigma: float | None = None
    note: str | None = None


@step_with(when=lambda settings: settings.capital_models)
def usp(
    gross: Frame[ClaimsByYear],
    ceded: Frame[CededByYear] | None,
    premiums: Frame[Premiums] | None,
    calendar: CalendarKeys,
    valuation: StandardFormulaKeys,
    segments: dict[str, UspKeys],
) -> Frame[Usp]:
    """Estimates undertaking-specific standard deviations by each method (Art. 218, Annex XVII).

    It gives each estimate, and its blend with the standard formula's parameter.
    """
    gross_claims = by_segment(gross, segments)
    ceded_claims = by_segment(gross.clear() if ceded is None else ceded, segments)
    rows = []
    for name, keys in segments.items():
        gross_paid, first_year = _paid_triangle(gross_claims[name], calendar)
        net_paid = gross_paid
        if ceded_claims[name].height:
            ceded_paid, _ = _paid_triangle(ceded_claims[name], calendar)
            net_paid = gross_paid - ceded_paid
        premium_by_year = amounts_by_year(premiums, name, keys, calendar, "earned_premium")
        earned_premium = floats([premium_by_year.get(first_year + origin, np.nan) for origin in range(len(gross_paid))])

        scr_segment = _main_scr_segment(keys)
        standard = rules.standard_sigmas(valuation.date, scr_segment)
        methods = [
            ("premium", standard.premium, partial(_premium_method, earned_premium, gross_paid, keys)),
            ("reserve_1", standard.reserve, partial(_reserve_method_1, net_paid, keys)),
            ("reserve_2", standard.reserve, partial(_reserve_method_2, net_paid)),
        ]
        for method, standard_sigma, estimator in methods:
            rows.append(_blended_row(name, scr_segment, method, standard_sigma, estimator))
    return Usp.stack(asdict(row) for row in rows)


def _main_scr_segment(keys: UspKeys) -> str:
    """The SCR segment of the line that has the largest share of the segment."""
    main_line = max(keys.allocation, key=lambda line: keys.allocation[line])
    return rules.lines()[main_line].scr_segment


def _paid_triangle(claims_by_year: pl.DataFrame, calendar: CalendarKeys) -> tuple[Matrix, int]:
    """The cumulative payments of the whole financial years, and the first of those years."""
    rows = claims_by_year.filter(pl.col("year") <= last_whole_year(calendar))
    if rows.is_empty():
        return np.zeros((0, 0)), 0
    origin = rows["origin"].to_numpy()
    year = rows["year"].to_numpy()
    first_year = int(origin.min())
    years = max(0, int(year.max()) - first_year + 1)

    incremental = np.full((years, years), np.nan)
    incremental[origin - first_year, year - origin] = vector(rows["paid"])
    cumulative = incremental.cumsum(axis=1)
    development_is_observed = ~np.isnan(cumulative).all(axis=0)
    return cumulative[:, development_is_observed], first_year


def _premium_method(earned_premium: Vector, gross_paid: Matrix, keys: UspKeys) -> _Estimate:
    """Section B: each accident year's premium, and the ultimate projected from its first development year's payments.

    The projection is on today's development factors, so it has hindsight. It is not the estimate made at the time.
    """
    stated = keys.usp.premium
    if stated:
        return _lognormal_estimate(floats(stated.volumes), floats(stated.losses))
    first_ultimates = ultimates_at_each_year_end(gross_paid)[:, 0]
    return _lognormal_estimate(earned_premium, first_ultimates)


def _reserve_method_1(net_paid: Matrix, keys: UspKeys) -> _Estimate:
    """Section C: each financial year's opening provision, and what that provision came to a year later."""
    stated = keys.usp.reserve
    if stated:
        return _lognormal_estimate(floats(stated.volumes), floats(stated.losses))
    opening_provisions, outcomes = run_off_pairs(net_paid)
    return _lognormal_estimate(opening_provisions, outcomes)


def _reserve_method_2(net_paid: Matrix) -> _Estimate:
    """Section D: the one-year error of the chain ladder's reserve."""
    return _Estimate(sigma=one_year_reserve_sigma(net_paid), years=len(net_paid))


def _lognormal_estimate(volumes: Vector, losses: Vector) -> _Estimate:
    """The years must be consecutive, so only those after the last year with an unknown amount count."""
    unknown_years = np.flatnonzero(np.isnan(volumes) | np.isnan(losses))
    start = int(unknown_years.max(initial=-1)) + 1
    years = len(volumes) - start
    sigma = lognormal_sigma(volumes[start:], losses[start:])
    return _Estimate(sigma=sigma, years=years, sample_factor=small_sample_factor(years))


def _blended_row(
    segment: str, scr_segment: str, method: str, standard_sigma: float, estimator: Callable[[], _Estimate]
) -> _UspRow:
    try:
        estimate = estimator()
    except MethodError as error:
        return _UspRow(segment, method, standard_sigma, note=f"No estimate: {error}.")
    credibility = rules.credibility(scr_segment, estimate.years)
    return _UspRow(
        segment,
        method,
        standard_sigma,
        years=estimate.years,
        estimate=estimate.sigma,
        credibility=credibility,
        sigma=credibility_blend(estimate.sigma, standard_sigma, credibility, estimate.sample_factor),
    )
