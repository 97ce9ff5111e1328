"""The diagnostics of a segment's ordinary claims, and the notices of a change in how those claims are handled."""

from collections.abc import Iterator

import numpy as np

from ...methods import changed_practice
from ...methods.arrays import Index, ratio
from ...methods.changed_practice import Change
from ...schemas.selecting import Diagnostics, RestatedTriangles
from ..shared.frames import nullable
from .experience import Experience
from .projection import Projection
from .restatement import KEY_OF_MEASURE
from .segment_rows import SegmentRows

MILLION = 1_000_000


def add_diagnostics(rows: SegmentRows, experience: Experience) -> None:
    """A row for each cell up to the latest diagonal. A figure whose data is lacking is null."""
    paid = experience.measures["paid"]
    incurred = experience.measures.get("incurred", np.nan)
    reported = experience.measures.get("reported_count", np.nan)
    closed = experience.measures.get("closed_count", np.nan)
    premium = experience.premium[:, None]
    quotients = {
        "paid_over_incurred": (paid, incurred),
        "average_case_reserve": (experience.case_reserves, reported - closed),
        "average_paid_per_closed": (paid, closed),
        "share_closed": (closed, reported),
        "frequency": (reported, experience.exposure[:, None]),
        "incurred_loss_ratio": (incurred, premium),
        "claims_per_million": (reported, premium / MILLION),
    }
    origin, development = np.nonzero(np.arange(experience.width) <= experience.development[:, None])
    figures = {}
    for name, (numerator, denominator) in quotients.items():
        by_cell = np.broadcast_to(ratio(numerator, denominator, where_nil=np.nan), paid.shape)
        figures[name] = nullable(by_cell[origin, development])
    rows.add(Diagnostics, origin=np.array(experience.labels)[origin], development=development, **figures)


def add_restated_triangles(rows: SegmentRows, projection: Projection) -> None:
    for measure in KEY_OF_MEASURE:
        if projection.restatement.touches(measure):
            triangle = projection.triangle(measure, restated=False)
            origin, development = np.nonzero(~np.isnan(triangle))
            rows.add(
                RestatedTriangles,
                measure=measure,
                origin=np.array(projection.experience.labels)[origin],
                development=development,
                value=triangle[origin, development],
            )


def change_notices(projection: Projection) -> Iterator[str]:
    """Where the latest diagonals show a change that the segment's keys don't restate."""
    large_claims = projection.segment_keys.large_claims
    for notice in _changes_found(projection):
        if large_claims and not large_claims.is_projected:
            notice += " Claims that grew large have left the older origins, which can look like such a change."
        yield notice

    settlement = projection.keys.restate_settlement
    if settlement and settlement.curve == "best_fit":
        curve = projection.restatement.curve
        yield f'The payments are restated on the curve that fits best. To keep it, write curve = "{curve}".'


def _changes_found(projection: Projection) -> Iterator[str]:
    experience = projection.experience
    keys = projection.keys
    if not {"reported_count", "closed_count"} <= set(experience.measures):
        yield from _about_either_change(experience)
        return

    reported = experience.measures["reported_count"]
    closed = experience.measures["closed_count"]
    years_back = _years_back(experience)
    in_settlement = changed_practice.change_in_settlement(reported, closed, years_back)
    if in_settlement and keys.restate_settlement is None:
        yield _about_settlement(in_settlement, experience, projection.restatement.curve)

    per_year = experience.periods.per_year
    open_claims = reported - closed
    in_reserving = changed_practice.change_in_case_reserving(
        experience.case_reserves, open_claims, years_back, per_year
    )
    if in_reserving and keys.restate_case_reserves is None:
        earlier = years_back > in_reserving.first_year
        trend = changed_practice.yearly_growth_of_average(experience.case_reserves, open_claims, earlier, per_year)
        notice = (
            f"Case reserving seems to have changed. {_span(in_reserving, experience)}, the average case reserve "
            f"{_moved(in_reserving)} beyond its usual development, so the incurred factors may be "
            f"{_too(in_reserving)}. Check the table diagnostics. If the change will last, set "
            f"restate_case_reserves = {{ trend = {trend:z.3f} }}, which is the average's earlier yearly growth."
        )
        if in_settlement:
            notice += " The change in settlement also moves this average, so don't restate the case reserves alone."
        yield notice


def _about_settlement(change: Change, experience: Experience, curve: str) -> str:
    return (
        f"The speed of settlement seems to have changed. {_span(change, experience)}, claims were closed "
        f"{'faster' if change.size > 0 else 'more slowly'}, at {np.exp(change.size):.2f} times the earlier odds, so "
        f"the paid factors may be {_too(change)}. Check the table diagnostics. If the change will last, set "
        f'restate_settlement = {{ curve = "{curve}" }}, which is the curve that best fits the payments.'
    )


def _about_either_change(experience: Experience) -> Iterator[str]:
    change = changed_practice.change_in_case_reserves_per_payment(
        experience.case_reserves, experience.measures["paid"], _years_back(experience), experience.periods.per_year
    )
    if change:
        cause = "stronger case reserves or slower" if change.size > 0 else "weaker case reserves or faster"
        yield (
            f"Case reserving or the speed of settlement seems to have changed. {_span(change, experience)}, the case "
            f"reserves per unit paid {_moved(change)} beyond their usual development, which points to {cause} "
            "settlement. Check the table diagnostics. To tell which, and to restate, give the numbers of reported and "
            "closed claims."
        )


def _last_whole_diagonal(experience: Experience) -> int:
    """Counted back from the latest."""
    return 1 if experience.has_short_last_diagonal else 0


def _years_back(experience: Experience) -> Index:
    """The whole years from each cell to the last whole diagonal. It is negative for any later cell."""
    periods_back = experience.age[:, None] - np.arange(experience.width) - _last_whole_diagonal(experience)
    return np.asarray(periods_back // experience.periods.per_year)


def _span(change: Change, experience: Experience) -> str:
    periods = experience.periods
    newest = experience.now - _last_whole_diagonal(experience)
    first = periods.label(newest - (change.first_year + 1) * periods.per_year + 1)
    last = periods.label(newest - change.last_year * periods.per_year)
    return f"In {last}" if first == last else f"From {first} to {last}"


def _moved(change: Change) -> str:
    return f"{'rose' if change.size > 0 else 'fell'} by {abs(np.expm1(change.size)):.0%}"


def _too(change: Change) -> str:
    """Faster settlement and stronger case reserves both leave less to come than the past factors say."""
    return "too high" if change.size > 0 else "too low"
