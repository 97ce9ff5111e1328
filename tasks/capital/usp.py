from collections.abc import Callable
from typing import Any

import numpy as np
import polars as pl

from ...errors import MethodError
from ...methods.arrays import Matrix, Vector, floats, sum_by
from ...methods.chain_ladder import development_factors, factors_to_ultimate, latest_diagonal
from ...methods.prediction_error import MackModel
from ...methods.usp import FEWEST_YEARS, lognormal_sigma, small_sample_factor
from ...params import rules
from ...params.segments import UspKeys
from ...params.valuation import CalendarKeys, StandardFormulaKeys
from ...schemas.capital import Usp
from ...schemas.table import Frame
from ...schemas.triangles import CededByYear, ClaimsByYear, Premiums
from ..shared.frames import by_segment, vector
from ..step import step_with
from .yearly_amounts import premium_by_year

Estimate = tuple[int, float, float]  # the years, the estimate, and its factor for a small sample


@step_with(when=lambda settings: settings.capital_models)
def usp(
    gross: Frame[ClaimsByYear],
    ceded: Frame[CededByYear] | None,
    premiums: Frame[Premiums] | None,
    calendar: CalendarKeys,
    valuation: StandardFormulaKeys,
    segments: dict[str, UspKeys],
) -> Frame[Usp]:
    """Undertaking-specific sigmas by each method, blended with the standard ones (Art. 218, Annex XVII)."""
    claims = by_segment(gross, segments)
    theirs = by_segment(gross.clear() if ceded is None else ceded, segments)
    rows = []
    for name, keys in segments.items():
        scr_segment = rules.lines()[max(keys.allocation, key=keys.allocation.__getitem__)].scr_segment
        paid, first = _triangle(claims[name], calendar)
        net = paid - _triangle(theirs[name], calendar)[0] if theirs[name].height else paid
        earned = premium_by_year(premiums, name, keys, calendar)
        volumes = floats([earned.get(first + it, np.nan) for it in range(len(paid))])
        standard = rules.standard_sigmas(valuation.date, scr_segment)
        for method, (which, estimate) in _methods(paid, net, volumes, keys).items():
            row: dict[str, Any] = dict.fromkeys(Usp.types()) | {
                "segment": name,
                "method": method,
                "standard": standard[which],
            }
            try:
                years, found, factor = estimate()
                weight = rules.credibility(scr_segment, years)
                row |= {
                    "years": years,
                    "estimate": found,
                    "credibility": weight,
                    "sigma": weight * found * factor + (1 - weight) * standard[which],
                }
            except MethodError as error:
                row["note"] = f"No estimate: {error}."
            rows.append(row)
    return Usp.stack(rows)


def _triangle(by_year: pl.DataFrame, calendar: CalendarKeys) -> tuple[Matrix, int]:
    """Cumulative payments of the whole financial years, and the first of those."""
    rows = by_year.filter(pl.col("year") <= calendar.periods(12).containing(calendar.date) - (not calendar.is_year_end))
    origin, year = rows["origin"].to_numpy(), rows["year"].to_numpy()
    first = int(origin.min(initial=9999))
    size = max(0, int(year.max(initial=0)) - first + 1)
    paid = np.full((size, size), np.nan)
    paid[origin - first, year - origin] = vector(rows["paid"])
    cumulative = paid.cumsum(axis=1)
    return cumulative[:, ~np.isnan(cumulative).all(axis=0)], first


def _methods(
    paid: Matrix, net: Matrix, premium: Vector, keys: UspKeys
) -> dict[str, tuple[int, Callable[[], Estimate]]]:
    def ultimates(triangle: Matrix) -> Matrix:
        """As each year end would have had them, on today's factors."""
        if (
            min(triangle.shape) < FEWEST_YEARS
            or np.isnan(triangle[:, 0]).any()
            or not (development_factors(triangle) > 0).all()
        ):
            raise MethodError(f"it needs the payments of {FEWEST_YEARS} years, with every origin and every factor")
        return triangle * factors_to_ultimate(development_factors(triangle))

    def lognormal(volumes: Vector, losses: Vector) -> Estimate:
        since = np.flatnonzero(np.isnan(volumes + losses)).max(initial=-1) + 1
        years = len(volumes) - since
        return years, lognormal_sigma(volumes[since:], losses[since:]), small_sample_factor(years)

    def by_premium() -> Estimate:
        given = keys.usp.premium
        return (
            lognormal(floats(given.volumes), floats(given.losses))
            if given
            else lognormal(premium, ultimates(paid)[:, 0])
        )

    def by_run_off() -> Estimate:
        if given := keys.usp.reserve:
            return lognormal(floats(given.volumes), floats(given.losses))
        seen, year = ultimates(net), np.add.outer(np.arange(len(net)), np.arange(net.shape[1] - 1)).ravel()
        return lognormal(
            *(sum_by(year, (it - net[:, :-1]).ravel(), 0)[: len(net) - 1] for it in (seen[:, :-1], seen[:, 1:]))
        )

    def by_merz_wuthrich() -> Estimate:
        if not (reserve := latest_diagonal(ultimates(net) - net).sum()) > 0:
            raise MethodError("the chain ladder's reserve isn't positive")
        return len(net), MackModel.fit(net).error(1).total / reserve, 1.0

    return {"premium": (0, by_premium), "reserve_1": (1, by_run_off), "reserve_2": (1, by_merz_wuthrich)}
